"""A Gaussian process for one failure mode, made to be sound with very few runs.

The warped margin has the covariance

    s^2 (k(|A'(b - b')|) + v1 u.u' + v2 x.x' + v3 (u^2 - 1).(u'^2 - 1) + v4 (u.u')^2 + 1 + sum v),

where u is a point in standard space, x the same point in scaled physical units, and b either. With
the trends in the covariance, the likelihood weighs them like any other hyperparameter, and they
need no more runs than they have terms. Weak priors keep the first fits tame.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._typing import Array
from ...surrogates._kriging._kernels import KERNELS
from ...surrogates._radial import exponent
from ._points import Points
from ._warp import Warp

_JITTER = 1e-11  # of the prior variance
_TREND_PRIOR = np.array([0.0, -1.0, -3.0, -2.0])  # ln v, give or take 5
_WARP_COST = 2.0  # what a warp must gain in log-likelihood


class Form(NamedTuple):
    """The discrete choices of a process."""

    kernel: str = "gaussian"
    warped: bool = False
    sheared: bool = False  # whether the axes of the kernel may lie askew
    physical: bool = False  # whether the kernel measures distances in physical units


@dataclass(frozen=True)
class Hyper:
    """The continuous choices, as one vector: ln lengths (d), ln v (4), the warp (2), shears."""

    form: Form
    d: int
    vector: Array

    @classmethod
    def default(cls, form: Form, d: int) -> "Hyper":
        """Return the centre of the prior."""
        shears = np.zeros(d * (d - 1) // 2 if form.sheared else 0)
        return cls(form, d, np.r_[np.full(d, _usual_length(d)), _TREND_PRIOR, -0.5, 0, shears])

    def parts(self, vector: Array | None = None) -> tuple[Array, Array, Array, Array]:
        """Return views of the lengths, trends, warp and shears, of this vector or another."""
        v, d = self.vector if vector is None else vector, self.d
        return v[:d], v[d : d + 4], v[d + 4 : d + 6], v[d + 6 :]

    def bounds(self) -> list[tuple[float, float]]:
        """Return the range of each entry."""
        ranges = [(-2.5, 6.0)] * self.d + [(-12.0, 14.0)] * 4 + [(-4.0, 5.0), (-3.0, 3.0)]
        return ranges + [(-20.0, 20.0)] * (len(self.vector) - len(ranges))

    def metric(self) -> Array:
        """Return A: a unit triangle of shears, over the lengths."""
        lengths, _, _, shears = self.parts()
        triangle = np.eye(self.d)
        if self.form.sheared:
            triangle[np.triu_indices(self.d, 1)] = shears
        return triangle * np.exp(-lengths)

    def penalty(self) -> tuple[float, Array]:
        """Return minus the log prior, with a price for each extra freedom, and its gradient."""
        lengths, trends, warp, shears = self.parts()
        level = lengths.mean()
        off, unusual = lengths - level, level - _usual_length(self.d)
        trends, warp = trends - _TREND_PRIOR, warp * self.form.warped
        squares = off @ off + unusual**2 / 1.5 + trends @ trends / 25 + warp @ warp / 9
        price = _WARP_COST * self.form.warped + 3 * len(shears) ** 0.75
        gradient = np.concatenate([off + unusual / 1.5 / self.d, trends / 25, warp / 9, shears])
        return (squares + shears @ shears) / 2 + price, gradient


def _usual_length(d: int) -> float:
    return 1 + np.log(d) / 2


@dataclass
class Runs:
    """The points of the finished runs, with what all fits to them share."""

    points: Points
    grams: Array = field(init=False)  # the four trend terms, flattened

    def __post_init__(self) -> None:
        grams = [features @ features.T for features in np.hsplit(self.points.trends, 3)]
        self.grams = np.array([*grams, grams[0] ** 2]).reshape(4, -1)


class Process:
    """The process with given hyperparameters, conditioned on the margins ``g`` of the runs.

    Its predictions are of the warped margin, which has the sign of the margin. An unwarped process
    takes ``g`` of shape (n, m) too, to look at many modes at once.
    """

    def __init__(self, runs: Runs, g: Array, hyper: Hyper) -> None:
        self.points, self.hyper = runs.points, hyper
        _, trends, warp, _ = hyper.parts()
        self._warp = Warp(*warp) if hyper.form.warped else None
        self._trends, self._metric = np.exp(trends), hyper.metric()
        self._unit = np.maximum(np.median(np.abs(g), axis=0), 1e-9 * np.abs(g).max(axis=0) + 1e-200)
        self._scaled, n = g / self._unit, len(g)

        K = KERNELS[hyper.form.kernel].value(self._exponent())
        K += (self._trends @ runs.grams).reshape(n, n) + self._level
        K.flat[:: n + 1] += _JITTER * np.sqrt(n) * K.diagonal()
        L = lapack.dpotrf(K, lower=True)[0]
        self._half_log_det = np.log(L.diagonal()).sum()
        self._L_inverse = lapack.dtrtri(L, lower=True)[0]

        w = self.warped(g)
        self._mean = w.mean(axis=0)
        white = self._L_inverse @ (w - self._mean)
        self._weights = self._L_inverse.T @ white
        self._squares = np.square(white).sum(axis=0) + 1e-100

    def warped(self, g: Array) -> Array:
        """Return margins on the scale of the predictions."""
        return self._warp.forward(g / self._unit) if self._warp else g / self._unit

    def unwarped(self, w: Array) -> Array:
        """Return predictions as margins."""
        return self._unit * (self._warp.inverse(w) if self._warp else w)

    def predict(self, points: Points) -> Array:
        """Return the mean."""
        return self._mean + self._prior(self.points, points).T @ self._weights

    def predict_with_std(self, points: Points) -> tuple[Array, Array]:
        """Return the mean and the standard deviation."""
        k = self._prior(self.points, points)
        white, prior = self._L_inverse @ k, self._prior_variance(points)
        share = np.maximum(prior - np.einsum("ij,ij->j", white, white), _JITTER * prior / 10)
        std = np.multiply.outer(np.sqrt(share), np.sqrt(self._variance()))
        return self._mean + k.T @ self._weights, std

    def covariance(self, points: Points) -> Array:
        """Return the covariance among ``points``, up to a factor."""
        white = self._L_inverse @ self._prior(self.points, points)
        K = self._prior(points, points) - white.T @ white
        floor = _JITTER * self._prior_variance(points)
        np.fill_diagonal(K, np.maximum(K.diagonal(), 0) + floor)
        return K

    def cost(self) -> float:
        """Return minus the log posterior of the hyperparameters, with s^2 at its best."""
        n = len(self._scaled)
        stretch = self._warp.log_slope(self._scaled) if self._warp else 0.0
        fit = n / 2 * np.log(self._squares / n) + self._half_log_det
        return float(fit - stretch + self.hyper.penalty()[0])

    def cost_gradient(self, runs: Runs) -> Array:
        """Return the gradient of :meth:`cost`; each entry for K is tr(M dK) / 2."""
        n, a, gradient = len(self._scaled), self._weights, self.hyper.penalty()[1]
        lengths, trends, warp, shears = self.hyper.parts(gradient)
        M = self._L_inverse.T @ self._L_inverse - np.outer(a, a * (n / self._squares))
        on_diagonal = (runs.grams[:, :: n + 1] + 1) @ M.diagonal() * (_JITTER * np.sqrt(n))
        trends += self._trends * (runs.grams @ M.ravel() + M.sum() + on_diagonal) / 2

        M *= KERNELS[self.hyper.form.kernel].slope(self._exponent())
        Z = self._coordinates(self.points)
        pull = Z * M.sum(axis=1)[:, None] - M @ Z
        lengths += np.einsum("ij,ij->j", Z, pull)
        if self.hyper.form.sheared:
            by_entry = self._frame(self.points).T @ pull * self._metric.diagonal()
            shears -= by_entry[np.triu_indices(len(lengths), 1)]
        if self._warp:
            by_value, by_stretch = self._warp.derivatives(self._scaled)
            warp += by_value @ (a - a.mean()) * (n / self._squares) - by_stretch
        return gradient

    @property
    def _level(self) -> float:
        return 1 + self._trends.sum()

    def _variance(self) -> Array:
        """Return s^2: by the likelihood or by leave-one-out, whichever is more cautious."""
        precision = np.einsum("ij,ij->j", self._L_inverse, self._L_inverse)
        left_out = np.mean(self._weights.T**2 / precision, axis=-1)
        return np.maximum(self._squares / max(len(precision) - 2, 1), left_out)

    def _frame(self, points: Points) -> Array:
        return points.P if self.hyper.form.physical else points.U

    def _coordinates(self, points: Points) -> Array:
        return self._frame(points) @ self._metric

    def _exponent(self) -> Array:
        Z = self._coordinates(self.points)
        return exponent(Z, Z)

    def _prior(self, A: Points, B: Points) -> Array:
        Y, Z = self._coordinates(A), self._coordinates(B)
        h = Y @ Z.T
        h -= np.square(Y).sum(axis=1)[:, None] / 2
        h -= np.square(Z).sum(axis=1) / 2
        K = KERNELS[self.hyper.form.kernel].value(h)
        d = self.hyper.d
        K += A.trends * np.repeat(self._trends[:3], d) @ B.trends.T
        K += (A.trends[:, :d] * np.sqrt(self._trends[3]) @ B.trends[:, :d].T) ** 2
        K += self._level
        return K

    def _prior_variance(self, points: Points) -> Array:
        squares = [np.einsum("ij,ij->i", part, part) for part in np.hsplit(points.trends, 3)]
        return 1 + self._level + self._trends @ [*squares, squares[0] ** 2]
