"""How well given hyperparameters explain a mode's margins, with the gradient of that."""

import numpy as np
from scipy.linalg import lapack

from ..._typing import Array
from ...surrogates._kriging._kernels import KERNELS
from ...surrogates._radial import exponent
from ._hyper import Hyper, above_diagonal
from ._points import Points
from ._warp import Warp

JITTER = 1e-11  # of the prior variance


class Margins:
    """The margins ``g`` at the finished runs, in units of their typical size."""

    def __init__(self, points: Points, g: Array) -> None:
        size = np.abs(g)
        self.points = points
        self.unit = np.maximum(np.median(size, axis=0), 1e-9 * size.max(axis=0) + 1e-200)
        self.scaled = g / self.unit


class Factors:
    """The covariance of the runs, factorised as L L', and the margins solved with it."""

    def __init__(self, margins: Margins, hyper: Hyper) -> None:
        self.margins, self.hyper = margins, hyper
        _, trends, warp, _ = hyper.parts()
        self.trends, self.metric = np.exp(trends), hyper.metric()
        self.warp = Warp(*warp.tolist()) if hyper.form.warped else None

        n = len(margins.scaled)
        self._Z = margins.points.coordinates(hyper.form) @ self.metric
        self._exponent = exponent(self._Z, self._Z)
        K = KERNELS[hyper.form.kernel].value(self._exponent.copy())
        K += (self.trends @ margins.points.grams).reshape(n, n)
        K += 1
        K.flat[:: n + 1] *= 1 + JITTER * n**0.5
        L = lapack.dpotrf(K.T, lower=True, overwrite_a=True)[0]
        self._half_log_det = np.log(L.diagonal()).sum()
        self.L_inverse = lapack.dtrtri(L, lower=True, overwrite_c=True)[0]

        w = self.warp.forward(margins.scaled) if self.warp else margins.scaled
        self.mean = w.sum(axis=0) / n
        white = self.L_inverse @ (w - self.mean)
        self.weights = self.L_inverse.T @ white
        self.squares = (white * white).sum(axis=0) + 1e-100

    def cost(self) -> tuple[float, Array]:
        """Return minus the log posterior with s^2 at its best, and its gradient.

        Each derivative through the covariance K is tr(M dK) / 2.
        """
        t, a, n = self.margins.scaled, self.weights, len(self.weights)
        cost, gradient = self.hyper.penalty()
        cost += n / 2 * np.log(self.squares / n) + self._half_log_det
        lengths, trends, warp, shears = self.hyper.parts(gradient)
        pull = a * (n / self.squares)
        M = self.L_inverse.T @ self.L_inverse - a[:, None] * pull
        M.flat[:: n + 1] *= 1 + JITTER * n**0.5
        trends += self.trends * (self.margins.points.grams @ M.ravel()) / 2

        M *= KERNELS[self.hyper.form.kernel].slope(self._exponent.copy())
        by_Z = self._Z * M.sum(axis=1)[:, None] - M @ self._Z
        lengths += (self._Z * by_Z).sum(axis=0)
        if self.hyper.form.sheared:
            by_entry = self.margins.points.coordinates(self.hyper.form).T @ by_Z
            shears -= (by_entry * self.metric.diagonal())[above_diagonal(self.hyper.d)]
        if self.warp:
            stretch, by_warp = self.warp.stretch_and_gradient(t, pull - pull.sum() / n)
            cost -= stretch
            warp += by_warp
        return float(cost), gradient
