"""The Nataf model: the Gaussian copula that gives stated Pearson correlations.

With a and b the normalised Hermite coefficients of two marginals' maps, Mehler's formula gives
their Pearson correlation as the polynomial ``sum_k a_k b_k r**k`` in the copula correlation r.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from numpy.typing import ArrayLike
from scipy import optimize

from .._checks import check_number, listed
from .._typing import Array
from ._maps import marginal_map
from ._marginals import Marginal

Correlation: TypeAlias = Mapping[tuple[str, str], float] | ArrayLike | None

_N_NODES = 96


def pearson_matrix(correlation: Correlation, names: Sequence[str]) -> Array:
    """Return the checked matrix that pairs, a matrix or a labelled DataFrame stand for."""
    if correlation is None:
        return np.eye(len(names))
    if isinstance(correlation, Mapping):
        return _from_pairs(correlation, names)
    if hasattr(correlation, "loc") and set(getattr(correlation, "columns", ())) == set(names):
        correlation = correlation.loc[list(names), list(names)]
    matrix = np.array(correlation, dtype=float)
    if matrix.shape != (len(names), len(names)):
        raise ValueError(f"correlation must have shape {(len(names),) * 2}; got {matrix.shape}.")
    if not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise ValueError("correlation must be symmetric with ones on its diagonal, and no NaN.")
    return matrix


def _from_pairs(pairs: Mapping[tuple[str, str], float], names: Sequence[str]) -> Array:
    matrix = np.eye(len(names))
    for pair, value in pairs.items():
        if not (isinstance(pair, tuple) and len(pair) == len(set(pair) & set(names)) == 2):
            raise ValueError(f"correlation takes pairs of two of {listed(names)}; got {pair!r}.")
        if pairs.get((pair[1], pair[0]), value) != value and np.isfinite(value):
            raise ValueError(f"The correlation of {pair!r} is given twice, with different values.")
        i, j = map(names.index, pair)
        matrix[i, j] = matrix[j, i] = check_number(f"correlation[{pair!r}]", value)
    return matrix


def copula_factor(pearson: Array, marginals: Mapping[str, Marginal]) -> Array:
    """Return the lower Cholesky factor of the copula's correlation matrix."""
    names = list(marginals)
    coefficients = cache(lambda i: _hermite_coefficients(names[i], marginals[names[i]]))
    copula = np.eye(len(names))
    for i, j in zip(*np.nonzero(np.triu(pearson, 1)), strict=True):
        series = coefficients(i) * coefficients(j)
        least, most = polynomial.polyval([-1.0, 1.0], series)
        if not least + 1e-12 < pearson[i, j] < most - 1e-12:
            raise ValueError(
                f"The correlation of {names[i]!r} and {names[j]!r} cannot be {pearson[i, j]:g}: "
                f"with their marginals it lies strictly between {least:.4g} and {most:.4g}."
            )
        series[0] = -pearson[i, j]
        copula[i, j] = copula[j, i] = optimize.brentq(polynomial.polyval, -1, 1, args=(series,))
    try:
        return np.linalg.cholesky(copula).astype(float)
    except np.linalg.LinAlgError:
        raise ValueError(
            "The correlations contradict each other: the matrix of their Gaussian copula is not "
            f"positive definite (its least eigenvalue is {np.linalg.eigvalsh(copula)[0]:.3g})."
        ) from None


def _hermite_coefficients(name: str, marginal: Marginal) -> Array:
    variance = marginal.variance() if hasattr(marginal, "variance") else marginal.var()
    if not np.isfinite(variance):
        raise ValueError(f"{name!r} has no finite variance, so it has no Pearson correlation.")
    nodes, projection = _hermite_projection()
    coefficients = marginal_map(marginal).from_standard(nodes) @ projection
    coefficients[0] = 0.0
    return coefficients / np.linalg.norm(coefficients)


@cache
def _hermite_projection() -> tuple[Array, Array]:
    """Return Gauss-Hermite nodes, and the matrix from values there to orthonormal coefficients."""
    nodes, weights = hermite_e.hermegauss(_N_NODES)
    basis = hermite_e.hermevander(nodes, _N_NODES - 1)
    return nodes, weights[:, None] * basis / np.sqrt(weights @ basis**2)
