"""The infill loop for a probability of failure: what to run next, and when to believe it.

Runs have four purposes. Most *learn* the limit state where its sign is in doubt. Once beta is
roughly known, *probes* look for failure regions that no run has touched. Once it seems known well
enough, *audits* on the predicted limit state must leave it so. And if runs crash, a few *map*
where. The loop stops when nothing of the four is left to do.
"""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from ..._typing import Array
from ...sequential._loop import InfillLoop
from ...surrogates._blocks import serial_blas
from .._mixture import Mixture
from .._system import system_margin
from . import _picks
from ._crashes import Crashes
from ._estimate import LEAST_PF, Estimate, beta_scale, bounded_beta
from ._probes import Probes
from ._sample import DOUBT, Sample, cluster, draw, follow, spread_out
from ._surrogate import SystemSurrogate, finite

MATTERS = 0.15  # A region matters if it would add this share to pf, about 1.5 % of beta.

_N_QUICK = 2500  # points on the surrogate after each run
_N_PRECISE = 30_000, 60_000, 200_000  # and for an answer, until their error is small enough
_N_AUDITS = 3
_MEMORY = 4  # runs whose errors of prediction widen the standard deviation
_FURTHEST_PROBE = 6.5


class ReliabilityLoop(InfillLoop):
    """Active learning of one system, to a relative error ``tol`` in beta."""

    def __init__(self, surrogate: SystemSurrogate, tol: float, n_initial: int) -> None:
        self.surrogate, self.tol = surrogate._begin(), tol
        self.d = len(surrogate.inputs)
        rng = np.random.default_rng(surrogate.seed)
        self._probes = Probes(self.d, rng)
        plan = surrogate.inputs.from_standard(self._probes.plan(n_initial, rng))
        super().__init__(plan, surrogate.seed)
        self._U, self._misses = np.empty((0, self.d)), np.empty(0)
        self._side, self._audited_beta, self._audited_fits = 1, np.inf, 0
        self._focus: Mixture | None = None
        self._precise: Estimate | None = None
        self._spent: Counter[str] = Counter()

    @property
    def has_both_sides(self) -> bool:
        """Whether real runs lie on both sides of g = 0."""
        return bool(self._margin.min() <= 0 < self._margin.max())

    def precise_estimate(self) -> Estimate:
        """Return the estimate from a large sample on the present surrogate."""
        if self._precise is None:
            rng, focus = np.random.default_rng(self.seed), self._focus
            for n in _N_PRECISE:
                with serial_blas():
                    sample = self._look(n, rng, focus)
                    estimate = Estimate.of(sample, self._side)
                    if estimate.sampling_error() <= self.tol / 10:
                        break
                    focus = cluster(sample.U, sample.target([0.0, DOUBT]), 32, rng)
            self._precise = estimate
        return self._precise

    def crash_sample(self) -> Sample:
        """Return a sample that resolves the surroundings of the crashes too."""
        crashed, rng = spread_out(self.crashes.crashed, 12), np.random.default_rng(self.seed)
        U, weights = draw(self._focus, np.vstack([crashed, crashed / 2]), _N_PRECISE[0], rng)
        return Sample(U, weights, *self._scores(U))

    def _learn(self, rng: np.random.Generator) -> bool:
        self._precise = None
        with serial_blas():
            self._refit(rng)
            self._sample, self._focus = follow(partial(self._look, _N_QUICK, rng), self._focus, rng)
            if self._sample.probability() > 0.6:  # Sample the rarer outcome, whichever it is.
                self._side *= -1
                self._sample, self._focus = follow(partial(self._look, _N_QUICK, rng), None, rng)
            self._estimate = Estimate.of(self._sample, self._side)
            self._review()
            done = self._is_settled() and not (len(self._probe()[1]) or len(self._map_crashes()))
        if done:
            self._estimate = self.precise_estimate()
        low, high = self._estimate.interval(0.95)
        self.history.append(
            {"n_calls": self.n_calls, "pf": self._estimate.pf, "beta": self._estimate.beta}
            | {"pf_low": low, "pf_high": high}
        )
        return done and self._is_within(1.1)

    def _refit(self, rng: np.random.Generator) -> None:
        frame, G, n_old = self.surrogate.frame, finite(self.Y), len(self._U)
        self._margin = system_margin(self.Y, self.surrogate.system)
        if 0 < n_old < len(G):
            misses = self.surrogate._misses(frame.physical(self.X[n_old:]), G[n_old:])
            self._misses = np.r_[self._misses, misses][-max(_MEMORY, len(misses)) :]
        points = frame.physical(self.X)
        self._U, self._hints = points.U, self._likely_places(points.U, G)
        sample = draw(self._focus, self._hints, _N_QUICK, rng) if G.shape[1] > 1 else None
        self.surrogate._refit(points, G, sample if self._side > 0 else None)
        self.crashes = Crashes(self._U, self._standard(self.crashed))

    def _likely_places(self, U: Array, G: Array) -> Array:
        """Return runs that met the event, and the design points of planes through each mode."""
        planes = np.linalg.lstsq(np.c_[np.ones(len(U)), U], G / np.abs(G).max(axis=0).clip(1e-200))[
            0
        ]
        nearest = (-planes[0] * planes[1:] / (np.square(planes[1:]).sum(axis=0) + 1e-200)).T
        nearest = nearest[np.argsort(np.linalg.norm(nearest, axis=1))]
        nearest = nearest[np.linalg.norm(nearest, axis=1) < 8]
        return np.vstack(
            [spread_out(nearest, 12), spread_out(U[self._side * self._margin <= 0], 6)]
        )

    def _score(self, U: Array) -> Array:
        return self._scores(U)[0]

    def _scores(self, U: Array) -> tuple[Array, Array]:
        """Return the margin in standard deviations, widened where recent runs were a surprise."""
        squares = np.minimum(self._misses**2, 25)
        widening = np.clip(np.sqrt(squares.sum() / max(len(squares), 1)), 1, 3)
        z, mode = self.surrogate._scores(U)
        return np.where(z == 0, -1e-9, z) * (self._side / widening), mode

    def _look(self, n: int, rng: np.random.Generator, focus: Mixture | None) -> Sample:
        U, weights = draw(focus, self._hints, n, rng)
        return Sample(U, weights, *self._scores(U))

    def _review(self) -> None:
        """Void the audits so far if the last runs loosened beta or moved it."""
        beta = self._side * bounded_beta(self._estimate.rare())
        has_moved = abs(beta - self._audited_beta) > self.tol * beta_scale(beta) + 0.02
        if has_moved or not self._is_within(1.5):
            self._spent["audit"] = 0
        self._audited_fits += 1
        if not self._spent["audit"]:
            self._audited_beta, self._audited_fits = beta, 0

    def _is_within(self, factor: float) -> bool:
        return self._estimate.width() <= factor * self.tol

    def _is_settled(self) -> bool:
        n_audits = self._spent["audit"] - len(self.awaited)
        is_audited = n_audits >= _N_AUDITS and self._audited_fits > 1  # One batch is not enough.
        return self._is_within(1) and self.has_both_sides and is_audited

    def _choose(self, rng: np.random.Generator) -> Array:
        with serial_blas():
            purpose, U = "map", self._map_crashes()
            if not len(U):
                purpose, U = self._probe()
            if not len(U):
                purpose, U = self._on_limit_state(rng)
        self._spent[purpose] += len(U)
        return self.surrogate.inputs.from_standard(U)

    def _probe(self) -> tuple[str, Array]:
        """Return a probe, if one is due. It is drawn alike each time, so that it stays due."""
        rng, none = self._rng(0), self._U[:0]
        is_out_of_sight = self._estimate.rare(DOUBT) < LEAST_PF
        if not (
            is_out_of_sight
            or (self._spent["learn"] + self._spent["audit"] and self._is_within(2.5))
        ):
            return "probe", none
        b = np.clip(bounded_beta(MATTERS * self._estimate.rare()), 1.5, _FURTHEST_PROBE)
        unsure = self._standard(np.vstack([self.crashed, self.awaited]))
        tested = np.vstack([self._U[self._side * self._margin > 0], unsure])

        def score(U: Array) -> Array:
            return np.where(self.crashes.to_avoid(U), -1, self._score(U))

        if len(U := self._probes.widest(tested, b, score, rng)):
            return "probe", U
        if self._is_within(1.5) and self._spent["suspicion"] < 2 * self.d:
            return "suspicion", self._probes.most_suspicious(tested, b, score)
        return "probe", none

    def _on_limit_state(self, rng: np.random.Generator) -> tuple[str, Array]:
        blocked = self.crashes.to_avoid(self._sample.U)
        sample = replace(self._sample, weights=self._sample.weights * ~blocked)
        is_stuck = sample.doubt() < 0.1 * self._sample.doubt() and not self._is_within(1)
        if is_stuck or sample.probability(DOUBT) <= max(LEAST_PF, 0.01 * self._estimate.rare()):
            return "learn", self._U[:0]
        runs = np.vstack([self._U, awaited := self._standard(self.awaited)])
        is_in_sight = sample.probability() > 0 and (sample.score > 0).any()
        if is_in_sight and (self._side * self._margin > 0).all() and self._spent["learn"]:
            return "learn", _picks.lonely(sample, runs, rng)
        if is_in_sight and self._is_within(1) and self.has_both_sides:
            return "audit", _picks.audit(sample, runs, self._score, rng)
        purpose = "audit" if self._is_within(1.5) and self.has_both_sides else "learn"
        return purpose, _picks.most_telling(sample, self.surrogate, awaited, rng)

    def _map_crashes(self) -> Array:
        """Return the likeliest point that is taken to crash, while that matters and calls last."""
        if not len(self.crashed) or self._spent["map"] >= self.d + 10:
            return self._U[:0]
        sample = self.crash_sample()
        zones = replace(self.crashes, finished=np.vstack([self._U, self._standard(self.awaited)]))
        inside = zones.cover(sample.U) & (self._side * sample.score > 0)
        if sample.weights @ inside <= MATTERS * self._estimate.pf:
            return self._U[:0]
        return sample.U[inside][[np.square(sample.U[inside]).sum(axis=1).argmin()]]

    def _any_point(self, rng: np.random.Generator) -> Array:
        return self.surrogate.inputs.sample(1, random_state=rng)

    def _standard(self, X: Array) -> Array:
        return self.surrogate.frame.physical(X).U if len(X) else X
