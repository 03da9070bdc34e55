"""Markov chains in standard space, and one descent through nested levels of the limit state."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from .._problem import StandardProblem
from .._system import system_margin

_ACCEPTANCE = 0.44
_RAREST = 1e-30  # A descent that has seen no failure gives up here.
_FIRST_STRIDE = 0.6


class Margin:
    """The system's margin, with every mode in units of its own scatter; -inf is a crash.

    The units are fixed by the first points. They keep a steep mode from hiding behind a flat one.
    """

    def __init__(self, problem: StandardProblem) -> None:
        self.problem = problem
        self._units: Array | None = None

    def __call__(self, U: Array) -> Array:
        """Return the margin at the points ``U``."""
        G = self.problem.modes(U)
        if self._units is None and not np.isnan(G).all():
            self._units = np.array([_scatter(column) for column in G.T])
        margin = system_margin(G if self._units is None else G / self._units, self.problem.system)
        return np.where(np.isnan(margin), -np.inf, np.maximum(margin, np.finfo(float).min))


def _scatter(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return (float(np.ptp(np.quantile(finite, [0.1, 0.9]))) if len(finite) else 0.0) or 1.0


def walk(
    margin: Callable[[Array], Array],
    start: tuple[Array, Array],
    level: float,
    n_steps: int,
    stride: float,
    rng: np.random.Generator,
) -> tuple[Array, Array, float]:
    """Run chains that leave the normal density, cut to ``margin <= level``, as it is.

    This is the conditional sampling of Papaioannou et al. (2015): the proposal is
    ``sqrt(1 - s^2) u + s z``, and the stride s is tuned as the chains go.

    Returns
    -------
    U, g : ndarrays of shapes (n_steps + 1, n, d) and (n_steps + 1, n)
        The states, from ``start`` on, and their margins.
    stride : float
    """
    U, g = np.empty((n_steps + 1, *start[0].shape)), np.empty((n_steps + 1, len(start[1])))
    U[0], g[0] = start
    for step in range(n_steps):
        proposal = np.sqrt(1 - stride**2) * U[step] + stride * rng.standard_normal(U[0].shape)
        value = margin(proposal)
        taken = value <= level
        U[step + 1] = np.where(taken[:, None], proposal, U[step])
        g[step + 1] = np.where(taken, value, g[step])
        stride = min(stride * np.exp((taken.mean() - _ACCEPTANCE) / np.sqrt(step + 1)), 1.0)
    return U, g, stride


@dataclass(frozen=True)
class Descent:
    """The last level of one subset simulation.

    Attributes
    ----------
    probability : float
        That of the last level.
    U, g : ndarrays of shapes (n, d) and (n,)
        Its points, and their margins.
    ancestors : ndarray of shape (n,)
        The point of the first level from which each descends.
    n_levels : int
    """

    probability: float
    U: Array
    g: Array
    ancestors: np.ndarray
    n_levels: int

    @property
    def pf(self) -> float:
        """The estimate of pf."""
        return self.probability * float(np.mean(self.g <= 0))

    @property
    def bound(self) -> float:
        """A cautious upper bound on pf if no point failed: one chain may have missed 3.7."""
        return min(self.probability * 3.7 / len(np.unique(self.ancestors)), 1.0)


def descend(
    problem: StandardProblem, n: int, share: float, max_calls: int, rng: np.random.Generator
) -> Descent:
    """Follow levels of about ``n`` points, each ``share`` as likely as the last, to failure."""
    margin, U = Margin(problem), rng.standard_normal((n, problem.n_variables))
    g, ancestors = margin(U), np.arange(n)
    probability, n_levels, stride = 1.0, 1, _FIRST_STRIDE
    while (level := _next_level(g, share)) > 0:
        seeds = np.flatnonzero(g <= level)
        n_steps = max(round(n / max(len(seeds), 1)), 2) - 1
        is_spent = problem.n_calls + n_steps * len(seeds) > max_calls
        if len(seeds) in (0, len(g)) or is_spent or probability < _RAREST:
            return Descent(probability, U, g, ancestors, n_levels)
        probability, n_levels = probability * len(seeds) / len(g), n_levels + 1
        U, g, stride = walk(margin, (U[seeds], g[seeds]), level, n_steps, stride, rng)
        U, g, ancestors = U.reshape(-1, U.shape[2]), g.ravel(), np.tile(ancestors[seeds], len(g))
        problem.report(problem.n_calls, f"level {n_levels}, pf below {probability:.1e}")
    return Descent(probability, U, g, ancestors, n_levels)


def _next_level(g: Array, share: float) -> float:
    """Return the quantile of the margins; or, on a plateau, the highest margin below it."""
    k = max(round(share * len(g)), 1) - 1
    level = float(np.partition(g, k)[k])
    if level > 0 and np.mean(g <= level) > (1 + share) / 2 and (g < level).any():
        return float(g[g < level].max())
    return level
