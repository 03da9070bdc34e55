import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

from surrel.doe import uniform_design


def test_it_beats_the_lattice_of_hoffbauer_and_antonio():
    published = (np.outer(np.arange(1, 28), [1, 11, 15, 25]) % 28 - 0.5) / 27
    assert qmc.discrepancy(published) == pytest.approx(0.00544, abs=1e-5)
    assert qmc.discrepancy(uniform_design([(0, 1)] * 4, 27)) < qmc.discrepancy(published)


@pytest.mark.parametrize(("n", "d"), [(13, 2), (20, 9), (50, 3)])
def test_it_is_more_even_than_halton_points(n, d):
    halton = np.median([qmc.discrepancy(qmc.Halton(d, rng=s).random(n)) for s in range(9)])
    assert qmc.discrepancy(uniform_design([(0, 1)] * d, n)) < 0.8 * halton


@given(st.integers(1, 5), st.integers(1, 12))
def test_it_is_a_latin_hypercube_and_always_the_same(d, spare):
    n = d + spare
    X = uniform_design([(0, n)] * d, n)
    np.testing.assert_allclose(np.sort(X, axis=0).T, np.tile(np.arange(n) + 0.5, (d, 1)))
    np.testing.assert_array_equal(X, uniform_design([(0, n)] * d, n))


@pytest.mark.parametrize("n", [3, 1001])
def test_sizes_out_of_range_are_refused(n):
    with pytest.raises(ValueError, match="n must be an integer from 4 to 1,000"):
        uniform_design([(0, 1)] * 3, n)
