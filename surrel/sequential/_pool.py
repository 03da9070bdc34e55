"""Runs already made, standing in for a model."""

import numpy as np

from .._typing import Array
from ..doe._spread import furthest_first


class Pool:
    """The distinct rows of ``X``, each with the mean of its results."""

    def __init__(self, X: Array, y: Array) -> None:
        self.X, group, counts = np.unique(X + 0.0, axis=0, return_inverse=True, return_counts=True)
        Y = np.asarray(y, dtype=float).reshape(len(X), -1)
        totals = np.zeros((len(self.X), Y.shape[1]))
        np.add.at(totals, group.ravel(), Y)
        self._results = dict(zip(map(tuple, self.X), totals / counts[:, None], strict=True))

    def __call__(self, X: Array) -> Array:
        """Return the results of rows of the pool, with shape (n, m)."""
        return np.array([self._results[tuple(x)] for x in X])

    def spread_rows(self, n: int) -> Array:
        """Return the most central row, and then again and again the one furthest from those."""
        spread = self.X.std(axis=0)
        Z = (self.X - self.X.mean(axis=0)) / np.where(spread > 0, spread, 1)
        return self.X[furthest_first(Z, n, int(np.square(Z).sum(axis=1).argmin()))]
