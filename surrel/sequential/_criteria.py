"""Infill criteria: each scores the candidates, and the highest score is run next."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr

from .._typing import Array
from ._state import DesignState

Criterion: TypeAlias = Callable[[DesignState], Array]

GOOD_R2 = 0.975


def variance(state: DesignState) -> Array:
    """Score by the predicted variance; several outputs count in units of their own spread."""
    spread = state.y.std(axis=0)
    relative = state.std / np.where(spread > 0, spread, 1)
    return (relative**2).reshape(len(relative), -1).sum(axis=1)


def expected_improvement(state: DesignState) -> Array:
    """Score by E[max(min(y) - Y, 0)] (Jones, Schonlau and Welch, 1998)."""
    mean, std = least_output(state)
    return std * _expected_excess((state.y.min() - mean) / std)


def jin_jung(state: DesignState) -> Array:
    """Score by variance until R2 reaches 0.975, then by expected improvement (Santana, 2021)."""
    return expected_improvement(state) if state.history[-1]["r2"] >= GOOD_R2 else variance(state)


def u_function(state: DesignState) -> Array:
    """Score by -U = -|mean| / std, the doubt about the sign (Echard, Gayton and Lemaire, 2011)."""
    mean, std = least_output(state)
    return -np.abs(mean) / std


def expected_feasibility(state: DesignState) -> Array:
    """Score by E[max(2 std - |Y|, 0)] (Bichon et al., 2008).

    The tent under the expectation is a second difference of ramps.
    """
    mean, std = least_output(state)
    z = -np.abs(mean) / std
    return std * (_expected_excess(z + 2) - 2 * _expected_excess(z) + _expected_excess(z - 2))


CRITERIA: dict[str, Criterion] = {
    "variance": variance,
    "expected_improvement": expected_improvement,
    "jin_jung": jin_jung,
    "u": u_function,
    "eff": expected_feasibility,
}


def least_output(state: DesignState) -> tuple[Array, Array]:
    """Return the mean and a positive std of the output that is predicted least."""
    mean, std = (values.reshape(len(values), -1) for values in (state.mean, state.std))
    least = np.arange(len(mean)), mean.argmin(axis=1)
    return mean[least], np.maximum(std[least], 1e-12 * np.abs(state.y).max() + 1e-100)


def _expected_excess(z: Array) -> Array:
    """Return E[max(z + N, 0)] for a standard normal N."""
    return z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
