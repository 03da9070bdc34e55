"""The infill loop for a probability of failure: what to run next, and when to believe it.

Runs have four purposes. Most *learn* the limit state where its sign is in doubt. Once beta is
roughly known, *probes* look for failure regions that no run has touched. Once it seems known well
enough, *audits* on the predicted limit state must leave it so. And if runs crash, a few *map*
where. The loop stops when nothing of the four is left to do.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ..._typing import Array
from ...sequential._loop import InfillLoop
from ...surrogates._blocks import serial_blas
from . import _picks
from ._belief import Belief
from ._estimate import LEAST_PF, Estimate, beta_scale, bounded_beta
from ._probes import Probes
from ._sample import DOUBT
from ._surrogate import SystemSurrogate

MATTERS = 0.15  # A region matters if it would add this share to pf, about 1.5 % of beta.

_N_AUDITS, _N_AUDITS_OF_STEPS = 3, 8
_FURTHEST_PROBE = 6.5
_LEAST_GAP = 1e-3  # between two runs, in standard space
# Multiples of tol within which the band on beta must lie, for probes and then audits to begin.
_ROUGHLY, _NEARLY = 2.5, 1.5


class ReliabilityLoop(InfillLoop):
    """Active learning of one system, to a relative error ``tol`` in beta."""

    def __init__(self, surrogate: SystemSurrogate, tol: float, n_initial: int) -> None:
        self.belief, self.inputs, self.tol = Belief(surrogate), surrogate.inputs, tol
        rng = np.random.default_rng(surrogate.seed)
        self._probes = Probes(len(self.inputs), rng)
        super().__init__(
            self.inputs.from_standard(self._probes.plan(n_initial, rng)), surrogate.seed
        )
        self._spent: Counter[str] = Counter()  # runs by purpose; of audits, those that still stand
        self._audited_beta, self._audited_fits = np.inf, 0

    def precise_estimate(self) -> Estimate:
        """Return an estimate whose sampling error is small beside ``tol``."""
        with serial_blas():
            return self.belief.precise_estimate(self.tol / 10)

    def _learn(self, rng: np.random.Generator) -> bool:
        with serial_blas():
            self.belief.update(self.X, self.Y, self.crashed, rng)
            self._review_audits()
            done = self._is_settled() and not (len(self._probe()[1]) or len(self._map_crashes()))
        if done:
            self.belief.estimate = self.precise_estimate()
        estimate = self.belief.estimate
        low, high = estimate.interval(0.95)
        step = {"pf": estimate.pf, "beta": estimate.beta, "pf_low": low, "pf_high": high}
        self.history.append({"n_calls": self.n_calls, **step})
        return done and self._is_within(1.1)

    def _choose(self, rng: np.random.Generator) -> Array:
        with serial_blas():
            purpose, U = "map", self._map_crashes()
            if not len(U):
                purpose, U = self._probe()
            if not len(U):
                purpose, U = self._on_limit_state(rng)
        self._spent[purpose] += len(U)
        return self.inputs.from_standard(U)

    def _any_point(self, rng: np.random.Generator) -> Array:
        is_hopeless = len(self.crashed) >= len(self.inputs) + 20
        return self.X[:0] if is_hopeless else self.inputs.sample(1, random_state=rng)

    def _is_within(self, factor: float) -> bool:
        return self.belief.estimate.width() <= factor * self.tol

    def _is_settled(self) -> bool:
        n_audits = self._spent["audit"] - len(self.awaited)
        needed = _N_AUDITS_OF_STEPS if self.belief.has_steps else _N_AUDITS
        is_audited = n_audits >= needed and self._audited_fits > 1  # One batch is not enough.
        return self._is_within(1) and self.belief.has_both_sides and is_audited

    def _review_audits(self) -> None:
        """Void the audits so far if the last runs loosened beta, moved it, or refuted a step."""
        beta = self.belief.side * bounded_beta(self.belief.estimate.rare())
        noise = 0.02  # of the quick sample
        has_moved = abs(beta - self._audited_beta) > self.tol * beta_scale(beta) + noise
        is_refuted = self.belief.got_a_sign_wrong and self.belief.has_steps
        if has_moved or is_refuted or not self._is_within(_NEARLY):
            self._spent["audit"] = 0
        self._audited_fits += 1
        if not self._spent["audit"]:
            self._audited_beta, self._audited_fits = beta, 0

    def _probe(self) -> tuple[str, Array]:
        """Return a probe, if one is due. It is drawn alike each time, so that it stays due."""
        belief, none = self.belief, self.X[:0]
        has_begun = self._spent["learn"] + self._spent["audit"] > 0
        is_out_of_sight = belief.estimate.rare(DOUBT) < LEAST_PF
        if not (is_out_of_sight or (has_begun and self._is_within(_ROUGHLY))):
            return "probe", none
        b = np.clip(bounded_beta(MATTERS * belief.estimate.rare()), 1.5, _FURTHEST_PROBE)
        unfinished = belief.to_standard(np.vstack([self.crashed, self.awaited]))
        tested = np.vstack([belief.runs_outside, unfinished])

        def score(U: Array) -> Array:
            return np.where(belief.crashes.to_avoid(U), -1, belief.score(U))

        if len(U := self._probes.widest(tested, b, score, self._rng(0))):
            return "probe", U
        if self._is_within(_NEARLY) and self._spent["suspicion"] < 2 * len(self.inputs):
            return "suspicion", self._probes.most_suspicious(tested, b, score)
        return "probe", none

    def _on_limit_state(self, rng: np.random.Generator) -> tuple[str, Array]:
        """Return a run that learns or audits, unless the event is out of sight or out of reach."""
        belief, whole = self.belief, self.belief.sample
        awaited = belief.to_standard(self.awaited)
        is_new = cdist(whole.U, awaited).min(axis=1, initial=np.inf) > _LEAST_GAP
        sample = replace(
            whole, weights=whole.weights * (is_new & ~belief.crashes.to_avoid(whole.U))
        )
        is_stuck = sample.doubt() < 0.1 * whole.doubt() and not self._is_within(1)
        if is_stuck or sample.probability(DOUBT) <= max(LEAST_PF, 0.01 * belief.estimate.rare()):
            return "learn", self.X[:0]
        runs = np.vstack([belief.U, awaited])
        is_in_sight = sample.probability() > 0 and (sample.score > 0).any()
        if is_in_sight and len(belief.runs_outside) == len(belief.U) and self._spent["learn"]:
            return "learn", _picks.lonely(sample, runs, rng)
        if is_in_sight and self._is_within(1) and belief.has_both_sides:
            point = self._beside_a_step(_picks.audit(sample, runs, belief.score, rng))
            if cdist(point, runs).min() > _LEAST_GAP:  # In a large batch two may coincide.
                return "audit", point
        is_audit = self._is_within(_NEARLY) and belief.has_both_sides and not belief.has_steps
        point = _picks.most_telling(sample, belief.surrogate, awaited, rng)
        return "audit" if is_audit else "learn", point

    def _beside_a_step(self, U: Array) -> Array:
        """Move audits of a stepped margin in and out by ``tol``, where their sign must be right.

        The value of such a margin does not tell how far off the limit state is.
        """
        if not self.belief.has_steps:
            return U
        shift = self.tol * beta_scale(self.belief.estimate.beta) * (-1) ** self._spent["audit"]
        return U * (1 + shift / max(float(np.linalg.norm(U)), 1.0))

    def _map_crashes(self) -> Array:
        """Return the likeliest safe point that is taken to crash, while that matters."""
        if not len(self.crashed) or self._spent["map"] >= len(self.inputs) + 10:
            return self.X[:0]
        belief, sample = self.belief, self.belief.crash_sample()
        hoped = np.vstack([belief.U, belief.to_standard(self.awaited)])
        inside = replace(belief.crashes, finished=hoped).cover(sample.U)
        inside &= belief.side * sample.score > 0
        inside &= cdist(sample.U, belief.crashes.crashed).min(axis=1) > _LEAST_GAP
        if sample.weights @ inside <= MATTERS * belief.estimate.pf:
            return self.X[:0]
        return sample.U[inside][[np.square(sample.U[inside]).sum(axis=1).argmin()]]
