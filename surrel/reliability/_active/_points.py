"""Points in the three sets of coordinates that the surrogates use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import Array
from ...probability import RandomVector
from ._hyper import Form

_FURTHEST = 1e3  # sigmas in scaled units, which only very heavy tails reach


@dataclass(frozen=True)
class Points:
    """The same points in standard space, physical units, and scaled physical units; each (n, d)."""

    U: Array
    X: Array
    P: Array

    @cached_property
    def trends(self) -> Array:
        """The features of the trends in u, x, u^2 and |u|^2, side by side, d columns each."""
        size = 2 * np.sqrt(self.U.shape[1])
        squares = (self.U**2 - 1) / 3
        radial = np.broadcast_to(squares.sum(axis=1, keepdims=True) * 2 / size, squares.shape)
        return np.hstack([self.U, self.P, squares, radial]) / size

    @cached_property
    def grams(self) -> Array:
        """The five trend terms between all pairs, each with its constant 1; shape (5, n n)."""
        grams = [part @ part.T for part in np.hsplit(self.trends, 4)]
        return 1 + np.array([*grams, grams[0] ** 2]).reshape(5, -1)

    def coordinates(self, form: Form) -> Array:
        """Return those in which the kernel of ``form`` measures distances."""
        return self.P if form.physical else self.U

    def __reduce__(self) -> tuple[type, tuple[Array, Array, Array]]:
        return Points, (self.U, self.X, self.P)  # without what is cached


class Frame:
    """Makes points of a random vector. Scaled units put the median at 0, and one sigma near 1."""

    def __init__(self, inputs: RandomVector) -> None:
        self.inputs = inputs
        quantiles = [
            RandomVector({name: marginal}).from_standard([[-1.0], [0.0], [1.0]])[:, 0]
            for name, marginal in inputs.marginals.items()
        ]
        low, self._median, high = np.transpose(quantiles)
        self._sigma = (high - low) / 2

    def standard(self, U: Array) -> Points:
        """Return the points with the standard coordinates ``U``."""
        return self._points(U, self.inputs.from_standard(U))

    def physical(self, X: Array) -> Points:
        """Return the points with the physical coordinates ``X``."""
        # The edge of a bounded variable lies infinitely far out, and nothing is lost nearer in.
        return self._points(np.clip(self.inputs.to_standard(X), -12, 12), X)

    def _points(self, U: Array, X: Array) -> Points:
        return Points(U, X, np.clip((X - self._median) / self._sigma, -_FURTHEST, _FURTHEST))
