"""Local searches: along gradients for ranges, and among neighbours for choices."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from .._typing import Array
from ._goal import FEASIBLE, UNSAFE, Trial
from ._ledger import Ledger

_STEP = 2e-4  # of the differences, as a share of a range
_INSIDE = 1e-7  # how far within its constraints a design is aimed, so that it truly meets them
_MOST_ITERATIONS = 30  # before the Hessian is forgotten; kinks spoil it
_BATCH = 4  # neighbours that are analysed side by side


class Slice:
    """The designs that differ from one in their ranges alone, as functions for SciPy."""

    def __init__(self, ledger: Ledger, start: Trial, tol: float) -> None:
        self.ledger, self.goal, self.free = ledger, ledger.goal, ledger.space.ranges
        self.start, self.best, self.tol = start, start, tol

    def cheapen(self) -> bool:
        """Lower the cost, subject to the targets and constraints; return whether it settled."""
        unit = self.goal.cost_unit(self.best)

        def cost(Z: Array) -> Array:
            return np.array([[trial.cost / unit] for trial in self._look(Z)])

        def slacks(Z: Array) -> Array:
            return np.hstack([self._excess(Z) - self.tol / 10, self._slacks(Z)])

        return self._minimise(cost, slacks, self.best.x[self.free])

    def strengthen(self) -> bool:
        """Raise the least excess of beta, subject to the constraints."""
        z, n = self.best.x[self.free], len(self.free)
        excess = self._excess(z[None])
        if excess.size == 1:
            return self._minimise(lambda Z: -self._excess(Z), self._slacks, z)

        def slacks(Z: Array) -> Array:  # The last coordinate is a floor under every excess.
            return np.hstack([self._excess(Z[:, :n]) - Z[:, n:], self._slacks(Z[:, :n])])

        return self._minimise(lambda Z: -Z[:, n:], slacks, np.append(z, excess.min()))

    def _minimise(
        self, objective: Callable[[Array], Array], slacks: Callable[[Array], Array], z: Array
    ) -> bool:
        bounds = [(0, 1) if j < len(self.free) else (-np.inf, np.inf) for j in range(len(z))]
        options: dict[str, Any]
        if self.ledger.analyses.noisy or not self.goal.smooth:
            method, jac, slack_jac = "COBYQA", None, "2-point"
            options = {"initial_tr_radius": 0.1, "final_tr_radius": 2 * self.tol}
            options["maxfev"] = _MOST_ITERATIONS * (len(z) + 1)
        else:
            method, jac, slack_jac = "SLSQP", _differences(objective), _differences(slacks)
            options = {"ftol": self.tol / 20, "maxiter": _MOST_ITERATIONS}
        constraints = []
        if slacks(z[None]).size:
            constraints = [NonlinearConstraint(lambda z: slacks(z[None])[0], 0, np.inf, slack_jac)]
        result = minimize(
            lambda z: objective(z[None]).item(),
            z,
            method=method,
            jac=jac and (lambda z: jac(z)[0]),
            bounds=bounds,
            constraints=constraints,
            options=options,
        )
        self.end = result.x[: len(self.free)]
        self._excess(self.end[None])
        return bool(result.success)

    def _look(self, Z: Array) -> list[Trial]:
        X = np.tile(self.start.x, (len(Z), 1))
        X[:, self.free] = Z
        return self.ledger.look(X)

    def _slacks(self, Z: Array) -> Array:
        slacks = np.array([trial.slacks for trial in self._look(Z)])
        return slacks - _INSIDE * (slacks != 0)

    def _excess(self, Z: Array) -> Array:
        trials = self.ledger.analyse(self._look(Z))
        self.best = min([self.best, *trials], key=lambda trial: trial.score)
        return np.array([self.goal.excess(trial.betas) for trial in trials])


def _differences(func: Callable[[Array], Array]) -> Any:
    """Return the Jacobian of a function of many points, by one batch of steps into the cube."""

    def jacobian(z: Array) -> Array:
        steps = np.where(z + _STEP > 1, -_STEP, _STEP)
        values = func(np.vstack([z, z + np.diag(steps)]))
        return (values[1:] - values[0]).T / steps

    return jacobian


def follow_gradients(ledger: Ledger, start: Trial, tol: float) -> Trial:
    """Improve the ranges of a design, starting afresh until that gains less than ``tol``."""
    ledger.stage = "gradient"
    search = Slice(ledger, start, tol)
    while len(search.free):
        before = search.best
        if ledger.goal.has_cost:
            search.cheapen()
        if not ledger.goal.has_cost or search.best.rank != FEASIBLE:
            search.strengthen()
        if ledger.goal.gain(before, search.best) <= tol:
            break
    return search.best


def visit_neighbours(ledger: Ledger, start: Trial, rng: np.random.Generator) -> Trial:
    """Move to a better design that differs in one or two choices, until there is none."""
    ledger.stage = "neighbours"
    points = np.vstack([rng.permutation(each) for each in ledger.space.neighbours(start.x)])
    while len(points):
        batch, points = points[:_BATCH], points[_BATCH:]
        scores = ledger.scores(batch, start.score)
        if scores.min() < start.score:
            start = ledger.look(batch)[scores.argmin()]
            points = np.vstack([rng.permutation(each) for each in ledger.space.neighbours(start.x)])
    return start


def polish(ledger: Ledger, start: Trial, tol: float, rng: np.random.Generator) -> Trial:
    """Alternate the two local searches until neither gains."""
    while True:
        start = visit_neighbours(ledger, start, rng)
        if start.rank > UNSAFE + 1:
            return start
        before, start = start, follow_gradients(ledger, start, tol)
        if ledger.goal.gain(before, start) <= tol or not len(ledger.space.choices):
            return start
