"""A monotone map of a margin that keeps its zero, so that it is easier to learn.

    w(t) = (asinh(rate cosh(skew) t + sinh(skew)) - skew) / rate

has unit slope at 0. A small rate leaves t as it is; with no skew a large one flattens steep walls
on both sides; and a skew far from 0 gives ln(1 + rate t) or -ln(1 - rate t), which turn ratios and
products into sums.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._typing import Array


class Warp(NamedTuple):
    """The map, by the logarithm of its rate and its skew."""

    log_rate: float
    skew: float

    def forward(self, t: Array) -> Array:
        """Return w(t)."""
        return (np.arcsinh(self._inner(t)) - self.skew) * math.exp(-self.log_rate)

    def inverse(self, w: Array) -> Array:
        """Return the t of w."""
        rate = np.exp(self.log_rate)
        inner = np.sinh(np.clip(rate * w + self.skew, -200, 200))
        return (inner - np.sinh(self.skew)) / (rate * np.cosh(self.skew))

    def stretch_and_gradient(self, t: Array, by_w: Array) -> tuple[float, Array]:
        """Return S = sum ln w'(t), and the gradient of ``by_w @ w - S`` in the two parameters.

        S makes likelihoods under different warps comparable.
        """
        rate, sinh, cosh = math.exp(self.log_rate), math.sinh(self.skew), math.cosh(self.skew)
        inner = self._inner(t)
        root = np.hypot(1, inner)
        by_inner = (by_w / rate + inner / root) / root
        along, total = by_inner @ t * rate, by_inner.sum()
        by_rate = cosh * along - by_w @ self.forward(t)
        by_skew = sinh * along + cosh * total - by_w.sum() / rate - len(t) * sinh / cosh
        return len(t) * math.log(cosh) - float(np.log(root).sum()), np.array([by_rate, by_skew])

    def _inner(self, t: Array) -> Array:
        return math.exp(self.log_rate) * math.cosh(self.skew) * t + math.sinh(self.skew)
