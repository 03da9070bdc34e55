"""The restricted likelihood of a Kriging model, and its analytic gradient.

The data are y ~ N(F b, s^2 R), with the trend's basis F and R = K + diag(jitter + nugget / weight).
With b integrated out (Patterson and Thompson 1971), m = n - p and
P = R^-1 - R^-1 F (F' R^-1 F)^-1 F' R^-1,

    -2 log L = m log(2 pi s^2) + y' P y / s^2 + log|R| + log|F' R^-1 F|,

which is least at s^2 = y' P y / m. Only SciPy's BLAS is called on large matrices: NumPy brings a
second copy, and the idle threads of either would spin against the other's.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ..._typing import Array, Indices
from .._polynomial import polynomial_basis, supported_terms
from ._kernels import KERNELS, kernel_exponent, power_terms

TRENDS = {"constant": 0, "linear": 1, "quadratic": 2}
EPS = float(np.finfo(float).eps)
# The variance that the jitter may add to a point, as a fraction of that of y.
MAX_BLUR = 5e-10
# Less jitter would interpolate more closely, but by weights so large that predictions get ragged.
LEAST_JITTER = 2e-13


class Parameters(NamedTuple):
    """The hyperparameters of a Kriging model.

    Attributes
    ----------
    length_scale : ndarray of shape (d,)
        In the units of the points.
    power : ndarray of shape (d,) or None
        The exponents of the power-exponential kernel.
    nugget : float
        The variance of the noise at unit weight, over that of the process.
    variance : float or None
        The variance of the process, or None to estimate it in closed form.
    """

    length_scale: Array
    power: Array | None = None
    nugget: float = 0.0
    variance: float | None = None


class Sample(NamedTuple):
    """Training data, with all that does not depend on the hyperparameters."""

    Z: Array
    y: Array
    spread: float  # the variance of y, kept above its rounding error
    weight: Array
    kernel: str
    terms: Indices
    basis: Array


class Factors(NamedTuple):
    """The factorisation R = L L', L^-1 F = Q T, and what follows from it."""

    L: Array
    Q: Array
    T: Array
    trend: Array  # Q' L^-1 y, which is T b
    residual: Array  # L^-1 (y - F b)
    jitter: float
    variance: float
    log_likelihood: float


def prepare(Z: Array, y: Array, weight: Array | None, kernel: str, trend: str) -> Sample:
    """Choose the trend terms that leave two points to judge the error."""
    terms = supported_terms(Z, TRENDS[trend], spare=2)
    weight = np.ones(len(y)) if weight is None else weight
    spread = y.var() + (1e3 * EPS * y.mean()) ** 2 + 1e-200
    return Sample(Z, y, spread, weight, kernel, terms, polynomial_basis(Z, terms))


def factorise(sample: Sample, parameters: Parameters, K: Array | None = None) -> Factors:
    """Return the factors and the likelihood; ``K`` is the correlation matrix, if it is at hand."""
    if K is None:
        K = KERNELS[sample.kernel].value(_exponent(sample, parameters))
    n, p = sample.basis.shape
    L, jitter = _cholesky(K, parameters.nugget / sample.weight)
    white = blas.dtrsm(1.0, L, np.column_stack([sample.basis, sample.y]), lower=True)
    reflectors, scales = lapack.dgeqrf(white[:, :p])[:2]
    Q = lapack.dorgqr(reflectors, scales)[0]
    T = reflectors[:p]  # Only its upper triangle is ever read.
    trend = white[:, p] @ Q
    residual = white[:, p] - Q @ trend
    # A trend that fits exactly leaves only rounding, which must not steer the search.
    squares = residual @ residual + 1e-18 * n * sample.spread
    m = max(n - p, 1)
    # Without a cap, a huge variance would turn the jitter into noise and end the interpolation.
    variance = parameters.variance or min(squares / m, MAX_BLUR * sample.spread / jitter)
    log_det = 2 * (np.log(L.diagonal()).sum() + np.log(np.abs(T.diagonal())).sum())
    log_likelihood = -0.5 * (m * np.log(2 * np.pi * variance) + squares / variance + log_det)
    return Factors(L, Q, T, trend, residual, jitter, variance, log_likelihood)


def likelihood_with_gradient(sample: Sample, parameters: Parameters) -> tuple[float, Array]:
    """Return log L and its gradient in the log length scales, the powers if any, and log nugget.

    Each derivative is tr(W dR) / 2, with W = a a' / s^2 - P and a = P y. If the variance is given,
    the last derivative is taken at a fixed noise, that is, with ``variance * nugget`` held.
    """
    kernel = KERNELS[sample.kernel]
    h = _exponent(sample, parameters)
    if kernel.slope is kernel.value:
        K = slope = kernel.value(h)
    else:
        K, slope = kernel.value(h.copy()), kernel.slope(h)
    factors = factorise(sample, parameters, K)
    scaled = factors.residual / np.sqrt(factors.variance)
    low_rank = blas.dtrsm(1.0, factors.L, np.column_stack([factors.Q, scaled]), lower=1, trans_a=1)
    inverse = lapack.dpotri(factors.L, lower=True, overwrite_c=True)[0]
    W = blas.dsyrk(1.0, low_rank, beta=-1.0, c=inverse, lower=True, overwrite_c=True)

    by_nugget = 0.5 * parameters.nugget * (W.diagonal() / sample.weight).sum()
    if parameters.variance:
        by_nugget += 0.5 * (len(scaled) - len(factors.T) - scaled @ scaled)
    W *= slope.T
    np.fill_diagonal(W, 0.0)
    by_kernel = _kernel_gradient(W, sample.Z / parameters.length_scale, parameters.power)
    return factors.log_likelihood, np.append(by_kernel, by_nugget)


def _kernel_gradient(M: Array, U: Array, power: Array | None) -> Array:
    """Return sum_{i>k} M_ik dh_ik for each parameter of h, where ``M`` is strictly lower."""
    if power is None:
        # The sum of M_ik (u_i - u_k)^2 expands into products, with no n x n x d array.
        products = blas.dsymm(1.0, M, np.column_stack([U, np.ones(len(U))]), lower=True)
        return np.einsum("ij,ij->j", U, U * products[:, -1:] - products[:, :-1])
    sums = np.empty((2, len(power)))
    for j, (logs, term) in enumerate(power_terms(U, U, power)):
        term *= M.T
        sums[:, j] = power[j] * term.sum(), -np.einsum("ij,ij->", term, logs)
    return 0.5 * sums.ravel()


def _exponent(sample: Sample, parameters: Parameters) -> Array:
    U = sample.Z / parameters.length_scale
    return kernel_exponent(U, U, parameters.power)


def _cholesky(K: Array, noise: Array) -> tuple[Array, float]:
    """Return the lower factor of K + diag(jitter + noise), and the small jitter that it took."""
    jitter = LEAST_JITTER + len(K) * EPS
    while jitter < 1:
        R = K.copy().T
        np.fill_diagonal(R, 1 + jitter + noise)
        L, failed = lapack.dpotrf(R, lower=True, overwrite_a=True)
        if not failed:
            return L, jitter
        jitter *= 10
    raise np.linalg.LinAlgError("The correlation matrix cannot be factorised; check the points.")
