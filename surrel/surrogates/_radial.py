"""Sums of radial functions, the inner loop of Kriging, RBF networks and kernel regression.

Every function here is of the exponent h = -|u - c|^2 / 2, for a point u and a centre c. Matrices
have a row for each centre and a column for each point.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from .._typing import Array
from ._blocks import blocks

# Half a megabyte of entries stays in the second-level cache between the passes over it.
CACHED_ENTRIES = 65536


def exponent(centres: Array, U: Array) -> Array:
    """Return h from the differences, exact to rounding, as shape (n, m)."""
    h = cdist(centres, U, "sqeuclidean")
    h *= -0.5
    return h


def exponent_blocks(
    centres: Array, U: Array, *, exact: bool = False, least_rows: int = 32
) -> Iterator[tuple[slice, Array]]:
    """Yield slices of the rows of ``U`` with their h, in one buffer that the caller may overwrite.

    Unless ``exact``, h = c.u - |c|^2 / 2 - |u|^2 / 2 comes from a single matrix product. That is
    several times faster, but is off by about eps |c|^2, so that h may be slightly positive.
    """
    n = len(centres)
    size = max(least_rows, CACHED_ENTRIES // n // 8 * 8)
    if exact:
        for rows in blocks(len(U), size):
            yield rows, exponent(centres, U[rows])
        return
    left, right = _augmented(centres, -1), _augmented(U, -2)
    buffer = np.empty(n * min(size, len(U)))
    for rows in blocks(len(U), size):
        out = buffer[: n * (rows.stop - rows.start)].reshape(n, -1)
        yield rows, np.matmul(left, right[rows].T, out=out)


def product_error(centres: Array, weights: Array) -> float:
    """Return about how far the matrix product in `exponent_blocks` moves a weighted sum."""
    return float(np.finfo(float).eps * np.linalg.norm(np.square(centres).sum(axis=1) * weights))


def radial_gradient(centres: Array, U: Array, slopes: Array, weights: Array) -> Array:
    """Return the gradient of sum_i w_i f(h_i) at ``U`` as shape (m, d), from the slopes f'(h)."""
    return slopes.T @ (weights[:, None] * centres) - (weights @ slopes)[:, None] * U


def _augmented(U: Array, at: int) -> Array:
    """Return ``U`` with two more columns: -|u|^2 / 2 at index ``at``, and ones."""
    out = np.ones((len(U), U.shape[1] + 2))
    out[:, :-2] = U
    out[:, at] = -0.5 * np.einsum("ij,ij->i", U, U)
    return out
