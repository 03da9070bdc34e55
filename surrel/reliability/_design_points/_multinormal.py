"""The probability of unions and intersections of half-spaces in standard normal space.

Everything here is deterministic, and keeps its relative accuracy far into the tail.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtr, ndtri, owens_t
from scipy.stats import qmc

from ..._typing import Array
from .._problem import beta_of

HORIZON = 37.5  # Phi(-37.5) is about the least positive float.
_N_POINTS = 2048
_NEGLIGIBLE = 1e-8  # as a share of the likeliest region's probability
_DEPENDENT = 1e-6  # A normal that sticks out of the span of others by less lies in it.


class Region(NamedTuple):
    """The points u with ``alphas @ u >= betas``; the rows of ``alphas`` are unit vectors."""

    alphas: Array
    betas: Array

    def __invert__(self) -> "Region":
        """Return the region on the other side of every plane."""
        return Region(-self.alphas, -self.betas)

    def depth(self, U: Array) -> Array:
        """Return how far each point lies inside; it is negative outside."""
        return np.min(U @ self.alphas.T - self.betas, axis=1)

    def pulls(self) -> Array:
        """Return the weights of the normals that sum to its nearest point; zeros if it is empty.

        This is Lawson and Hanson's least-distance problem.
        """
        system = np.vstack([self.alphas.T, np.clip(self.betas, -1e6, 1e6)])
        weights, residual = nnls(system, np.eye(len(system))[-1], maxiter=100 * len(self.betas))
        return weights / residual**2 if residual > 1e-7 else np.zeros_like(weights)


def intersection(regions: Sequence[Region]) -> Region:
    """Return the points that all regions share."""
    return Region(np.vstack([r.alphas for r in regions]), np.hstack([r.betas for r in regions]))


def union_index(regions: Sequence[Region]) -> float:
    """Return -Phi^-1 of the probability that a point lies in at least one region."""
    if not (regions := _likeliest_first(regions)):
        return np.inf
    planes = [region for region in regions if len(region.betas) == 1]
    wedges = [region for region in regions if len(region.betas) > 1]
    if not wedges and (len(planes) == 1 or planes[0].betas[0] == -np.inf):
        return float(planes[0].betas[0])
    if not wedges and planes[0].betas[0] < 0:  # Survival is the rarer event.
        return -beta_of(probability(~intersection(planes)))
    # Each region adds what lies in none before it.
    total = 0.0
    for i, region in enumerate(planes + wedges):
        total += probability(region, (planes + wedges)[:i])
    return beta_of(min(total, 1.0))


def ditlevsen_bounds(regions: Sequence[Region]) -> tuple[float, float]:
    """Return Ditlevsen's (1979) bounds on a union's probability, from those of its pairs."""
    if not (regions := _likeliest_first(regions)):
        return 0.0, 0.0
    alphas, betas = intersection(regions)
    if len(betas) == len(regions):
        single = ndtr(-betas)
        pairs = np.tril(_both(betas[:, None], betas, alphas @ alphas.T), -1)
    else:
        single = np.array([probability(region) for region in regions])
        pairs = np.zeros((len(regions), len(regions)))
        for i, j in zip(*np.tril_indices(len(regions), -1), strict=True):
            pairs[i, j] = probability(intersection([regions[i], regions[j]]))
    low = np.maximum(single - pairs.sum(axis=1), 0).sum()
    return float(low), float(np.clip((single - pairs.max(axis=1)).sum(), low, 1))


def probability(region: Region, without: Sequence[Region] = ()) -> float:
    """Return the probability of a region, less what it shares with the regions ``without``.

    This is Genz's (1992) separation of variables on fixed Sobol points. In a basis that makes the
    normals triangular, each coordinate is drawn from the interval that the earlier ones leave it,
    tilted towards where the later planes need it (after Botev, 2017).
    """
    if len(region.betas) == 1 and not without:
        return float(ndtr(-region.betas[0]))
    planes = [~other for other in without if len(other.betas) == 1]
    wedges = [other for other in without if len(other.betas) > 1]
    pulls = np.hstack([region.pulls(), np.zeros(len(planes))])
    region = intersection([region, *planes])
    order, basis = _triangular_basis(region, wedges)
    factors, betas, pulls = region.alphas[order] @ basis.T, region.betas[order], pulls[order]
    last = len(basis) - 1 - np.argmax(np.abs(factors[:, ::-1]) > _DEPENDENT / 10, axis=1)
    cube, Z, weights = _sobol(len(basis)), np.zeros((len(basis), _N_POINTS)), np.ones(_N_POINTS)
    for k in range(len(basis)):
        slopes = factors[last == k, k]
        limits = (betas[last == k, None] - factors[last == k, :k] @ Z[:k]) / slopes[:, None]
        limits -= (tilt := np.clip(pulls[last > k] @ factors[last > k, k], -10, 10))
        above = ndtr(-limits[slopes > 0].max(axis=0)) if (slopes > 0).any() else 1.0
        beyond = ndtr(-limits[slopes < 0].min(axis=0)) if (slopes < 0).any() else 0.0
        width = np.maximum(above - beyond, 0.0)
        weights *= width
        if wedges or k < len(basis) - 1:
            Z[k] = tilt - ndtri(np.clip(beyond + cube[k] * width, 1e-320, 1 - 1e-16))
            weights *= np.exp(tilt * (tilt / 2 - Z[k])) if tilt else 1.0
    for other in wedges:
        weights *= Region(other.alphas @ basis.T, other.betas).depth(Z.T) < 0
    return float(weights.mean())


def _triangular_basis(region: Region, others: Sequence[Region]) -> tuple[np.ndarray, Array]:
    """Order the planes, the most binding first, and orthonormalise their normals."""
    first = np.argmax(region.betas)
    cosines = region.alphas @ region.alphas[first]
    gaps = region.betas - cosines * (max(region.betas[first], 0.0) + 0.3)
    binding = gaps / np.sqrt(np.maximum(1 - cosines**2, 1e-12))
    binding[first] = np.inf
    order = np.argsort(-binding, kind="stable")
    rest = np.vstack([region.alphas[order], *(other.alphas for other in others)])
    basis = []
    for row in rest:
        if (length := np.sqrt(row @ row)) > _DEPENDENT:
            basis.append(row / length)
            rest -= np.outer(rest @ basis[-1], basis[-1])
    return order, np.array(basis)


def _likeliest_first(regions: Sequence[Region]) -> list[Region]:
    """Sort the regions, and drop those that are negligible or repeat another."""
    regions = [region for region in regions if region.betas.max() < np.inf]
    chances = np.array([probability(region) for region in regions])
    kept: list[Region] = []
    for i in np.lexsort(([region.betas.max() for region in regions], -chances)):
        if chances[i] >= _NEGLIGIBLE * chances.max() and not any(
            _repeats(regions[i], other) for other in kept
        ):
            kept.append(regions[i])
    return kept


def _repeats(region: Region, other: Region) -> bool:
    return (
        len(region.betas) == len(other.betas)
        and all(map(partial(math.isclose, abs_tol=_DEPENDENT), region.betas, other.betas))
        and np.abs(region.alphas - other.alphas).max() < _DEPENDENT
    )


def _both(a: Array, b: Array, rho: Array) -> Array:
    """Return P(Z1 > a, Z2 > b) for standard normals of correlation ``rho`` (Owen, 1956)."""
    a, b = (np.where(x == 0, 1e-100, np.clip(x, -40, 40)) for x in (a, b))
    rho = np.clip(rho, -1 + 1e-15, 1 - 1e-15)
    sine = np.sqrt(1 - rho**2)
    owen = owens_t(a, (b - rho * a) / (a * sine)) + owens_t(b, (a - rho * b) / (b * sine))
    both = (ndtr(-a) + ndtr(-b)) / 2 - owen - (a * b < 0) / 2
    return np.clip(both, 0, ndtr(-np.maximum(a, b)))


@lru_cache(maxsize=64)
def _sobol(n_dimensions: int) -> Array:
    """Return Sobol points of shape (n_dimensions, n), moved to the middles of their cells."""
    points = qmc.Sobol(n_dimensions, scramble=False).random(_N_POINTS)
    return np.ascontiguousarray(points.T) + 0.5 / _N_POINTS
