"""The search for the hyperparameters of a Kriging model."""

from contextlib import nullcontext

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, differential_evolution, minimize

from ..._random import as_generator
from ..._typing import Array, Seed
from .._blocks import serial_blas
from ._kernels import KERNELS
from ._likelihood import Parameters, Sample, factorise, likelihood_with_gradient, prepare
from ._model import KrigingModel

OPTIMIZERS = ("lbfgs", "evolution")
# BLAS starts threads from the first of these sizes, but gains from them only at the second.
SERIAL_SIZES = range(48, 600)
# Above this many points, the search starts from the result on a part of them.
COARSE_SIZE = 300


def fit_kriging(
    Z: Array,
    y: Array,
    *,
    kernel: str = "gaussian",
    trend: str = "constant",
    noise: float | None = 0.0,
    weight: Array | None = None,
    start: Parameters | None = None,
    length_scale: Array | None = None,
    power: Array | None = None,
    optimizer: str = "lbfgs",
    n_restarts: int = 0,
    random_state: Seed = None,
) -> KrigingModel:
    """Return the Kriging model of greatest penalised likelihood. Nothing is validated.

    Parameters
    ----------
    Z : ndarray of shape (n, d)
        The points, scaled to about [-1, 1].
    y : ndarray of shape (n,)
        The values there, in any units.
    kernel, trend, optimizer, n_restarts, random_state
        As for `KrigingRegressor`.
    noise : float or None
        The standard deviation of the noise at unit weight, or None to fit it.
    weight : ndarray of shape (n,), optional
        The noise variance of each point is divided by its weight.
    start : Parameters, optional
        Those of an earlier model with the same kernel, for a warm start.
    length_scale, power : ndarray of shape (d,), optional
        Values to hold fixed.
    """
    with serial_blas() if len(y) in SERIAL_SIZES else nullcontext():
        objective = Objective(prepare(Z, y, weight, kernel, trend), noise, length_scale, power)
        if start is None and len(y) > COARSE_SIZE and objective.is_free.any():
            part = np.random.default_rng(0).permutation(len(y))[: len(y) // 3]
            start = fit_kriging(
                Z[part],
                y[part],
                kernel=kernel,
                trend=trend,
                noise=noise,
                weight=objective.sample.weight[part],
                length_scale=length_scale,
                power=power,
            ).parameters
        best = _search(objective, start, optimizer, n_restarts, random_state)
        return KrigingModel(Z, y, objective.unpack(best), kernel=kernel, trend=trend, weight=weight)


class Objective:
    """Minus the log posterior, over the free ones of (log length scales, powers, log nugget).

    The prior is log-normal in each length scale, about sqrt(d) times half the column's range
    (after Hvarfner, Hellsten and Nardi 2024). With few points for each input it is narrow, and
    keeps a scale from collapsing or an input from being declared inert on no evidence. With many,
    it widens and the likelihood decides.
    """

    def __init__(
        self, sample: Sample, noise: float | None, length_scale: Array | None, power: Array | None
    ) -> None:
        self.sample, self.noise = sample, noise
        self.d = d = sample.Z.shape[1]
        half_range = np.ptp(sample.Z, axis=0) / 2
        self.typical = np.log(np.where(half_range > 0, half_range, 1.0) * np.sqrt(d))
        self.prior_width = float(np.clip(0.8 * np.sqrt(len(sample.y) / d), 1.0, 3.0))
        if length_scale is None:
            limits = [(self.typical - 8, self.typical + 10)]
        else:
            limits = [(np.log(length_scale), np.log(length_scale))]
        if KERNELS[sample.kernel].has_power:
            limits.append((np.ones(d), np.full(d, 2.0)) if power is None else (power, power))
        # The log nugget at which the noise of an average point is as large as the process.
        self.unit_nugget = np.log(sample.weight.mean())
        span = (-32.0, 7.0) if noise is None else (0.0, 0.0)
        if noise:
            self.unit_nugget = np.log(noise**2 / max(sample.spread, noise**2))
            span = (-28.0, 14.0)
        limits.append((self.unit_nugget + span[:1], self.unit_nugget + span[1:]))
        self.low, self.high = (np.concatenate(side) for side in zip(*limits, strict=True))
        self.is_free = self.low < self.high

    @property
    def bounds(self) -> Bounds:
        """Those of the free entries, of which there must be some."""
        return Bounds(self.low[self.is_free], self.high[self.is_free])

    def pack(self, parameters: Parameters) -> Array:
        """Return the free entries of ``parameters``, moved inside the bounds."""
        power = np.empty(0) if parameters.power is None else parameters.power
        log_nugget = np.log(parameters.nugget or 1e-300)
        full = np.concatenate([np.log(parameters.length_scale), power, [log_nugget]])
        return np.clip(full, self.low, self.high)[self.is_free]

    def unpack(self, free: Array) -> Parameters:
        """Return the parameters that the free entries stand for."""
        full = self.low.copy()
        full[self.is_free] = free
        power = full[self.d : -1] if len(full) > self.d + 1 else None
        nugget = 0.0 if self.noise == 0 else float(np.exp(full[-1]))
        variance = self.noise**2 / nugget if self.noise else None
        return Parameters(np.exp(full[: self.d]), power, nugget, variance)

    def starts(self, log_ratio: float | Array) -> list[Array]:
        """Return starts whose length scales are ``exp(log_ratio)`` times the typical."""
        power = np.full(self.d, 1.9) if KERNELS[self.sample.kernel].has_power else None
        shifts = [0.0] if self.noise == 0 else [0.0, -5.0] if self.noise else [-2.0, -9.0]
        scales = np.exp(self.typical + log_ratio)
        return [self.pack(Parameters(scales, power, np.exp(self.unit_nugget + s))) for s in shifts]

    def value(self, free: Array) -> float:
        """Return the objective."""
        parameters = self.unpack(free)
        offset = self._offset(parameters)
        return 0.5 * float(offset @ offset) - factorise(self.sample, parameters).log_likelihood

    def with_gradient(self, free: Array) -> tuple[float, Array]:
        """Return the objective and its gradient."""
        parameters = self.unpack(free)
        offset = self._offset(parameters)
        value, gradient = likelihood_with_gradient(self.sample, parameters)
        gradient[: self.d] -= offset / self.prior_width
        return 0.5 * float(offset @ offset) - value, -gradient[self.is_free]

    def _offset(self, parameters: Parameters) -> Array:
        return (np.log(parameters.length_scale) - self.typical) / self.prior_width


def _search(
    objective: Objective, start: Parameters | None, optimizer: str, n_restarts: int, seed: Seed
) -> Array:
    """Return the best of the descents from the most promising starts."""
    if not objective.is_free.any():
        return np.empty(0)
    starts = _cold_starts(objective) if start is None else [_warm_start(objective, start)]
    if n_restarts or optimizer == "evolution":
        starts += _random_starts(objective, starts[0], optimizer, n_restarts, as_generator(seed))
    return min((_descend(objective, free) for free in starts), key=lambda found: found[0])[1]


def _cold_starts(objective: Objective) -> list[Array]:
    """Return the best start with equal length scales, and the best with one short scale.

    The second finds an output that is wiggly along one input, which looks like noise to the first.
    """
    value, start = _best_of(objective, np.arange(-4.25, 1, 1.0))
    starts = [start]
    if objective.d > 1 and objective.is_free[0]:
        uneven_value, uneven = _best_of(objective, 1.0 - 3.75 * np.eye(objective.d))
        if uneven_value < value + 5:
            starts.append(uneven)
    return starts


def _best_of(objective: Objective, log_ratios: Array) -> tuple[float, Array]:
    """Return the least value among the starts for these length scales, and that start."""
    starts = [free for log_ratio in log_ratios for free in objective.starts(log_ratio)]
    return min(((objective.value(free), free) for free in starts), key=lambda found: found[0])


def _warm_start(objective: Objective, start: Parameters) -> Array:
    """Return ``start``, unless new points favour a plain guess or reveal inputs it had let fade."""
    ratio = np.log(start.length_scale) - objective.typical
    shorter = start._replace(
        length_scale=np.exp(objective.typical + np.minimum(ratio, 0.6 * ratio))
    )
    guesses = [objective.pack(start), objective.pack(shorter), objective.starts(-1.5)[0]]
    return min(guesses, key=objective.value)


def _random_starts(
    objective: Objective, best: Array, optimizer: str, n_restarts: int, rng: np.random.Generator
) -> list[Array]:
    """Return scattered copies of ``best``, and the result of differential evolution if asked."""
    low, high = objective.bounds.lb, objective.bounds.ub
    spread = (high - low) / 12
    starts = list(np.clip(rng.normal(best, spread, (n_restarts, len(best))), low, high))
    if optimizer == "evolution":
        population = rng.normal(best, 2 * spread, (max(20, 5 * len(best)), len(best)))
        evolved = differential_evolution(
            objective.value,
            objective.bounds,
            init=np.clip(population, low, high),
            maxiter=100,
            tol=0,
            atol=0.5,
            polish=False,
            rng=rng,
        )
        starts.append(evolved.x)
    return starts


def _descend(objective: Objective, free: Array) -> tuple[float, Array]:
    """Return the least value that L-BFGS-B meets from ``free``, and where."""
    n = len(objective.sample.y)
    seen: list[tuple[float, Array]] = []
    steps: list[float] = []
    # A gain of x for each point narrows the predictions by the fraction x. Where steps are dear,
    # the last one or two per cent are not worth them.
    least_gain = 0.01 + n * np.clip(1e-5 * n, 0.003, 0.02)

    def per_point(x: Array) -> tuple[float, Array]:
        # The first step is the gradient itself, which is of order one only for each point.
        value, gradient = objective.with_gradient(x)
        seen.append((value, x.copy()))
        return value / n, gradient / n

    def stop_when_level(intermediate_result: OptimizeResult) -> None:
        steps.append(intermediate_result.fun * n)
        if len(steps) > 2 and steps[-3] - steps[-1] < least_gain:
            raise StopIteration

    minimize(
        per_point,
        free,
        jac=True,
        method="L-BFGS-B",
        bounds=objective.bounds,
        callback=stop_when_level,
        # Rounding makes the likelihood of smooth data rough, so long line searches gain nothing.
        options={"maxiter": 200, "maxls": 6, "maxcor": 20, "ftol": 0, "gtol": 0.02 / n},
    )
    return min(seen, key=lambda found: found[0])
