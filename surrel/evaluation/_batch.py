"""One call of a LimitState: replay what is known, spread the rest, and save each result."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from .._typing import Array, Indices
from ._attempts import RETURNED_NAN, Attempt, Task, Work
from ._forms import Form
from ._interrupts import gentle_interrupt
from ._journal import Journal, Record
from ._keys import Key, as_plain
from ._results import CRASH_ADVICE, show_point

if TYPE_CHECKING:
    from ._limit_state import LimitState

_MOST_SHOWN = 20  # runs in an error message
_WORKER_DIED = "TerminatedWorkerError"  # joblib does not export the class.


@dataclass
class Binding:
    """A LimitState with the variables and fixed parameters of one analysis."""

    model: "LimitState"
    form: Form
    names: Sequence[str]
    fixed: Mapping[str, Any]
    as_matrix: bool = False  # The model has turned out to need one point with shape (1, d).
    has_journal: bool = False  # From now on, a missing file is an error and not a fresh start.

    def run(self, X: Array, report: Callable[[int], None] = lambda done: None) -> Array:
        """Return the results at the points ``X``, with a row of NaN for each crash."""
        if self.model.journal is None:
            return Batch(self, X, report).run(np.arange(len(X)))
        _, first, copies = np.unique(X, axis=0, return_index=True, return_inverse=True)
        with Journal(self.model.journal, create=not self.has_journal) as journal:
            batch = SavedBatch(self, X, report, journal)
            self.has_journal = True
            return batch.run(np.sort(first))[first[copies.ravel()]]


class Batch:
    """Points on their way through the workers."""

    most_ahead = np.inf  # tasks for each worker that may be out, or back and not yet taken in

    def __init__(self, binding: Binding, X: Array, report: Callable[[int], None]) -> None:
        self.binding, self.model, self.X, self.report = binding, binding.model, X, report
        self.results: list[tuple[Indices, Array]] = []
        self.n_modes: int | None = None
        self.n_done = self.n_taken = 0  # points, and tasks of this dispatch
        self.done = np.zeros(len(X), dtype=bool)
        self.in_flight = np.zeros(len(X), dtype=bool)
        self.error: BaseException | None = None

    def run(self, rows: Indices) -> Array:
        """Return the results for all points, of which only ``rows`` are wanted."""
        self._spread(rows)
        if self.error:
            raise self.error
        G = np.full((len(self.X), self.n_modes or 1), np.nan)
        for finished, values in self.results:
            G[finished] = values
        return G

    def _spread(self, rows: Indices) -> None:
        while len(rows := rows[~self.done[rows]]) and not self.error:
            if (death := self._dispatch(rows)) and not self.error:
                self._find_killers(death)

    def _find_killers(self, death: BrokenExecutor) -> None:
        """Run each point that was out when a worker died again, alone."""
        model, suspects = self.model, np.flatnonzero(self.in_flight)
        if model.vectorized or (model.on_error == "raise" and not model.retries):
            points = "\n".join(f"  {self._show(row)}" for row in suspects[:_MOST_SHOWN])
            raise RuntimeError(
                f"A worker process died while these points were out:\n{points}\nIf the model can "
                "take its process down, run it as a program with ExternalSolver."
            ) from death
        for alone in suspects[:, None]:
            if all(self._dispatch(alone) for _ in range(max(model.retries, 1))):
                self._take(Work([Attempt(alone, error="Its worker process died.")]))

    def _dispatch(self, rows: Indices) -> BrokenExecutor | None:
        """Take in the results of ``rows`` as they arrive. Return the error if a worker died."""
        n_jobs = self.model.n_jobs
        n_workers = effective_n_jobs(n_jobs)  # On a cluster it is all that there are.
        at_once = n_jobs if n_jobs and n_jobs > 0 else n_workers
        n_tasks = min(at_once, len(rows))
        groups = np.array_split(rows, n_tasks) if self.model.vectorized else rows[:, None]
        # A task to a batch, and none in reserve: no result waits for another before it is saved.
        parallel = Parallel(
            n_jobs, return_as="generator_unordered", batch_size=1, pre_dispatch=at_once
        )
        self.n_taken = 0
        arrivals = parallel(self._tasks(groups, self.most_ahead * max(at_once, n_workers)))
        try:
            for work in arrivals:
                self._take(work)
        except BaseException as error:
            if isinstance(error, BrokenExecutor) and type(error).__name__ == _WORKER_DIED:
                return error
            with suppress(type(error)):
                arrivals.throw(error)  # joblib then ends its workers without a warning.
            raise
        return None

    def _tasks(self, groups: Iterable[Indices], most_out: float) -> Iterator[Any]:
        """Yield tasks, in any of joblib's threads; end early if results pile up."""
        model, binding, n_sent = self.model, self.binding, 0
        for group in groups:
            if self.error or n_sent - self.n_taken >= most_out:
                return
            if len(rows := self._unknown(group)):
                n_sent += 1
                self.in_flight[rows] = True
                options = model.vectorized, binding.as_matrix, model.retries
                task = Task(binding.form, self.X[rows], rows, *options, model.on_error == "raise")
                yield delayed(task)()

    def _unknown(self, rows: Indices) -> Indices:
        """Return those of ``rows`` that have to be run."""
        return rows

    def _take(self, work: Work) -> None:
        self.n_taken += 1
        self.model.n_runs += work.n_runs
        self.binding.as_matrix |= work.as_matrix
        for attempt in work.attempts:
            self._tick_off(attempt.rows)
            if attempt.G is None:
                self._take_crash(attempt)
            elif self.n_modes in (None, attempt.G.shape[1]):
                self.n_modes = attempt.G.shape[1]
                self.results.append((attempt.rows, attempt.G))
                self._keep(attempt)
            else:
                self._stop(self._other_modes(attempt.G.shape[1], attempt.rows[0]))
        self.report(self.n_done)

    def _tick_off(self, rows: Indices) -> None:
        self.done[rows], self.in_flight[rows] = True, False
        self.n_done += len(rows)

    def _take_crash(self, attempt: Attempt) -> None:
        point = self._show(attempt.rows[0])
        if attempt.fatal and attempt.cause:
            attempt.cause.add_note(f"The model was running at {point}.")
            self._stop(attempt.cause)
            return
        self._keep(attempt)
        error: Exception
        if attempt.error == RETURNED_NAN:
            self.model.last_crash = f"The model returned NaN at {point}."
            error = ValueError(f"{self.model.last_crash} {CRASH_ADVICE}")
        else:
            self.model.last_crash = f"The model crashed at {point}.\n{attempt.error}"
            error = RuntimeError(f"{self.model.last_crash}\n{CRASH_ADVICE}")
            error.__cause__ = attempt.cause
            if attempt.trace and attempt.cause is None:
                error.add_note(f"Traceback on the worker:\n{attempt.trace}")
        if self.model.on_error == "raise":
            self._stop(error)

    def _keep(self, attempt: Attempt) -> None:
        """Make an attempt outlast the process, if there is a journal."""

    def _stop(self, error: BaseException) -> None:
        """End the batch. With no journal, the runs under way are not worth waiting for."""
        raise error

    def _other_modes(self, n_modes: int, row: int) -> ValueError:
        return ValueError(
            f"The model returned {self.n_modes} failure modes at first, and now {n_modes} at "
            f"{self._show(row)}."
        )

    def _show(self, row: int) -> str:
        fixed = [f"{name}={value!r}" for name, value in self.binding.fixed.items()]
        return ", ".join([show_point(self.binding.names, self.X[row]), *fixed])


