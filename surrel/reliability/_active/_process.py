"""Predictions of a mode's Gaussian process."""

import numpy as np

from ..._typing import Array
from ...surrogates._kriging._kernels import KERNELS
from ...surrogates._radial import exponent_blocks
from ._hyper import Hyper
from ._likelihood import JITTER, Factors, Margins
from ._points import Points


class Process:
    """The process with given hyperparameters, conditioned on the margins of the runs.

    Its predictions are of the warped margin, which has the sign of the margin. An unwarped process
    takes margins of shape (n, m) too, to look at many modes at once.
    """

    def __init__(self, margins: Margins, hyper: Hyper) -> None:
        factors = Factors(margins, hyper)
        self.hyper, self._points, self._unit = hyper, margins.points, margins.unit
        self._warp, self._trends, self._metric = factors.warp, factors.trends, factors.metric
        self._mean, self._weights, self._L_inverse = (
            factors.mean,
            factors.weights,
            factors.L_inverse,
        )
        # s^2 by the likelihood or by leave-one-out, whichever is more cautious.
        precision = np.square(factors.L_inverse).sum(axis=0)
        left_out = np.mean(factors.weights.T**2 / precision, axis=-1)
        self._variance = np.maximum(factors.squares / max(len(precision) - 2, 1), left_out + 1e-100)

    def warped(self, g: Array) -> Array:
        """Return margins on the scale of the predictions."""
        return self._warp.forward(g / self._unit) if self._warp else g / self._unit

    def unwarped(self, w: Array) -> Array:
        """Return predictions as margins."""
        return self._unit * (self._warp.inverse(w) if self._warp else w)

    def predict(self, points: Points) -> Array:
        """Return the mean."""
        return self._mean + self._prior(self._points, points).T @ self._weights

    def predict_with_std(self, points: Points) -> tuple[Array, Array]:
        """Return the mean and the standard deviation."""
        k = self._prior(self._points, points)
        white, prior = self._L_inverse @ k, self._prior_variance(points)
        share = np.maximum(prior - np.einsum("ij,ij->j", white, white), JITTER * prior / 10)
        std = np.multiply.outer(np.sqrt(share), np.sqrt(self._variance))
        return self._mean + k.T @ self._weights, std

    def covariance(self, points: Points) -> Array:
        """Return the covariance among ``points``, up to a factor."""
        white = self._L_inverse @ self._prior(self._points, points)
        K = self._prior(points, points) - white.T @ white
        np.fill_diagonal(K, np.maximum(K.diagonal(), 0) + JITTER * self._prior_variance(points))
        return K

    def _prior(self, A: Points, B: Points) -> Array:
        d, kernel = self.hyper.d, KERNELS[self.hyper.form.kernel]
        K = A.trends[:, :d] * np.sqrt(self._trends[-1]) @ B.trends[:, :d].T
        K *= K
        K += A.trends * np.repeat(self._trends[:-1], d) @ B.trends.T
        K += 1 + self._trends.sum()
        Y, Z = (points.coordinates(self.hyper.form) @ self._metric for points in (A, B))
        for columns, h in exponent_blocks(Y, Z, np.ones(d)):
            K[:, columns] += kernel.value(h)
        return K

    def _prior_variance(self, points: Points) -> Array:
        parts = points.trends.reshape(len(points.U), 4, -1)
        squares = np.einsum("ikj,ikj->ki", parts, parts)
        return 2 + self._trends @ (1 + np.vstack([squares, squares[0] ** 2]))
