"""A monotone map of a margin that keeps its zero, so that it is easier to learn.

    w(t) = (asinh(rate cosh(skew) t + sinh(skew)) - skew) / rate

has unit slope at 0. A small rate leaves t as it is; with no skew a large one flattens steep walls
on both sides; and a skew far from 0 gives ln(1 + rate t) or -ln(1 - rate t), which turn ratios and
products into sums.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array


class Warp(NamedTuple):
    """The map, by the logarithm of its rate and its skew."""

    log_rate: float
    skew: float

    def forward(self, t: Array) -> Array:
        """Return w(t)."""
        return (np.arcsinh(self._inner(t)) - self.skew) * np.exp(-self.log_rate)

    def inverse(self, w: Array) -> Array:
        """Return the t of w."""
        rate = np.exp(self.log_rate)
        inner = np.sinh(np.clip(rate * w + self.skew, -200, 200))
        return (inner - np.sinh(self.skew)) / (rate * np.cosh(self.skew))

    def log_slope(self, t: Array) -> float:
        """Return the sum of ln w'(t), which makes likelihoods under different warps comparable."""
        return float(np.sum(np.log(np.cosh(self.skew) / np.hypot(1, self._inner(t)))))

    def derivatives(self, t: Array) -> tuple[Array, Array]:
        """Return those of w, (2, n), and of ``log_slope``, (2,), in the two parameters."""
        rate, inner = np.exp(self.log_rate), self._inner(t)
        root = np.hypot(1, inner)
        by_inner = np.array(
            [inner - np.sinh(self.skew), rate * np.sinh(self.skew) * t + np.cosh(self.skew)]
        )
        by_w = by_inner / (root * rate) - [self.forward(t), np.full(len(t), 1 / rate)]
        return by_w, [0, len(t) * np.tanh(self.skew)] - by_inner @ (inner / root**2)

    def _inner(self, t: Array) -> Array:
        return np.exp(self.log_rate) * np.cosh(self.skew) * t + np.sinh(self.skew)
