import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr

from surrel import exponential, interference, normal, uniform


@given(beta=st.floats(-5, 30), ratio=st.floats(-4, 4))
def test_normals_of_any_beta_and_any_ratio_of_scatter(beta, ratio):
    strength = normal(mean=beta * np.hypot(1, 10**ratio), std=10**ratio)
    pf = interference(strength=strength, stress=normal(mean=0, std=1))
    assert pf == pytest.approx(ndtr(-beta), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("strength", "stress", "pf"),
    [
        (exponential(mean=1e6), exponential(mean=1), 1 / (1 + 1e6)),
        (uniform(low=0.9, high=2.9), uniform(low=0, high=1), 0.0025),
        (uniform(low=2, high=3), uniform(low=0, high=1), 0),
        (uniform(low=0, high=1), uniform(low=2, high=3), 1),
        (stats.gamma(3, scale=9), stats.gamma(2), stats.beta(3, 2).cdf(0.1)),
        (stats.gumbel_r(30), stats.gumbel_r(), stats.logistic.cdf(-30)),
        (stats.Normal(mu=3, sigma=0.6), stats.Normal(mu=0, sigma=0.8), ndtr(-3)),
    ],
)
def test_closed_forms(strength, stress, pf):
    assert interference(strength=strength, stress=stress) == pytest.approx(pf, rel=1e-9, abs=0)


def test_a_constant_is_refused():
    with pytest.raises(TypeError, match="stress"):
        interference(strength=normal(mean=1, std=1), stress=3)
