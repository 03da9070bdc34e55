"""Stress-strength interference: the exact pf of two independent variables."""

import numpy as np
from scipy.special import ndtr

from ._maps import marginal_map
from ._marginals import Marginal
from ._vector import RandomVector

_EDGES = np.linspace(-37, 37, 149)  # of the panels, in standard space


def interference(*, strength: Marginal, stress: Marginal) -> float:
    """Return the probability that the strength is at most the stress, for independent ones.

    ``pf = integral of F_strength(s) f_stress(s) ds``, by Gauss's rule on panels that span at most
    half a standard normal unit of either variable. So it keeps its relative accuracy in the far
    tail, and when one variable scatters far less than the other.

    Parameters
    ----------
    strength, stress : continuous SciPy distributions

    Examples
    --------
    >>> from surrel import normal
    >>> pf = interference(strength=normal(mean=10, std=0.6), stress=normal(mean=7, std=0.8))
    >>> round(pf, 8)
    0.0013499
    """
    RandomVector({"strength": strength, "stress": stress})  # Checks both.
    resistance, load = marginal_map(strength), marginal_map(stress)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    with np.errstate(divide="ignore", over="ignore"):
        theirs = load.to_standard(resistance.from_standard(_EDGES))
        edges = np.union1d(_EDGES, np.clip(theirs, _EDGES[0], _EDGES[-1]))
        halves = np.diff(edges)[:, None] / 2
        u = (edges[:-1, None] + halves * (1 + nodes)).ravel()
        fails = ndtr(resistance.to_standard(load.from_standard(u)))
    density = np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi)
    return min(float((halves * weights).ravel() @ (density * fails)), 1.0)
