"""Correlation functions, as functions of the exponent h = -1/2 sum_j |u_j - v_j|^p_j.

Here u = z / length_scale, and p_j = 2 for all but the power-exponential kernel. The forms are those
of Rasmussen and Williams (2006), Gaussian Processes for Machine Learning, section 4.2.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from .._radial import exponent


class Kernel(NamedTuple):
    """A correlation k(h) and its slope dk/dh. Both may overwrite their argument."""

    value: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    has_power: bool = False


def _exponential(h: Array) -> Array:
    return np.exp(h, out=h)


def _minus_distance(h: Array, factor: float) -> Array:
    """Return -a = -sqrt(factor) |u - v| in place."""
    np.sqrt(np.abs(h, out=h), out=h)
    h *= -np.sqrt(2 * factor)
    return h


def _matern32(h: Array) -> Array:
    """Return (1 + a) exp(-a), with a = sqrt(3) |u - v|."""
    decay = np.exp(_minus_distance(h, 3))
    decay *= np.subtract(1, h, out=h)
    return decay


def _matern32_slope(h: Array) -> Array:
    """Return 3 exp(-a)."""
    return np.multiply(_exponential(_minus_distance(h, 3)), 3, out=h)


def _matern52(h: Array) -> Array:
    """Return (1 + a + a^2 / 3) exp(-a), with a = sqrt(5) |u - v|."""
    factor = h * (-10 / 3)
    factor -= _minus_distance(h, 5)
    factor += 1
    factor *= _exponential(h)
    return factor


def _matern52_slope(h: Array) -> Array:
    """Return 5/3 (1 + a) exp(-a)."""
    h *= 5 / 3
    return np.multiply(_matern32(h), 5 / 3, out=h)


KERNELS = {
    "gaussian": Kernel(_exponential, _exponential),
    "power_exponential": Kernel(_exponential, _exponential, has_power=True),
    "matern32": Kernel(_matern32, _matern32_slope),
    "matern52": Kernel(_matern52, _matern52_slope),
}


def kernel_exponent(U: Array, V: Array, power: Array | None) -> Array:
    """Return h between the rows of ``U`` and of ``V``, as shape (len(U), len(V))."""
    if power is None:
        return exponent(U, V)
    h = np.zeros((len(U), len(V)))
    for _, term in power_terms(U, V, power):
        h += term
    h *= -0.5
    return h


def power_terms(U: Array, V: Array, power: Array) -> Iterator[tuple[Array, Array]]:
    """Yield log|u_j - v_j| and |u_j - v_j|^p_j for each column j, in buffers that are reused."""
    logs, term = np.empty((2, len(U), len(V)))
    for u, v, p in zip(U.T, V.T, power, strict=True):
        np.abs(np.subtract(u[:, None], v, out=logs), out=logs)
        logs += 1e-100
        np.log(logs, out=logs)
        yield logs, _exponential(np.multiply(logs, p, out=term))
