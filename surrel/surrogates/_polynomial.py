"""Polynomials of degree up to two: the trend of Kriging and the tail of radial basis functions.

A term is a pair of indices into ``[1, z_1, ..., z_d]`` and stands for the product of the two.
"""

import numpy as np
from scipy.linalg import lapack

from .._typing import Array, Indices


def supported_terms(Z: Array, degree: int, *, spare: int) -> Indices:
    """Return the terms up to ``degree`` that the points ``Z`` determine, as shape (p, 2).

    Cross terms, then squares, then linear terms are given up until ``spare`` points are left over.
    So are single terms that depend on the others there, such as a square on a two-level plan.
    """
    n, d = Z.shape
    sizes = [1, 1 + d, 1 + 2 * d, (d + 1) * (d + 2) // 2][: (1, 2, 4)[degree]]
    p = max((size for size in sizes if size + spare <= n), default=1)
    pairs = [(0, j) for j in range(d + 1)] + [(j, j) for j in range(1, d + 1)]
    if p > len(pairs):
        pairs += [(i, j) for i in range(1, d) for j in range(i + 1, d + 1)]
    terms = np.array(pairs[:p])
    if p == 1:
        return terms
    # Pivoting takes long columns first, so the lengths make it prefer the lower degrees.
    priority = 1e-2 ** np.count_nonzero(terms, axis=1)
    basis = polynomial_basis(Z, terms)
    basis *= priority / np.maximum(np.linalg.norm(basis, axis=0), np.finfo(float).tiny)
    triangle, pivots = lapack.dgeqp3(basis)[:2]
    is_independent = np.abs(triangle.diagonal()) > 1e-7 * priority[pivots - 1]
    return terms[np.sort(pivots[is_independent] - 1)]


def polynomial_basis(Z: Array, terms: Indices) -> Array:
    """Return the value of each term at each point, as shape (m, p)."""
    if len(terms) == 1:
        return np.ones((len(Z), 1))
    factors = np.ones((Z.shape[1] + 1, len(Z)))
    factors[1:] = Z.T
    return (factors[terms[:, 0]] * factors[terms[:, 1]]).T


def polynomial_gradient(Z: Array, terms: Indices, coefficients: Array) -> Array:
    """Return the gradient of a polynomial at each point, as shape (m, d)."""
    form = np.zeros((Z.shape[1] + 1, Z.shape[1] + 1))
    form[terms[:, 0], terms[:, 1]] = coefficients
    form = form + form.T
    return form[0, 1:] + Z @ form[1:, 1:]
