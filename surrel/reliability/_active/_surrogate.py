"""The surrogate of a system: one model for each failure mode that can govern."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin

from ..._tables import as_matrix
from ..._typing import Array, Mask
from ...probability import RandomVector
from ...surrogates._blocks import blocks, for_each_block
from .._system import System, cut_sets, system_margin
from ._hyper import Form, Hyper
from ._likelihood import Margins
from ._modes import Mode, RegressorMode
from ._points import Frame, Points
from ._process import Process
from ._selection import SelfTuningKriging

HUGE = 1e20  # A margin of this size stands for infinity.

_NEGLIGIBLE = 0.005  # of pf
_BLOCK = 1024  # points, whose covariances with the runs stay in cache


class SystemSurrogate(RegressorMixin, BaseEstimator):
    """Predicts a system's margin in physical units, so it can stand in for the limit state.

    Attributes
    ----------
    modes_ : dict
        The surrogate of each mode that has one, by the number of the mode. One untuned process
        predicts the others.
    """

    def __init__(
        self, inputs: RandomVector, system: System = "series", estimator: Any = None, seed: int = 0
    ) -> None:
        self.inputs = inputs
        self.system = system
        self.estimator = estimator
        self.seed = seed

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit every mode afresh, to runs with margins ``y`` of shape (n,) or (n, m)."""
        self._begin()
        points = self.frame.physical(as_matrix("X", X, self.inputs.names))
        return self._refit(points, np.reshape(y, (len(points.X), -1)))

    def predict(self, X: ArrayLike) -> Array:
        """Return the system's margin at ``X``, with shape (n,)."""
        X = as_matrix("X", X, self.inputs.names)
        margin = np.empty(len(X))

        def fill(rows: slice) -> None:
            points = self.frame.physical(X[rows])
            G = np.empty((len(points.X), self._n_modes))
            if self._rough:
                G[:] = self._rough.unwarped(self._rough.predict(points))
            for column, mode in self.modes_.items():
                G[:, column] = mode.unwarped(mode.predict(points))
            margin[rows] = system_margin(G, self._all_cuts)

        for_each_block(fill, len(X), 4 * _BLOCK)
        return margin

    def _begin(self) -> Self:
        self.frame, self.n_features_in_ = Frame(self.inputs), len(self.inputs)
        self.feature_names_in_ = np.array(self.inputs.names, dtype=object)
        self._learners: dict[int, SelfTuningKriging | RegressorMode] = {}
        return self

    def _refit(self, points: Points, G: Array, sample: tuple[Array, Array] | None = None) -> Self:
        """Refit from the last fit; with a weighted ``sample``, only the modes that matter in it."""
        G = finite(G)
        _, first, group = np.unique(G, axis=1, return_index=True, return_inverse=True)
        twin = first[group.ravel()]  # Modes that agree at every run share a surrogate.
        cuts = sorted({tuple(np.unique(twin[cut])) for cut in cut_sets(self.system, G.shape[1])})
        self._all_cuts, self._n_modes, self._rough = cuts, G.shape[1], None
        if sample is not None and len(cuts) > 1:
            rough = Process(Margins(points, G), Hyper.default(Form(), len(self.inputs)))
            cuts = _governing(cuts, G, rough, self.frame.standard(sample[0]), sample[1])
            self._rough = rough if cuts != self._all_cuts else None
        modes = sorted({int(mode) for cut in cuts for mode in cut})
        self.modes_: dict[int, Mode] = {j: self._learner(j).fit(points, G[:, j]) for j in modes}
        self._cuts = [[modes.index(mode) for mode in cut] for cut in cuts]
        return self

    def _learner(self, mode: int) -> SelfTuningKriging | RegressorMode:
        if mode not in self._learners:
            self._learners[mode] = (
                SelfTuningKriging(len(self.inputs))
                if self.estimator is None
                else RegressorMode(self.estimator, self.seed, self.inputs.names)
            )
        return self._learners[mode]

    def _scores(self, U: Array) -> tuple[Array, Array]:
        """Return the system's margin in standard deviations, and the mode that governs it."""
        Z = np.empty((len(U), len(self.modes_)))
        for rows in blocks(len(U), _BLOCK):
            points = self.frame.standard(U[rows])
            for column, mode in enumerate(self.modes_.values()):
                Z[rows, column] = np.divide(*mode.predict_with_std(points))
        z = system_margin(Z, self._cuts)
        return z, np.array(list(self.modes_))[(z[:, None] == Z).argmax(axis=1)]

    def _misses(self, points: Points, G: Array) -> Array:
        """Return by how many standard deviations the mode that governed each run was missed."""
        G = G[:, list(self.modes_)]
        misses = np.empty(G.shape)
        for column, mode in enumerate(self.modes_.values()):
            mean, std = mode.predict_with_std(points)
            misses[:, column] = (mode.warped(G[:, column]) - mean) / std
        governing = (system_margin(G, self._cuts)[:, None] == G).argmax(axis=1)
        return misses[np.arange(len(G)), governing]


def finite(G: Array) -> Array:
    """Return margins with each infinite or huge one moved to twice the greatest of its mode."""
    size = np.where(np.abs(G) < HUGE, np.abs(G), 0).max(axis=0)
    limit = np.where(size > 0, 2 * size, 1)
    return np.clip(G, -limit, limit)


def _governing(
    cuts: list[tuple[int, ...]], G: Array, rough: Process, sample: Points, weights: Array
) -> list[tuple[int, ...]]:
    """Return the cut sets that failed alone in a run, or that add to pf by a rough look.

    The look is one untuned process for all modes. Its mean and its lower bound are both asked, so
    that neither a confident error nor a vague neighbour hides a mode.
    """
    mean, std = rough.predict_with_std(sample)

    def fail(margins: Array) -> Mask:
        return np.array([margins[:, cut].max(axis=1) <= 0 for cut in cuts])

    least = int(np.argmin([G[:, cut].max(axis=1).min() for cut in cuts]))
    chosen = _cover(fail(mean), weights, [])
    chosen = _cover(fail(mean - 2 * std), weights, chosen)
    chosen = _cover(fail(G), np.ones(len(G)), chosen, negligible=0)
    return [cuts[i] for i in sorted(chosen or [least])]


def _cover(
    fails: Mask, weights: Array, chosen: list[int], negligible: float = _NEGLIGIBLE
) -> list[int]:
    """Add rows of ``fails`` to ``chosen``, greedily, until the rest add next to no weight."""
    allowance = negligible * (weights @ fails.any(axis=0))
    while True:
        left = weights * ~fails[chosen].any(axis=0)
        if left @ fails.any(axis=0) <= allowance:
            return chosen
        chosen = [*chosen, int((fails @ left).argmax())]
