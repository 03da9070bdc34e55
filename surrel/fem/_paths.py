"""Two ways from no load to the full load: as a test would go, or along the equilibrium path."""

import warnings

import numpy as np

from .._typing import Array
from ._equilibrium import ROUND_OFF, Equilibrium, State

_TOL, _PASSING_TOL = 1e-7, 1e-3  # on the last correction; the error is about its square
_MAX_STEPS = 500


def raise_load(problem: Equilibrium) -> tuple[list[State], list[float]]:
    """Return the stable states under a rising load, and the factors at which stability is lost.

    A step is halved until it ends near its prediction in a stable state. If it shrinks to 1 % of
    the load, the shell snaps or buckles within it, and is left to settle.
    """
    state, step = problem.unloaded(), 0.25
    states: list[State] = []
    losses: list[float] = []
    for _ in range(_MAX_STEPS):
        factor = min(state.factor + step, 1.0)
        step, tol = factor - state.factor, _TOL if factor == 1 else _PASSING_TOL
        length = step * problem.norm(state.rate)
        found = problem.corrected(state.predicted(factor), reach=0.5 * length, tol=tol)
        if found:
            state = found[0]
            step *= np.clip((0.2 * length + 2 * ROUND_OFF) / (found[1] + ROUND_OFF), 0.5, 2)
        elif step > max(0.01 * state.factor, 1e-9):
            step /= 2 if states else 4
            continue
        else:
            losses.append(state.factor)
            factor = min(state.factor + 2 * step, 1.0)
            held = state.advanced(0 * state.rate, factor, state.strain)
            state, step = problem.settled(held, tol=_TOL), 0.25 * factor
        states.append(state)
        if factor == 1:
            return states, losses
    raise problem.failure(state, f"{_MAX_STEPS} steps were not enough")


def follow_path(
    problem: Equilibrium, max_displacement: float, max_steps: int
) -> tuple[list[State], list[int]]:
    """Return states along the equilibrium path, and which of them are limit points."""
    states, limits = [problem.unloaded()], []
    arc = _Arc(problem, states[0])
    state, sense, length, travelled = states[0], 1.0, 0.02, 0.0
    while state.factor < 1 and np.linalg.norm(state.moved, axis=1).max() < max_displacement:
        if len(states) > max_steps:
            raise problem.failure(state, f"max_steps = {max_steps} steps were not enough")
        following, new_sense, taken, length = arc.next(state, sense, length)
        if new_sense != sense:
            limits.append(len(states))
            states.append(arc.limit_point(state, sense, taken, arc.slope(following, new_sense)))
        state, sense, travelled = following, new_sense, travelled + taken
        states.append(state)
        length = min(length, 0.05 * max(1, travelled))
    return states, limits


class _Arc:
    """Riks's (1979) method, in the space of load factor and motions over their linear values."""

    def __init__(self, problem: Equilibrium, start: State) -> None:
        self.problem, self.scale = problem, max(problem.norm(start.rate), 1e-9)

    def slope(self, state: State, sense: float) -> float:
        """Return the change of load factor by arc length; ``sense`` is its sign."""
        return sense / float(np.hypot(1, self.problem.norm(state.rate) / self.scale))

    def step(self, state: State, sense: float, length: float) -> tuple[State, float, float] | None:
        """Return the state ``length`` ahead or at the full load, its sense, and the path's bend."""
        factor = state.factor + length * self.slope(state, sense)
        plane: Array = self.problem.metric * state.rate / self.scale**2
        found = self.problem.corrected(
            state.predicted(min(factor, 1.0)),
            reach=0.3 * length * self.scale,
            tol=10 * _TOL,
            plane=plane if factor < 1 else 0 * plane,
        )
        if found is None or found[0].factor > 1:
            return None
        new = found[0]
        cosine = (plane @ new.rate + 1) * self.slope(state, sense) * self.slope(new, 1)
        distance = np.hypot(found[1] / self.scale, new.factor - min(factor, 1.0))
        bend = float(max(np.arccos(np.minimum(abs(cosine), 1)), 2 * distance / length))
        return (new, float(np.sign(cosine)), bend) if bend < 0.5 else None

    def next(self, state: State, sense: float, length: float) -> tuple[State, float, float, float]:
        """Return the next state, its sense, the length taken, and the length to try after it."""
        while length > 1e-9:
            if found := self.step(state, sense, length):
                new, new_sense, bend = found
                # Losing stability under a rising load is a bifurcation, or a jump to another path.
                branches = state.stable and not new.stable and new_sense == sense
                if not branches or new.factor - state.factor < 1e-3 * abs(state.factor):
                    if branches:
                        warnings.warn(
                            f"The path passes a bifurcation at {new.factor:.4g} times the load "
                            "and is unstable beyond. Give the mesh an imperfection to follow the "
                            "buckled branch; ShellModel.solve finds that branch itself.",
                            stacklevel=4,
                        )
                    return new, new_sense, length, length * min(0.2 / (bend + 1e-9), 2)
            length /= 2
        raise self.problem.failure(state, "even the shortest step fails")

    def limit_point(self, state: State, sense: float, length: float, end_slope: float) -> State:
        """Return the state within a step at which the load turns, by false position."""
        ends, best = [(0.0, self.slope(state, sense)), (length, end_slope)], state
        for _ in range(3):
            (a, slope_a), (b, slope_b) = ends
            middle = a + (b - a) * slope_a / (slope_a - slope_b)
            if found := self.step(state, sense, middle):
                best = found[0]
                ends[found[1] != sense] = (middle, self.slope(best, found[1]))
        return best
