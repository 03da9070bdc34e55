"""A batch with a journal: replay what is known, and save each result as it arrives."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from .._typing import Array, Indices
from ._attempts import Attempt
from ._batch import MOST_SHOWN, Batch
from ._interrupts import gentle_interrupt
from ._journal import Journal, Record
from ._keys import Key, as_plain
from ._results import show_point

if TYPE_CHECKING:
    from ._binding import Binding


class SavedBatch(Batch):
    """A batch with a journal. After an error it starts no more runs, but saves those under way."""

    most_ahead = 4

    def __init__(
        self, binding: "Binding", X: Array, report: Callable[[int], None], journal: Journal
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
                for record in records[:MOST_SHOWN]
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
