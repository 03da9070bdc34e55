"""Equilibrium of a shell with large displacements and rotations, under proportional loads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from .._typing import Array
from ._frontal import Factors
from ._geometry import shown, skew
from ._loads import Loading
from ._quad8 import Quad8
from ._structure import Response, Structure

ROUND_OFF = 1e-13  # in the norm of motions, which are relative to the size of the shell


@dataclass(frozen=True)
class State:
    """A deformed state, and how it changes with the load factor."""

    factor: float
    moved: Array  # (nodes, 3)
    turned: Array  # (nodes, 3, 3): the rotation matrices less the identity
    strain: Array  # extrapolated from the last iterate, which is exact once converged
    strain_rate: Array
    rate: Array  # of the unknowns
    excess: Array  # internal force less load
    stable: bool

    def advanced(self, step: Array, factor: float, strain: Array) -> "State":
        """Return the state moved by an increment of the unknowns."""
        shift, spin = np.hsplit(step.reshape(-1, 6), 2)
        angle, W = np.linalg.norm(spin, axis=1)[:, None, None], skew(spin)
        turn = np.sinc(angle / np.pi) * W + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * (W @ W)
        turned = self.turned + turn + turn @ self.turned
        return replace(self, factor=factor, moved=self.moved + shift, turned=turned, strain=strain)

    def predicted(self, factor: float) -> "State":
        """Return the state that the tangent gives at another load factor."""
        change = factor - self.factor
        return self.advanced(change * self.rate, factor, self.strain + change * self.strain_rate)


class Tangent:
    """The equations of equilibrium, linearised at one state.

    The stress stiffness takes the extrapolated strains rather than those of the displacements,
    whose spurious stretching would ruin long steps (Magisano, Leonetti and Garcea, 2017).
    """

    def __init__(self, problem: "Equilibrium", state: State) -> None:
        self.problem, self.state = problem, state
        elements, section, loading = problem.elements, problem.structure.section, problem.loading
        self.strain, self.B, vectors = elements.deform(state.moved, state.turned)
        self.load = loading.forces + elements.pressure_forces(vectors, loading.pressure)
        if problem.heat.any():
            self.load += elements.internal_forces(self.B, problem.heat)
        self.residual = state.factor * self.load - self._forces(self.strain)
        self.material = elements.stiffness(self.B, section)
        resultants = state.strain @ section - state.factor * problem.heat
        self.stress = elements.stress_stiffness(
            vectors, resultants, state.factor * loading.pressure
        )

    def factorised(self, *, definite: bool, relief: float = 0.0) -> Factors:
        """Return the factors of the stiffness, less the share ``relief`` of the stress's part."""
        stress = (1 - relief) * self.stress if relief else self.stress
        return self.problem.structure.layout.factorised(self.material + stress, definite=definite)

    def advanced(self, step: Array, change: float, rate: Array, stable: bool) -> State:
        """Return the next iterate, given the increments of the unknowns and the load factor."""
        elements, factor = self.problem.elements, self.state.factor + change
        strain = self.strain + elements.strains(self.B, step)
        return replace(
            self.state.advanced(step, factor, strain),
            rate=rate,
            strain_rate=elements.strains(self.B, rate),
            excess=self._forces(strain) - factor * self.load,
            stable=stable,
        )

    def _forces(self, strain: Array) -> Array:
        return self.problem.elements.internal_forces(
            self.B, strain @ self.problem.structure.section
        )


