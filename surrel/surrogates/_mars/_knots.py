"""Inner products of vectors with the hinges at every candidate knot, without forming a hinge."""

import numpy as np
from scipy.sparse import csc_array

from ..._typing import Array


class KnotGrid:
    """Candidate knots of each column, and sums over the rows that lie to the right of each.

    The sums follow Friedman's (1991, section 3.9) recurrence from one knot to the next. One sparse
    product totals the rows between neighbouring knots, for all columns and many vectors at once,
    and cumulative sums do the rest.

    Parameters
    ----------
    Z : ndarray of shape (n, d)
        The rows.
    knots : list of d ndarrays
        Ascending knots of each column, above its least value. A knot at that least value is put
        before them: its hinge is the linear term.
    """

    def __init__(self, Z: Array, knots: list[Array]) -> None:
        n, d = Z.shape
        size = 1 + max(map(len, knots))
        # Short lists are filled with knots at the largest value, whose hinges are zero.
        self.knots = np.repeat(Z.max(axis=0)[:, None], size, axis=1)
        self.knots[:, 0] = Z.min(axis=0)
        cells = np.empty((n, d), dtype=np.intp)
        for column, inner in enumerate(knots):
            self.knots[column, 1 : 1 + len(inner)] = inner
            cells[:, column] = column * size + np.searchsorted(inner, Z[:, column])
        offset = (Z - self.knots.ravel()[cells]).ravel()
        self._gaps = np.diff(self.knots)[:, :, None]
        layout = cells.ravel(), np.arange(0, n * d + 1, d)
        self._powers = [
            csc_array((entries, *layout), shape=(d * size, n))
            for entries in (np.ones(n * d), offset, offset**2)
        ]

    def totals(self, V: Array) -> Array:
        """Return the sums of ``V`` (n, m) right of each knot, as (d, knots, m); first, of all."""
        return _from_the_right(self._between(0, V))

    def products(self, V: Array) -> Array:
        """Return the sums of ``V * max(0, z - knot)``, as (d, knots, m)."""
        cells = self._between(1, V)
        cells[:, :-1] += self._gaps * self.totals(V)[:, 1:]
        return _from_the_right(cells)

    def squares(self, V: Array) -> tuple[Array, Array]:
        """Return the sums of ``V * hinge ** 2`` and of ``V * hinge * linear term``."""
        products, cells = self.products(V), self._between(2, V)
        cells[:, :-1] += self._gaps * (2 * products[:, 1:] + self._gaps * self.totals(V)[:, 1:])
        squares = _from_the_right(cells)
        return squares, squares + (self.knots - self.knots[:, :1])[:, :, None] * products

    def _between(self, power: int, V: Array) -> Array:
        return (self._powers[power] @ V).reshape(*self.knots.shape, -1)


def _from_the_right(cells: Array) -> Array:
    return np.cumsum(cells[:, ::-1], axis=1)[:, ::-1]


def spaced_knots(z: Array, span: int) -> Array:
    """Return every ``span``-th of the sorted values ``z``, once each and without the two ends."""
    ordered = np.sort(z)
    knots = np.unique(ordered[(len(z) - 1) % span // 2 :: span])
    return knots[(knots > ordered[0]) & (knots < ordered[-1])]
