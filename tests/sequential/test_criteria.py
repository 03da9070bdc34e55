import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from surrel import DesignState
from surrel.sequential._criteria import CRITERIA


def state(mean, std, r2=0.0):
    y, points = np.array([0.5, 2.0]), np.zeros((2, 1))
    return DesignState(None, points, y, points, np.array(mean), np.array(std), [{"r2": r2}])


def expectation(function, mean, std, low, high):
    return integrate.quad(lambda y: function(y) * stats.norm.pdf(y, mean, std), low, high)[0]


@given(st.floats(-2, 2), st.floats(0.3, 2))
def test_closed_forms_match_quadrature(mean, std):
    improvement = expectation(lambda y: 0.5 - y, mean, std, -15, 0.5)
    feasibility = expectation(lambda y: 2 * std - abs(y), mean, std, -2 * std, 2 * std)
    assert CRITERIA["expected_improvement"](state([mean], [std])) == pytest.approx(
        improvement, abs=1e-7
    )
    assert CRITERIA["eff"](state([mean], [std])) == pytest.approx(feasibility, abs=1e-7)


def test_u_looks_at_the_least_mode():
    assert CRITERIA["u"](state([[3.0, -1.0]], [[0.1, 0.5]])) == -2


@pytest.mark.parametrize(("r2", "best"), [(0.97, 0), (0.98, 1)])
def test_jin_jung_turns_from_variance_to_improvement(r2, best):
    assert CRITERIA["jin_jung"](state([9.0, 0.0], [1.0, 0.1], r2)).argmax() == best


@pytest.mark.parametrize("name", CRITERIA)
def test_a_certain_prediction_scores_a_number(name):
    assert np.isfinite(CRITERIA[name](state([0.0, 1.0], [0.0, 0.0]))).all()
