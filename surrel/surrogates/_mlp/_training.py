"""A run of training: either solver, under one rule for when to stop."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from ..._typing import Array
from ._marquardt import Problem, Step
from ._network import Network

UPDATES_PER_ITERATION = 10


@dataclass
class Trained(Network):
    """The fitted core of one output: a network, and how its training went."""

    alpha: Array
    losses: Array
    loss: float
    solver: str
    converged: bool


class Monitor:
    """Keeps the best step of a run, and tells when the run has stopped making progress."""

    best: Step

    def __init__(self, max_iter: int, tol: float, patience: int, held_out: Problem | None) -> None:
        self._max_iter, self._tol, self._patience = max_iter, tol, patience
        self._held_out = held_out
        self._losses: list[float] = []
        self._least: list[float] = []
        self._converged = True

    def stops_at(self, step: Step) -> bool:
        """Record a step, the start first, and return whether it should be the last."""
        if self._held_out:
            step = step._replace(cost=float(np.mean(self._held_out.residual(step.network) ** 2)))
        if not self._least or step.cost <= self.best.cost:
            self.best = step
        self._losses.append(step.loss)
        self._least.append(self.best.cost)
        earlier = self._least[-1 - self._patience] if self._least[self._patience :] else math.inf
        if math.isfinite(earlier) and self.best.cost >= earlier * (1 - self._tol):
            return True
        self._converged = len(self._losses) <= self._max_iter
        return not self._converged

    def result(self, solver: str) -> Trained:
        """Return the best network of the run."""
        network, alpha, loss, _ = self.best
        shape = network.sizes, network.activation, network.parameters
        return Trained(*shape, alpha, np.array(self._losses[1:]), loss, solver, self._converged)


def lbfgs(problem: Problem, start: Network, alpha: Array, monitor: Monitor) -> None:
    """Lower the loss by L-BFGS, in memory that is linear in the size of the network."""
    n, updates = len(problem.y), count(1)

    def loss_and_gradient(w: Array) -> tuple[float, Array]:
        network = start.at(w)
        signals = network.signals(problem.Z)
        residual = problem.root * (problem.y - signals[-1][:, 0])
        gradient = alpha * w - network.pull_back(signals, problem.root * residual)
        return float(residual @ residual + alpha @ w**2) / (2 * n), gradient / n

    def stops_at(w: Array, loss: float) -> bool:
        return monitor.stops_at(Step(start.at(w.copy()), alpha, loss, loss))

    def watch(intermediate_result: OptimizeResult) -> None:
        is_due = next(updates) % UPDATES_PER_ITERATION == 0
        if is_due and stops_at(intermediate_result.x, intermediate_result.fun):
            raise StopIteration

    stops_at(start.parameters, problem.loss(start, alpha))
    options = {"maxiter": 2**30, "maxfun": 2**30, "ftol": 0, "gtol": 1e-12, "maxcor": 20}
    found = minimize(
        loss_and_gradient,
        start.parameters,
        jac=True,
        method="L-BFGS-B",
        callback=watch,
        options=options,
    )
    if found.status != 99:  # Not stopped by the monitor: the loss can fall no further.
        stops_at(found.x, found.fun)
