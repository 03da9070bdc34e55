"""A LimitState at work in one analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._typing import Array
from ._batch import Batch
from ._forms import Form
from ._journal import Journal
from ._saved_batch import SavedBatch

if TYPE_CHECKING:
    from ._limit_state import LimitState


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
