"""Radial basis functions of r = |shape (z - c)|, written in the exponent h = -r^2 / 2."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._typing import Array


class Basis(NamedTuple):
    """A function f(h), which may overwrite h, its slope df/dh, and whether its width matters."""

    value: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    has_shape: bool


def _gaussian(h: Array) -> Array:
    """Return exp(-r^2)."""
    h *= 2
    return np.exp(h, out=h)


def _inverse_multiquadric(h: Array) -> Array:
    """Return 1 / sqrt(1 + r^2)."""
    np.sqrt(np.subtract(0.5, h, out=h), out=h)
    return np.divide(np.sqrt(0.5), h, out=h)


def _log_square(h: Array) -> Array:
    """Return log(r^2), finite at r = 0."""
    square = h * -2
    np.maximum(square, 1e-300, out=square)
    return np.log(square, out=square)


def _thin_plate(h: Array) -> Array:
    """Return r^2 log(r)."""
    h *= _log_square(h)
    return np.negative(h, out=h)


def _cubic(h: Array) -> Array:
    """Return r^3."""
    np.abs(h, out=h)
    h *= 2
    h *= np.sqrt(h)
    return h


BASES = {
    "gaussian": Basis(_gaussian, lambda h: 2 * _gaussian(h), True),
    "inverse_multiquadric": Basis(
        _inverse_multiquadric, lambda h: _inverse_multiquadric(h) ** 3, True
    ),
    "thin_plate": Basis(_thin_plate, lambda h: -1 - _log_square(h), False),
    "cubic": Basis(_cubic, lambda h: -3 * np.sqrt(2 * np.abs(h)), False),
}
