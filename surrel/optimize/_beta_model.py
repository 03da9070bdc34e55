"""A regressor of beta over the designs."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning

from .._typing import Array
from ..sequential._learner import Learner

_WINDOW = 5.0  # Betas further than this from those that matter are learnt as that far.
_MOST_MODES = 4
_MEMORY = 0.7  # the weight that earlier forecasts keep
_SHARP = 0.05  # Modes that together lower beta by less than this meet in a kink.


class BetaModel:
    """The beta of one method, by any regressor, made to pass through the analysed designs.

    What the regressor misses at those designs is interpolated and added, so that even a rough one
    becomes exact where analyses gather. While it forecasts worse than interpolation alone, as a
    step function does near the optimum, local steps do without it.

    Where the governing failure mode changes, beta has a kink, and optima tend to lie on it; so
    the betas of such modes are learnt apart, if they are known.
    """

    def __init__(self, regressor: Any, seed: int) -> None:
        self._regressor, self._seed, self._lead = regressor, seed, 0.0
        self._learners: dict[int | None, Learner] = {}  # by mode; None for the whole system

    def fit(self, F: Array, betas: Array, modes: Sequence[Array], centre: float) -> None:
        """Learn from designs, best first, with features ``F``; betas near ``centre`` matter."""

        def windowed(values: Array) -> Array:
            return np.clip(np.nan_to_num(values, nan=-np.inf), centre - _WINDOW, centre + _WINDOW)

        y = windowed(betas)
        parts: dict[int | None, Array] = {None: y}
        if len({len(each) for each in modes}) == 1 and len(modes[0]) > 1:
            parts = _governing(windowed(np.array(modes)), y) or parts
        self._learners = {
            key: self._learners.get(key) or Learner(self._regressor, self._seed) for key in parts
        }
        with warnings.catch_warnings():  # A poor fit only costs analyses.
            warnings.simplefilter("ignore", ConvergenceWarning)
            for key, values in parts.items():
                self._learners[key].estimator.fit(F, values)
        self._F, self._length, self._spread = F, np.sqrt(F.var(axis=0).sum()) or 1.0, y.std()
        self._inverse = np.linalg.inv(self._kernel(F) + 1e-9 * np.eye(len(F)))
        missed = [parts[key] - each.predict(F) for key, each in self._learners.items()]
        gap = y - np.min(list(parts.values()), axis=0)
        self._weights = (np.array(missed) + gap) @ self._inverse
        self._level = y[0]
        self._own_weights = (np.array(list(parts.values())) + gap - self._level) @ self._inverse

    def predict(self, F: Array, optimism: float, is_local: bool) -> Array:
        """Return betas (n, k), whose least counts, raised by ``optimism`` standard deviations."""
        if is_local and self._lead < 0:
            return self._interpolate(F)
        K = self._kernel(F)
        parts = self._weights @ K.T
        for part, learner in zip(parts, self._learners.values(), strict=True):
            if not optimism:
                part += learner.predict(F)
            elif learner.has_std:
                mean, std = learner.predict_with_std(F)
                part += mean + optimism * std
            else:  # The distance from the analysed designs stands in.
                variance = np.maximum(1 - np.sum(K @ self._inverse * K, axis=1), 0)
                part += learner.predict(F) + optimism * self._spread * np.sqrt(variance) / 2
        return parts.T

    def review(self, F: Array, beta: float) -> None:
        """Note whether the regressor foretold a new analysis better than interpolation did."""
        if np.isfinite(beta):
            guesses = self.predict(F, 0.0, is_local=False).min(), self._interpolate(F).min()
            with_regressor, without = np.abs(np.array(guesses) - beta) + 1e-4
            self._lead = _MEMORY * self._lead + np.log(without / with_regressor)

    def _interpolate(self, F: Array) -> Array:
        return self._level + self._kernel(F) @ self._own_weights.T

    def _kernel(self, F: Array) -> Array:
        """Return Matern's correlation, of order 3/2, with the analysed designs."""
        r = cdist(F, self._F) / self._length
        return (1 + r) * np.exp(-r)


def _governing(modes: Array, betas: Array) -> dict[int | None, Array]:
    """Return the betas of the few modes that govern in turn; none if they do not explain beta."""
    chosen = list(dict.fromkeys(modes.round(6).argmin(axis=1).tolist()))[:_MOST_MODES]
    gaps = np.abs(modes[:, chosen].min(axis=1) - betas)
    if len(chosen) == 1 or np.quantile(gaps, 0.8) > _SHARP:
        return {}
    return {mode: modes[:, mode] for mode in chosen}
