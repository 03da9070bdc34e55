import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from surrel.doe import latin_hypercube
from surrel.probability import RandomVector, lognormal, normal


@given(st.integers(1, 30), st.integers(1, 6), st.integers(0, 100))
def test_every_interval_holds_one_point(n, d, seed):
    X = latin_hypercube([(0, n)] * d, n, random_state=seed)
    np.testing.assert_allclose(np.sort(X, axis=0).T, np.tile(np.arange(n) + 0.5, (d, 1)))


@pytest.mark.parametrize(("n", "d"), [(10, 3), (20, 2), (40, 9), (300, 4)])
def test_points_lie_further_apart_than_in_the_best_of_many_random_hypercubes(n, d):
    engine = qmc.LatinHypercube(d, scramble=False, rng=0)
    best = max(pdist(engine.random(n)).min() for _ in range(100))
    assert pdist(latin_hypercube([(0, 1)] * d, n, random_state=0)).min() > 1.05 * best


def test_random_inputs_are_stratified_by_probability():
    inputs = RandomVector({"R": lognormal(mean=200, cov=0.1), "S": normal(mean=5, std=2)})
    X = latin_hypercube(inputs, 8, random_state=0)
    for column, marginal in zip(X.T, inputs.marginals.values(), strict=True):
        np.testing.assert_allclose(np.sort(marginal.cdf(column)), (np.arange(8) + 0.5) / 8)


def test_the_seed_decides_the_plan():
    first, again, other = (latin_hypercube([(0, 1)] * 3, 12, random_state=s) for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    "space", [[], None, "ab", (0, 1), [(1, 1)], [(0, np.inf)], ["12"], {"a": normal(mean=0, std=1)}]
)
def test_bad_space_is_refused(space):
    with pytest.raises(ValueError, match="space"):
        latin_hypercube(space, 5)


@pytest.mark.parametrize("n", [0, 2.5, 10**6])
def test_bad_size_is_refused(n):
    with pytest.raises(ValueError, match="n must be an integer from 1 to 100,000"):
        latin_hypercube([(0, 1)], n)