class Equilibrium:
    """Newton's method for a structure under a multiple of one loading."""

    def __init__(self, structure: Structure, elements: Quad8, loading: Loading) -> None:
        self.structure, self.elements, self.loading = structure, elements, loading
        self.heat = loading.delta_T[..., None] * structure.thermal
        n, size = len(elements.nodes), np.ptp(elements.nodes, axis=0).max()
        self.metric = np.tile(np.repeat([size**-2, 1.0], 3), n) / n
        self._last_step = np.zeros(6 * n)

    def norm(self, step: Array) -> float:
        """Return the root mean square of rotations and of translations over the shell's size."""
        return float(np.sqrt(self.metric @ step**2))

    def unloaded(self) -> State:
        """Return the state at load factor 0."""
        n, strain = len(self.elements.nodes), np.zeros_like(self.heat)
        zero = np.zeros(6 * n)
        state = State(0.0, np.zeros((n, 3)), np.zeros((n, 3, 3)), strain, strain, zero, zero, True)
        tangent = Tangent(self, state)
        rate = tangent.factorised(definite=False).solve(tangent.load[None])[0]
        state = tangent.advanced(zero, 0.0, rate, stable=True)
        if not self.heat.any():
            self.structure.check_drilling(state.strain_rate)
        return state

    def corrected(
        self, state: State, *, reach: float, tol: float, plane: Array | None = None
    ) -> tuple[State, float] | None:
        """Return the equilibrium near a predicted state and its distance, if within ``reach``.

        Without ``plane`` the load is held and the state must be stable. With it, corrections
        keep ``plane @ step + change of factor = 0``, and unstable states are found too.
        """
        total = np.zeros_like(state.rate)
        for _ in range(12):
            tangent = Tangent(self, state)
            try:
                factors = tangent.factorised(definite=plane is None)
            except np.linalg.LinAlgError:
                return None
            step, rate = factors.solve(np.array([tangent.residual, tangent.load]))
            change = 0.0 if plane is None else -float(plane @ step / (plane @ rate + 1))
            self._last_step = step = step + change * rate
            total += step
            if not self.norm(total) <= reach + ROUND_OFF:
                return None
            state = tangent.advanced(step, change, rate, stable=factors.n_negative == 0)
            if self._is_small(step, state, tol):
                return state, self.norm(total)
        return None

    def settled(self, state: State, *, tol: float) -> State:
        """Return the stable equilibrium into which a state falls while its load is held.

        Where the stiffness is indefinite, just enough of the stress's part is left out to make it
        definite, so that short steps lead downhill; a saddle is left along its softest mode.
        """
        relief = 0.0
        for _ in range(400):
            tangent = Tangent(self, state)
            factors, relief = self._definite(tangent, relief / 8 if relief > 1e-3 else 0.0)
            step, rate = factors.solve(np.array([tangent.residual, tangent.load]))
            if relief and self.norm(step) < 1e-3:
                mode = self._softest_mode(factors)
                step = step + 1e-3 * np.copysign(1, mode @ (self.metric * step)) * mode
            self._last_step = step = step * min(1, 0.03 / (self.norm(step) + ROUND_OFF))
            state = tangent.advanced(step, 0.0, rate, stable=not relief)
            if state.stable and self._is_small(step, state, tol):
                return state
        raise self.failure(state, "the shell collapses, and no stable state was found")

    def failure(self, state: State, reason: str) -> RuntimeError:
        """Return the error for a path that cannot go on from ``state``."""
        node = np.square(self._last_step.reshape(-1, 6)[:, :3]).sum(axis=1).argmax()
        return RuntimeError(
            f"The nonlinear path does not converge at {state.factor:.4g} times the load: {reason}. "
            f"The shell moves most near {shown(self.elements.nodes[node])}. Lower the load, refine "
            "the mesh there, or look at ShellModel.trace with max_displacement."
        )

    def response(self, states: Sequence[State]) -> Response:
        """Return the states as results, with rotation vectors for the rotations."""
        turned = np.array([state.turned for state in states])
        spins = Rotation.from_matrix(np.eye(3) + turned.reshape(-1, 3, 3)).as_rotvec()
        moved = np.array([state.moved for state in states])
        return self.structure.response(
            np.concatenate([moved, spins.reshape(moved.shape)], axis=-1),
            np.array([state.excess for state in states]),
            np.array([state.strain for state in states]),
            np.array([state.factor * self.loading.delta_T for state in states]),
        )

    def _is_small(self, step: Array, state: State, tol: float) -> bool:
        extent = self.metric[0] * np.square(state.moved).sum()
        extent += self.metric[3] * np.square(state.turned).sum() / 2
        return self.norm(step) <= tol * np.sqrt(extent) + ROUND_OFF

    def _definite(self, tangent: Tangent, relief: float) -> tuple[Factors, float]:
        while relief <= 1:
            try:
                return tangent.factorised(definite=True, relief=relief), relief
            except np.linalg.LinAlgError:
                relief = max(2 * relief, 2.0**-8)
        raise self.failure(tangent.state, "the shell has become a mechanism")

    def _softest_mode(self, factors: Factors) -> Array:
        mode = np.random.default_rng(0).standard_normal(len(self.metric))
        for _ in range(8):
            mode = factors.solve((self.metric * mode)[None])[0]
            mode /= self.norm(mode)
        return mode
