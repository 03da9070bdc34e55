"""Some of the runs of a sampling method, which keeps none itself, for the picture."""

import numpy as np

from .._typing import Array
from ..evaluation._forms import bind
from ..evaluation._results import as_modes
from ..probability._vector import check_inputs
from ..reliability._system import system_margin
from ._job import Job

_MOST_KEPT = 1000  # on each side of g = 0


class Recorder:
    """A job's limit state that keeps its first safe and its first failed runs."""

    def __init__(self, job: Job) -> None:
        self._names, self._system = check_inputs(job.inputs).names, job.system
        self._model = bind(job.limit_state, self._names, {})
        self._kept: tuple[list[Array], list[Array]] = [], []

    def __call__(self, /, **variables: Array) -> Array:
        """Run the limit state, and return its modes."""
        X = np.array([variables[name] for name in self._names]).T
        G = as_modes(self._model(X), len(X))
        margin = system_margin(G, self._system)
        for kept, is_on_side in zip(self._kept, [margin > 0, margin <= 0], strict=True):
            rows = np.flatnonzero(is_on_side)[: _MOST_KEPT - len(kept)]
            kept.extend(np.c_[X[rows], G[rows]])
        return G

    @property
    def runs(self) -> tuple[Array, Array]:
        """The points, with shape (n, d), and their modes."""
        table, d = np.array([*self._kept[0], *self._kept[1]]), len(self._names)
        return table[:, :d], table[:, d:]
