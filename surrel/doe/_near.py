"""Training points that gather near the limit state."""

import warnings

import numpy as np

from .._checks import check_count, check_number
from .._random import as_generator
from .._typing import Array, Seed
from ..evaluation._evaluator import Evaluator
from ..evaluation._forms import Model
from ..probability._vector import RandomVector, check_inputs

# How far each trial keeps from the ends of its bracket: two bisections, then false position.
_GUARDS = 0.5, 0.5, 0.1


def sample_near_limit_state(
    limit_state: Model,
    inputs: RandomVector,
    n: int,
    *,
    n_directions: int | None = None,
    radius: float = 6.0,
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Run a model ``n`` times, mostly near ``g = 0``, for a surrogate to learn from.

    This is the plan of Lopes (2009, section 6.5), in standard normal space. A quarter of the runs
    scatter about the origin. Random directions are then searched for ``g = 0``, and the remaining
    runs scatter with unit variance about the points found. As random directions seldom meet
    ``g = 0`` in many dimensions, one is the steepest way there according to the first runs.

    Parameters
    ----------
    limit_state : callable, fitted regressor or LimitState
        The model. Of several failure modes, the least counts.
    inputs : RandomVector
        The random variables.
    n : int
        Number of runs in all, at least ``2 * max(n_directions, d + 1)``.
    n_directions : int, optional
        Directions to search; by default three for each variable.
    radius : float, default=6
        How far to search from the origin. It must be well above beta.
    random_state : int, RandomState or Generator, optional
        Seed of the points.

    Returns
    -------
    X : ndarray of shape (n, d)
        Every point that was run, those of the search too, in physical units.
    g : ndarray of shape (n,), or (n, m) for m modes
        The model's values; NaN for a crash that a ``LimitState`` allows.

    Warns
    -----
    UserWarning
        If no direction meets the limit state. The remaining runs then scatter about the origin.

    Examples
    --------
    >>> from surrel.doe import sample_near_limit_state
    >>> from surrel.probability import RandomVector, normal
    >>> inputs = RandomVector({"R": normal(mean=10, std=1), "S": normal(mean=5, std=1)})
    >>> X, g = sample_near_limit_state(lambda R, S: R - S, inputs, 100, random_state=0)
    >>> bool(0.2 < (g <= 0).mean() < 0.6)  # pf is 0.0002
    True
    """
    d = len(check_inputs(inputs))
    n_directions = check_count("n_directions", 3 * d if n_directions is None else n_directions)
    n = check_count("n", n, least=2 * max(n_directions, d + 1), most=10**7)
    radius = check_number("radius", radius, above=0, most=37)
    rng, runs = as_generator(random_state), _Runs(Evaluator(limit_state, inputs.names), inputs)

    U = np.vstack([np.zeros(d), rng.standard_normal((max(n // 4 - 1, d), d))])
    g = runs.margin(U)
    rays = radius * _directions(U, g, n_directions, rng)
    centres = _crossings(runs, rays, g[0], 3 * n // 4)
    if not len(centres):
        warnings.warn(
            f"None of {n_directions} directions met g = 0 within radius={radius:g}, so the points "
            "are not near the limit state. Raise radius or n_directions, or check the model.",
            stacklevel=2,
        )
        centres = np.zeros((1, d))
    if n_left := n - runs.n_calls:
        runs.margin(np.resize(centres, (n_left, d)) + rng.standard_normal((n_left, d)))
    return runs.table()


class _Runs:
    """The model over standard space, with a record of every run."""

    def __init__(self, evaluator: Evaluator, inputs: RandomVector) -> None:
        self._evaluator, self._inputs = evaluator, inputs
        self._X: list[Array] = []
        self._G: list[Array] = []

    @property
    def n_calls(self) -> int:
        return self._evaluator.n_calls

    def margin(self, U: Array) -> Array:
        self._X.append(self._inputs.from_standard(U))
        self._G.append(self._evaluator(self._X[-1]))
        return self._G[-1].min(axis=1)

    def table(self) -> tuple[Array, Array]:
        m = self._evaluator.n_modes or 1  # A batch that crashed first could not know it.
        G = np.vstack([np.broadcast_to(G, (len(G), m)) for G in self._G])
        return np.vstack(self._X), G[:, 0] if m == 1 else G


def _directions(U: Array, g: Array, n_directions: int, rng: np.random.Generator) -> Array:
    """Return random unit vectors; the first is where a plane through ``(U, g)`` heads for 0."""
    directions = rng.standard_normal((n_directions, U.shape[1]))
    known = np.isfinite(g)
    if known[0]:
        towards = (-1 if g[0] > 0 else 1) * np.linalg.lstsq(U[known], g[known] - g[0])[0]
        if towards.any():
            directions[0] = towards
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _crossings(runs: _Runs, rays: Array, at_origin: float, max_calls: int) -> Array:
    """Return where ``g = 0`` on those rays that cross it, by guarded false position."""
    at_ends = runs.margin(rays)
    crosses = (at_ends > 0) != (at_origin > 0)
    rays = rays[crosses]
    rows = np.arange(len(rays))
    t = np.tile([[0.0], [1.0]], len(rays))
    g = np.array([np.full(len(rays), at_origin), at_ends[crosses]])

    def estimate(guard: float) -> Array:
        with np.errstate(invalid="ignore"):
            share = np.where(np.isfinite(g).all(axis=0), g[0] / (g[0] - g[1]), 0.5)
        return t[0] + np.clip(share, guard, 1 - guard) * (t[1] - t[0])

    for guard in _GUARDS:
        if not 0 < len(rays) <= max_calls - runs.n_calls:
            break
        trial = estimate(guard)
        values = runs.margin(trial[:, None] * rays)
        side = ((values > 0) != (at_origin > 0)).astype(int)
        t[side, rows], g[side, rows] = trial, values
    return estimate(0.0)[:, None] * rays
