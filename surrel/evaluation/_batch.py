"""One call of a LimitState: spread the points over the workers, and take in their results."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from .._typing import Array, Indices
from ._attempts import RETURNED_NAN, Attempt, Task, Work
from ._results import CRASH_ADVICE, show_point

if TYPE_CHECKING:
    from ._binding import Binding

MOST_SHOWN = 20  # runs in an error message
_WORKER_DIED = "TerminatedWorkerError"  # joblib does not export the class.


class Batch:
    """Points on their way through the workers."""

    most_ahead = np.inf  # tasks for each worker that may be out, or back and not yet taken in

    def __init__(self, binding: "Binding", X: Array, report: Callable[[int], None]) -> None:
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
            points = "\n".join(f"  {self._show(row)}" for row in suspects[:MOST_SHOWN])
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
