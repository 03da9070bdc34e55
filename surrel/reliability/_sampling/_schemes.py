"""Ways to draw a block of standard normal points. Each point alone is exactly standard normal."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from ..._typing import Array

_SOBOL_BITS = 30


def plain(n: int, d: int, rng: np.random.Generator) -> Array:
    """Draw independent points, with each variable contiguous in memory."""
    return rng.standard_normal((d, n)).T


def antithetic(n: int, d: int, rng: np.random.Generator) -> Array:
    """Draw pairs of points, u and -u."""
    half = rng.standard_normal((d, (n + 1) // 2))
    return np.hstack([half, -half]).T[:n]


def latin_hypercube(n: int, d: int, rng: np.random.Generator) -> Array:
    """Draw one point from each of n equally likely strata of every variable."""
    return ndtri(qmc.LatinHypercube(d, rng=rng).random(n))


def sobol(n: int, d: int, rng: np.random.Generator) -> Array:
    """Draw the start of a freshly scrambled Sobol sequence."""
    corners = qmc.Sobol(d, bits=_SOBOL_BITS, rng=rng).random_base2((n - 1).bit_length())[:n]
    return ndtri(corners + 0.5 ** (_SOBOL_BITS + 1))  # The middle of a cell is never 0.


SCHEMES: dict[str, Callable[[int, int, np.random.Generator], Array]] = {
    "plain": plain,
    "antithetic": antithetic,
    "latin_hypercube": latin_hypercube,
    "sobol": sobol,
}
