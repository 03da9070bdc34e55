"""Local search of the discrete variables."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import islice

import numpy as np

from .._typing import Array
from ._goal import FORBIDDEN
from ._ledger import Ledger
from ._local import follow_gradients

_BATCH = 4  # neighbours that are analysed side by side
_PATIENCE = 40  # analyses with no gain, for each discrete variable
_LOOKS = 20  # Neighbours that need no analysis use up patience this many times more slowly.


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
    """Analyse the neighbours of the best design that has any left, until that stops gaining.

    Once those of a local optimum are used up, the next best designs lead away from it.
    """
    ledger.stage = "neighbours"
    queue: list[tuple[float, int, Iterator[Array]]] = []
    n_queued, idle = 0, 0.0
    while idle < _PATIENCE * len(ledger.space):
        for number, trial in enumerate(ledger.analysed[n_queued:], start=n_queued):
            heappush(queue, (trial.score, number, _neighbours(ledger, trial.x, rng)))
        n_queued, best = len(ledger.analysed), ledger.best
        if not queue:
            return
        if not (batch := list(islice(queue[0][2], _BATCH))):
            heappop(queue)
            continue
        ledger.scores(np.array(batch), best.score)
        idle += max(len(ledger.analysed) - n_queued, len(batch) / _LOOKS)
        idle *= ledger.best is best


def _neighbours(ledger: Ledger, x: Array, rng: np.random.Generator) -> Iterator[Array]:
    """Yield ``x`` with one choice changed, or two traded; then with a forbidden change repaired."""
    changed = rng.permutation(ledger.space.changed(x))
    yield from changed
    yield from rng.permutation(ledger.space.traded(x))
    for trial in ledger.look(changed):
        if trial.violation:
            yield from ledger.space.changed(trial.x)
