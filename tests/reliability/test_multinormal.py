import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import log_ndtr, ndtr

from surrel.reliability._design_points._multinormal import (
    Region,
    ditlevsen_bounds,
    probability,
    union_index,
)


def split(region):
    return [Region(alpha[None], beta[None]) for alpha, beta in zip(*region, strict=True)]


@pytest.mark.parametrize("k", [2, 5, 12])
@pytest.mark.parametrize("rho", [0, 0.3, 0.9, 0.9999])
@pytest.mark.parametrize("beta", [-1.0, 3.0, 8.0])
def test_equally_correlated_planes_against_dunnett_and_sobels_integral(k, rho, beta):
    planes = Region(np.c_[np.full(k, rho**0.5), np.eye(k) * (1 - rho) ** 0.5], np.full(k, beta))
    t = np.linspace(-10, 20, 12_001)
    z, density = (beta - rho**0.5 * t) / (1 - rho) ** 0.5, stats.norm.pdf(t)
    series = np.trapezoid(density * -np.expm1(k * log_ndtr(z)), t)
    parallel = np.trapezoid(density * ndtr(-z) ** k, t)
    assert ndtr(-union_index(split(planes))) == pytest.approx(series, rel=1e-3, abs=0)
    assert probability(planes) == pytest.approx(parallel, rel=1e-2, abs=0)


@given(seed=st.integers(0, 10_000), k=st.integers(2, 8), d=st.integers(2, 5), wedges=st.booleans())
def test_any_union_against_a_sample_and_within_its_bounds(seed, k, d, wedges):
    rng = np.random.default_rng(seed)
    regions = [
        Region(stats.uniform_direction(d).rvs(n, random_state=rng), rng.uniform(-0.5, 2.5, n))
        for n in rng.integers(1, 4 if wedges else 2, k)
    ]
    U = rng.standard_normal((50_000, d))
    share = np.mean(np.max([region.depth(U) for region in regions], axis=0) > 0)
    pf, (low, high) = ndtr(-union_index(regions)), ditlevsen_bounds(regions)
    assert pf == pytest.approx(share, abs=4.5 * np.sqrt(pf / len(U)) + 2e-5)
    assert low * 0.995 <= pf <= high * 1.005


def test_more_planes_than_dimensions():
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    planes = Region(np.c_[np.cos(angles), np.sin(angles)], np.full(40, 4.0))
    turn = np.linspace(0, np.pi / 40, 1001)
    exact = np.exp(-8 / np.cos(turn) ** 2).mean()
    assert ndtr(-union_index(split(planes))) == pytest.approx(exact, rel=1e-3)
