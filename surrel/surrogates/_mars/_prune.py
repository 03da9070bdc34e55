"""The backward pass, and least squares on the terms that it keeps."""

import math

import numpy as np
from scipy.linalg import solve_triangular

from ..._typing import Array
from ._spline import Spline, Term, basis, columns_of

# A residual variance below this share of the output's is rounding.
EXACT = 1e-20


def complexity(terms: list[Term], penalty: float) -> float:
    """Return the degrees of freedom: 1 a term, and half a knot's penalty if it was searched for.

    The constant and the plain linear terms are there without a search.
    """
    n_searched = sum(len(term) > 1 or any(f.sign for f in term) for term in terms)
    return len(terms) + penalty * n_searched / 2


def gcv(mse: float, freedom: float, n_rows: int) -> float:
    """Return the generalised cross-validation error, ``mse / (1 - freedom / n) ** 2``."""
    return mse / (1 - freedom / n_rows) ** 2 if freedom < n_rows else math.inf


def prune(
    terms: list[Term], Z: Array, y: Array, weight: Array, penalty: float, allow_linear: bool
) -> list[Term]:
    """Shed one term after another at the least loss, and return the set of least GCV.

    A term goes by being dropped, or by joining its mirror image in one linear factor.
    """
    R = _triangle(terms, Z, y, weight)
    kept, best, least = list(terms), terms, math.inf
    while True:
        score = gcv(max(R[-1, -1] ** 2, EXACT), complexity(kept, penalty), len(Z))
        if score <= least:
            best, least = list(kept), score
        if len(kept) == 1:
            return best
        # The constraint a.coef = 0 adds (a.coef) ** 2 / a'inv(B'B)a to the sum of squares.
        pairs = [j for j in range(2, len(kept)) if allow_linear and _mirrors(kept[j - 1], kept[j])]
        inverse = solve_triangular(R[:-1, :-1], np.eye(len(kept)), check_finite=False)
        moves = np.vstack([inverse[1:], *(inverse[j - 1] + inverse[j] for j in pairs)])
        move = int(np.argmin((moves @ R[:-1, -1]) ** 2 / np.sum(moves**2, axis=1)))
        gone = [*range(1, len(kept)), *pairs][move]
        if move >= len(kept) - 1:
            *parent, hinge = kept[gone - 1]
            kept[gone - 1] = (*parent, hinge._replace(sign=0))
            R[:, gone - 1] -= R[:, gone]
        del kept[gone]
        R = np.asarray(np.linalg.qr(np.delete(R, gone, axis=1), mode="r"))


def _mirrors(first: Term, second: Term) -> bool:
    return first[-1].sign == 1 and second == (*first[:-1], first[-1]._replace(sign=-1))


def gcv_of(terms: list[Term], Z: Array, y: Array, weight: Array, penalty: float) -> float:
    """Return the GCV of the least-squares fit, also of terms that depend on each other."""
    R = _triangle(terms, Z, y, weight)
    return gcv(_least_squares(R[:, :-1], R[:, -1])[1], complexity(terms, penalty), len(Z))


def fit_spline(terms: list[Term], Z: Array, y: Array, weight: Array, penalty: float) -> Spline:
    """Return the least-squares spline, with the error that each column's terms take away."""
    R = _triangle(terms, Z, y, weight)
    coef, mse = _least_squares(R[:, :-1], R[:, -1])
    importance = np.zeros(Z.shape[1])
    for column in {factor.column for term in terms for factor in term}:
        others = [j for j, term in enumerate(terms) if column not in columns_of(term)]
        importance[column] = max(_least_squares(R[:, others], R[:, -1])[1] - mse, 0.0)
    return Spline(terms, coef, gcv(mse, complexity(terms, penalty), len(Z)), importance)


def _triangle(terms: list[Term], Z: Array, y: Array, weight: Array) -> Array:
    """Return R of the weighted ``[basis, y] = QR``, which holds all that least squares needs."""
    root = np.sqrt(weight / weight.sum())
    return np.asarray(np.linalg.qr(np.c_[basis(terms, Z), y] * root[:, None], mode="r"))


def _least_squares(B: Array, y: Array) -> tuple[Array, float]:
    length = np.linalg.norm(B, axis=0)
    coef = np.linalg.lstsq(B / length, y)[0] / length
    return coef, float(np.sum((y - B @ coef) ** 2))