class SavedBatch(Batch):
    """A batch with a journal. After an error it starts no more runs, but saves those under way."""

    most_ahead = 4

    def __init__(
        self, binding: Binding, X: Array, report: Callable[[int], None], journal: Journal
    ) -> None:
        super().__init__(binding, X, report)
        model, self.journal, self.fixed = self.model, journal, as_plain(binding.fixed)
        self.version = model.model_version or ""
        self.fingerprint = getattr(model.func, "_fingerprint", "")
        self.can_write, self.is_stale = True, False
        if model._n_inherited is None:
            journal.check_whole()
        journal.adopt(binding.names)
        if model._n_inherited is None:
            model._n_inherited = journal.last_id()
        self._write([])
        self.n_modes = journal.n_modes(self.version)

    def run(self, rows: Indices) -> Array:
        """Replay, and run what is left."""
        rows = self._unknown(rows)
        if self.is_stale:
            warnings.warn(
                f"The journal '{self.journal.path}' replays runs that were made with another "
                "template or other files. If the change matters, name a new model_version.",
                stacklevel=2,
            )
        return super().run(rows)

    def _spread(self, rows: Indices) -> None:
        if not len(rows):
            return
        if not self.model._may_write:
            self.journal.check_writable()
            self.model._may_write = True
        with gentle_interrupt(self._interrupt):
            try:
                super()._spread(rows)
            finally:
                self._write([])

    def _unknown(self, rows: Indices) -> Indices:
        """Replay the rows that the journal has, perhaps only just now from another process."""
        unknown = []
        for row in rows:
            record = self.journal.find(self.version, self._key(row))
            if record is None or (record.result is None and self._is_worth_another_try(record)):
                unknown.append(row)
                continue
            self._tick_off(np.array([row]))
            self.is_stale |= record.fingerprint != self.fingerprint
            if record.result is None:
                self.model.last_crash = f"The model crashed at {self._show(row)}.\n{record.error}"
            else:
                self.n_modes = self.n_modes or len(record.result)
                self.results.append((np.array([row]), np.array([record.result])))
        return np.array(unknown, dtype=np.intp)

    def _is_worth_another_try(self, crash: Record) -> bool:
        inherited = crash.id <= (self.model._n_inherited or 0)
        return self.model.on_error == "raise" or (self.model.rerun_crashed and inherited)

    def _keep(self, attempt: Attempt) -> None:
        if attempt.G is None and isinstance(self.error, KeyboardInterrupt):
            return  # Ctrl-C reaches the model's own subprocesses too: that is no crash.
        results = [None] * len(attempt.rows) if attempt.G is None else attempt.G.tolist()
        details = attempt.error, self.fingerprint, attempt.seconds
        records = [
            Record(self.version, self._key(row), result, *details)
            for row, result in zip(attempt.rows, results, strict=True)
        ]
        if not self.can_write:
            self.model._unsaved.extend(records)
            return
        try:
            self._write(records)
        except (OSError, ValueError) as error:
            self.can_write = False
            self._stop(error)

    def _write(self, records: list[Record]) -> None:
        """Write ``records`` and any unsaved ones; if that fails, let the model hold them."""
        with suppress(IndexError):  # Other threads may be taking them as well.
            while True:
                records.append(self.model._unsaved.pop())
        try:
            self.journal.write(records)
        except BaseException as error:
            self.model._unsaved.extend(records)
            runs = "\n".join(
                f"  {show_point(self.binding.names, record.key.point)}: {record.result}"
                for record in records[:_MOST_SHOWN]
            )
            error.add_note(
                f"This LimitState holds {len(records)} unsaved runs, and writes them when it is "
                f"next used:\n{runs}"
            )
            raise

    def _stop(self, error: BaseException) -> None:
        self.error = self.error or error

    def _interrupt(self) -> None:
        self.error = KeyboardInterrupt()

    def _other_modes(self, n_modes: int, row: int) -> ValueError:
        return ValueError(
            f"The runs in the journal '{self.journal.path}' have {self.n_modes} failure modes, but "
            f"the model returned {n_modes} at {self._show(row)}. If it has changed, name a new "
            "model_version."
        )

    def _key(self, row: int) -> Key:
        return Key(self.X[row].tolist(), self.fixed)
