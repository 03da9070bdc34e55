"""What a worker does: run the model, try again, and report a crash instead of raising it."""

import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._typing import Array, Indices
from ._forms import Form
from ._results import as_modes, as_one_point
from ._single import call_at

RETURNED_NAN = "The model returned NaN."


class SetupError(ValueError):
    """A fault that is not the point's, such as a missing program. It never counts as a crash."""


MISTAKES = (SetupError, NameError, ImportError, SyntaxError)


@dataclass
class Attempt:
    """How the model fared at some rows of a batch: either all finished, or none did."""

    rows: Indices
    G: Array | None = None
    error: str = ""
    trace: str = ""
    cause: BaseException | None = None
    fatal: bool = False  # ``cause`` must be raised, whatever a crash means.
    seconds: float = 0.0  # for each row

    def __getstate__(self) -> dict[str, Any]:
        """Leave a crash's exception on the worker: it might not survive the journey."""
        return vars(self) | {"cause": self.cause if self.fatal else None}


@dataclass
class Work:
    """The attempts of one task that stand, and what all of them cost."""

    attempts: list[Attempt] = field(default_factory=list)
    n_runs: int = 0
    as_matrix: bool = False


@dataclass(frozen=True, eq=False)  # joblib hashes it.
class Task:
    """Some points of a batch, with all that a worker needs to run them.

    It takes no arguments, since joblib would store large ones on a Dask worker, which may die.
    """

    form: Form
    X: Array
    rows: Indices
    vectorized: bool
    as_matrix: bool
    retries: int
    stop_at_crash: bool

    def __call__(self) -> Work:
        """Run the points."""
        work = Work(as_matrix=self.as_matrix)
        for attempt in self._settle(np.arange(len(self.X)), self.retries, work):
            work.attempts.append(replace(attempt, rows=self.rows[attempt.rows]))
            if attempt.fatal or (attempt.error and self.stop_at_crash):
                break
        return work

    def _settle(self, rows: Indices, retries: int, work: Work) -> Iterator[Attempt]:
        """Yield a last attempt for each row. Halving finds the point at which a call raises."""
        attempt = self._attempt(rows, work)
        if attempt.G is not None:
            crashed = np.isnan(attempt.G).any(axis=1)
            if not crashed.all():
                yield replace(attempt, rows=rows[~crashed], G=attempt.G[~crashed])
            attempt = replace(attempt, rows=rows[crashed], G=None, error=RETURNED_NAN)
        if attempt.fatal:
            yield attempt
        elif attempt.cause and len(rows) > 1:
            for half in np.array_split(rows, 2):
                yield from self._settle(half, retries, work)
        elif len(attempt.rows):
            yield from self._settle(attempt.rows, retries - 1, work) if retries else [attempt]

    def _attempt(self, rows: Indices, work: Work) -> Attempt:
        work.n_runs += len(rows)
        start = time.perf_counter()
        try:
            if self.vectorized:
                result = self.form(self.X[rows])
            else:
                result, work.as_matrix = call_at(self.form, self.X[0], as_matrix=work.as_matrix)
        except BaseException as error:
            attempt = Attempt(
                rows,
                error=f"{type(error).__name__}: {error}",
                trace="".join(traceback.format_tb(error.__traceback__)),
                cause=error,
                fatal=isinstance(error, MISTAKES) or not isinstance(error, Exception),
            )
        else:
            attempt = self._checked(rows, result)
        attempt.seconds = (time.perf_counter() - start) / len(rows)
        return attempt

    def _checked(self, rows: Indices, result: Any) -> Attempt:
        try:
            G = as_modes(result, len(rows)) if self.vectorized else as_one_point(result)
        except (TypeError, ValueError) as error:
            return Attempt(rows, cause=error, fatal=True)
        return Attempt(rows, G)
