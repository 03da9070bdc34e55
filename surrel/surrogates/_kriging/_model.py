"""A factorised single-output Kriging model on plain arrays."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack

from ..._typing import Array
from .._blocks import blocks, scratch
from .._polynomial import polynomial_basis, polynomial_gradient
from .._radial import CACHED_ENTRIES, exponent_blocks, product_error, radial_gradient
from ._kernels import KERNELS, kernel_exponent, power_terms
from ._likelihood import Parameters, factorise, prepare


class KrigingModel:
    """Universal Kriging with given hyperparameters. It validates nothing and starts no threads.

    With the correlations k(z) to the points and the trend's basis f(z), in the notation of
    `_likelihood` (Sacks, Welch, Mitchell and Wynn 1989),

        mean = f' b + k' P y,
        variance = s^2 (1 - |L^-1 k|^2 + |T^-T f - Q' L^-1 k|^2).

    Parameters
    ----------
    Z : ndarray of shape (n, d)
        The points, scaled to about [-1, 1].
    y : ndarray of shape (n,)
        The values there.
    parameters : Parameters
        The hyperparameters, such as those of an earlier model.
    kernel, trend : str
        As for `KrigingRegressor`.
    weight : ndarray of shape (n,), optional
        The noise variance of each point is divided by its weight.

    Attributes
    ----------
    parameters : Parameters
        As given.
    variance : float
        The s^2 of the predictions. Unless it is given, it is the larger of the likeliest value
        and that which gives the leave-one-out residuals unit variance (Bachoc 2013), in case the
        kernel is wrong. Then s is multiplied by 1 + 5 / (n - p), an empirical allowance for taking
        s and the length scales from the same few points.
    noise : float
        The standard deviation of the noise at unit weight.
    log_likelihood : float
        The restricted log-likelihood.
    """

    def __init__(
        self,
        Z: Array,
        y: Array,
        parameters: Parameters,
        *,
        kernel: str = "gaussian",
        trend: str = "constant",
        weight: Array | None = None,
    ) -> None:
        sample = prepare(Z, y, weight, kernel, trend)
        factors = factorise(sample, parameters)
        self.parameters, self.kernel = parameters, kernel
        self.log_likelihood = float(factors.log_likelihood)
        self.noise = float(np.sqrt(parameters.nugget * factors.variance))
        self._terms, self._jitter = sample.terms, factors.jitter
        self._points = sample.Z / parameters.length_scale

        solved = blas.dtrsm(
            1.0, factors.L, np.column_stack([factors.Q, factors.residual]), lower=1, trans_a=1
        )
        self._weights, self._to_trend = solved[:, -1].copy(), solved[:, :-1].T.copy()
        self._T_inverse = np.triu(lapack.dtrtri(factors.T)[0])
        self._coefficients = blas.dtrsv(factors.T, factors.trend)
        self._L_inverse = lapack.dtrtri(factors.L, lower=True, overwrite_c=True)[0]

        # The diagonal of P is zero at a point that alone determines a term of the trend.
        diagonal = np.einsum("ij,ij->j", self._L_inverse, self._L_inverse)
        self._precision = np.maximum(diagonal - np.square(self._to_trend).sum(0), 1e-12 * diagonal)
        estimate = max(factors.variance, np.mean(self._weights**2 / self._precision))
        widening = 1 + 5 / max(len(y) - len(self._terms), 1)
        self.variance = parameters.variance or float(estimate * widening**2)
        blur = np.sqrt((factors.jitter + parameters.nugget) * factors.variance)
        self._is_exact = product_error(self._points, self._weights) > blur

    def predict(self, Z: Array) -> Array:
        """Return the mean at ``Z`` of shape (m, d), as shape (m,)."""
        mean = np.dot(polynomial_basis(Z, self._terms), self._coefficients)
        for rows, k in self._correlations(Z):
            mean[rows] += self._weights @ k
        return mean

    def predict_with_std(self, Z: Array) -> tuple[Array, Array]:
        """Return the mean and the standard deviation of the noise-free value, each (m,)."""
        basis = polynomial_basis(Z, self._terms)
        mean, share = np.dot(basis, self._coefficients), np.ones(len(Z))
        white_basis, panels = np.dot(self._T_inverse.T, basis.T), self._panels()
        for rows, k in self._correlations(Z, least_rows=512):
            with scratch(k.shape[1] * (len(k) + len(white_basis) + 1)) as buffer:
                products = buffer.reshape(-1, k.shape[1])
                for start, panel in panels:
                    np.matmul(panel, k[: panel.shape[1]], out=products[start : start + len(panel)])
                white, (pull,), trend = np.split(products, [len(k), len(k) + 1])
                mean[rows] += pull
                from_trend = _column_squares(white_basis[:, rows] - trend)
                share[rows] += from_trend - _column_squares(white)
        return mean, np.sqrt(self.variance * np.maximum(share, self._jitter))

    def covariance(self, Z: Array) -> Array:
        """Return the covariance among the values at ``Z`` of shape (m, d), as shape (m, m)."""
        kernel = KERNELS[self.kernel]
        U, power = Z / self.parameters.length_scale, self.parameters.power
        k = kernel.value(kernel_exponent(self._points, U, power))
        white = self._L_inverse @ k
        trend = (polynomial_basis(Z, self._terms) @ self._T_inverse).T - self._to_trend @ k
        share = kernel.value(kernel_exponent(U, U, power))
        share -= white.T @ white
        share += trend.T @ trend
        np.fill_diagonal(share, np.maximum(share.diagonal(), self._jitter))
        share *= self.variance
        return share

    def gradient(self, Z: Array) -> Array:
        """Return the gradient of the mean at ``Z`` of shape (m, d), as shape (m, d)."""
        U, power = Z / self.parameters.length_scale, self.parameters.power
        by_u = np.empty_like(U)
        for rows, h in self._exponents(Z):
            slopes = KERNELS[self.kernel].slope(h)
            if power is None:
                by_u[rows] = radial_gradient(self._points, U[rows], slopes, self._weights)
                continue
            for j, (logs, _) in enumerate(power_terms(self._points, U[rows], power)):
                side = np.sign(self._points[:, j, None] - U[rows, j])
                by_h = 0.5 * power[j] * side * np.exp((power[j] - 1) * logs)
                by_u[rows, j] = self._weights @ (slopes * by_h)
        trend = polynomial_gradient(Z, self._terms, self._coefficients)
        return trend + by_u / self.parameters.length_scale

    def leave_one_out(self) -> tuple[Array, Array]:
        """Return each y less its prediction from the others, and that residual's std.

        These are (P y)_i / P_ii and s / sqrt(P_ii) (Dubrule 1983): the trend is fitted afresh,
        and the hyperparameters are kept.
        """
        return self._weights / self._precision, np.sqrt(self.variance / self._precision)

    def _panels(self) -> list[tuple[int, Array]]:
        """Return [L^-1; P y; Q' L^-1] as bands of rows, each with its first and less its zeros.

        Unlike SciPy's trmm, products with them release the GIL. Taller bands waste more work, but
        let BLAS run nearer its peak.
        """
        n = len(self._points)
        *bands, last = blocks(n, 48 * (1 + min(n // 500, 3)))
        foot = np.vstack([self._L_inverse[last], self._weights, self._to_trend])
        return [*((b.start, self._L_inverse[b, : b.stop]) for b in bands), (last.start, foot)]

    def _correlations(self, Z: Array, least_rows: int = 32) -> Iterator[tuple[slice, Array]]:
        """Yield slices of the rows of ``Z`` with their k, of shape (n, rows)."""
        if self.kernel == "gaussian":
            # exp2 is a tenth faster than exp, and the change of base is free in the product.
            in_base_two = self._exponents(Z, least_rows, factor=np.log2(np.e))
            return ((rows, np.exp2(h, out=h)) for rows, h in in_base_two)
        return ((rows, KERNELS[self.kernel].value(h)) for rows, h in self._exponents(Z, least_rows))

    def _exponents(
        self, Z: Array, least_rows: int = 32, factor: float = 1.0
    ) -> Iterator[tuple[slice, Array]]:
        scales, power = self.parameters.length_scale, self.parameters.power
        if power is None:
            return exponent_blocks(
                self._points,
                Z,
                1 / scales,
                factor=factor,
                exact=self._is_exact,
                least_rows=least_rows,
            )
        slices = blocks(len(Z), max(least_rows, CACHED_ENTRIES // 4 // len(self._points)))
        return ((rows, kernel_exponent(self._points, Z[rows] / scales, power)) for rows in slices)


def _column_squares(A: Array) -> Array:
    return np.einsum("ij,ij->j", A, A)
