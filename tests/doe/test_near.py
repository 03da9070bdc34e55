import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrel.doe import sample_near_limit_state
from surrel.evaluation import LimitState
from surrel.probability import RandomVector, normal


def standard(d):
    return RandomVector({f"u{j}": normal(mean=0, std=1) for j in range(d)})


@given(st.integers(1, 9), st.integers(0, 40), st.sampled_from([-2.0, 0.0, 3.0, 5.0]))
def test_every_run_is_returned_and_there_are_exactly_n(d, spare, beta):
    seen = []

    def g(U):
        seen.append(U)
        return beta - U.sum(axis=1) / np.sqrt(d)

    X, y = sample_near_limit_state(g, standard(d), 6 * d + spare, random_state=spare)
    assert X.shape == (6 * d + spare, d)
    np.testing.assert_array_equal(X, np.vstack(seen))
    np.testing.assert_allclose(y, g(X))


@pytest.mark.parametrize("d", [2, 12])
def test_points_gather_on_both_sides_of_a_curved_limit_state(d):
    X, _ = sample_near_limit_state(
        lambda U: np.exp(4) - np.exp(U[:, 0]), standard(d), 600, random_state=0
    )
    assert np.mean(X[-300:, 0]) == pytest.approx(4, abs=0.3)
    assert np.abs(X[:150].mean(axis=0)).max() < 0.3


def test_each_mode_is_returned_and_visited():
    _, G = sample_near_limit_state(lambda U: 3 - U, standard(2), 200, random_state=0)
    assert G.shape == (200, 2)
    assert (G <= 0).sum(axis=0).min() > 10


def test_crashes_and_infinite_margins_are_kept():
    def g(u0, u1):
        return np.where(u1 > 2, np.nan, np.where(u0 < -1, np.inf, 3 - u0))

    X, y = sample_near_limit_state(LimitState(g, on_error="skip"), standard(2), 80, random_state=0)
    assert np.isfinite(X).all()
    np.testing.assert_array_equal(y, g(*X.T))


def test_a_model_that_never_fails_warns():
    with pytest.warns(UserWarning, match="None of 6 directions met g = 0"):
        X, _ = sample_near_limit_state(lambda U: np.ones(len(U)), standard(2), 20, random_state=0)
    assert len(X) == 20


def test_too_few_runs_are_refused():
    with pytest.raises(ValueError, match="n must be an integer from 18"):
        sample_near_limit_state(lambda U: U[:, 0], standard(3), 10)
