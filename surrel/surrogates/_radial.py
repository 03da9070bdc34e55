"""Sums of radial functions, the inner loop of Kriging, RBF networks and kernel regression.

Every function here is of the exponent h = -|u - c|^2 / 2, for a point u and a centre c. Matrices
have a row for each centre and a column for each point.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from .._typing import Array
from ._blocks import blocks, scratch

# So many entries (1.6 MB) stay in cache between passes, yet threads seldom wait for the GIL.
CACHED_ENTRIES = 200_000


def exponent(centres: Array, U: Array) -> Array:
    """Return h from the differences, exact to rounding, as shape (n, m)."""
    h = cdist(centres, U, "sqeuclidean")
    h *= -0.5
    return h


def exponent_blocks(
    centres: Array,
    Z: Array,
    scale: Array,
    *,
    factor: float = 1.0,
    exact: bool = False,
    least_rows: int = 32,
) -> Iterator[tuple[slice, Array]]:
    """Yield slices of the rows of U = scale Z with ``factor`` h, in a buffer free to overwrite.

    Unless ``exact``, h = c.u - |c|^2 / 2 - |u|^2 / 2 comes from a single matrix product. That is
    several times faster, but is off by about eps |c|^2, so that h may be slightly positive.
    """
    n = len(centres)
    size = max(least_rows, CACHED_ENTRIES // max(n, 1) // 8 * 8)
    if exact:
        for rows in blocks(len(Z), size):
            yield rows, factor * exponent(centres, scale * Z[rows])
        return
    left = np.column_stack([centres, -0.5 * np.square(centres).sum(axis=1), np.full(n, -0.5)])
    left *= factor
    n_entries, n_right = n * min(size, len(Z)), (Z.shape[1] + 2) * len(Z)
    with scratch(n_entries + n_right) as buffer:
        right = buffer[n_entries:].reshape(Z.shape[1] + 2, len(Z))
        U = np.multiply(Z.T, scale[:, None], out=right[:-2])
        right[-2] = 1.0
        np.einsum("ij,ij->j", U, U, out=right[-1])
        for rows in blocks(len(Z), size):
            m = rows.stop - rows.start
            yield rows, np.matmul(left, right[:, rows], out=buffer[: n * m].reshape(n, m))


def product_error(centres: Array, weights: Array) -> float:
    """Return about how far the matrix product in `exponent_blocks` moves a weighted sum."""
    return float(np.finfo(float).eps * np.linalg.norm(np.square(centres).sum(axis=1) * weights))


def radial_gradient(centres: Array, U: Array, slopes: Array, weights: Array) -> Array:
    """Return the gradient of sum_i w_i f(h_i) at ``U`` as shape (m, d), from the slopes f'(h)."""
    return slopes.T @ (weights[:, None] * centres) - (weights @ slopes)[:, None] * U
