"""Local search of the discrete variables."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.spatial.distance import cdist

from .._typing import Array
from ._goal import FORBIDDEN, Trial
from ._ledger import Ledger
from ._local import follow_gradients

_BATCH = 4  # neighbours that are analysed side by side
_EFFORT = 90  # analyses in all for each variable, after which no further climb begins
_LEAST_CLIMBS, _MOST_CLIMBS = 2, 30
_UNLIKE = (0.5, 0.25, 0.5)  # in turn, the share of choices in which a start is to be new


def polish(ledger: Ledger, tol: float, rng: np.random.Generator) -> None:
    """Improve the result of a global search, in the way that suits its variables."""
    if ledger.best.rank == FORBIDDEN:
        return
    if len(ledger.space.ranges):
        _descend(ledger, tol, rng)
    else:
        _explore(ledger, rng)


def _descend(ledger: Ledger, tol: float, rng: np.random.Generator) -> None:
    """Step one choice at a time to its next option, fitting the ranges anew, while that gains."""
    best, tried = follow_gradients(ledger, ledger.best, tol), set()
    waiting = list(rng.permutation(ledger.space.changed(best.x, adjacent=True)))
    while waiting:
        tried.add(best.x[ledger.space.choices].tobytes())
        x = waiting.pop()
        if (key := x[ledger.space.choices].tobytes()) in tried:
            continue
        tried.add(key)
        if any(ledger.space.faults(ledger.space.design(x)).values()):
            continue
        rival = follow_gradients(ledger, ledger.analyse(ledger.look(x[None]))[0], tol)
        if rival.score < best.score:
            best = rival
            waiting = list(rng.permutation(ledger.space.changed(best.x, adjacent=True)))


def _explore(ledger: Ledger, rng: np.random.Generator) -> None:
    """Climb from the best design, then from good ones that are unlike the summits so far."""
    ledger.stage = "neighbours"
    effort = _EFFORT * len(ledger.space)
    starts: list[Array] = []
    summits = [_climb(ledger, ledger.best, rng).x]
    while len(starts) < (_MOST_CLIMBS if len(ledger.analysed) < effort else _LEAST_CLIMBS):
        trials = sorted(ledger.analysed, key=lambda trial: trial.score)
        X = np.array([trial.x for trial in trials])
        unlike = cdist(X, summits + starts, "hamming").min(axis=1)
        if not unlike.any():
            return
        start = trials[int(np.argmax(np.minimum(unlike, _UNLIKE[len(starts) % len(_UNLIKE)])))]
        starts.append(start.x)
        summits.append(_climb(ledger, start, rng).x)


def _climb(ledger: Ledger, best: Trial, rng: np.random.Generator) -> Trial:
    """Move to the first better neighbour, until there is none."""
    neighbours = _neighbours(ledger, best.x, rng)
    while batch := list(islice(neighbours, _BATCH)):
        scores = ledger.scores(np.array(batch), best.score)
        if scores.min() < best.score:
            best = ledger.look(np.array(batch))[scores.argmin()]
            neighbours = _neighbours(ledger, best.x, rng)
    return best


def _neighbours(ledger: Ledger, x: Array, rng: np.random.Generator) -> Iterator[Array]:
    """Yield ``x`` with choices changed or traded; at the best design, forbidden changes mended."""
    changed = ledger.space.changed(x)
    yield from rng.permutation(np.vstack([changed, ledger.space.traded(x)]))
    if np.array_equal(x, ledger.best.x):
        for trial in ledger.look(changed):
            if trial.violation:
                yield from ledger.space.changed(trial.x)
