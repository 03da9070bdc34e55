import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrel import exponential, gamma, gumbel, lognormal, normal, uniform, weibull

FAMILIES = [normal, lognormal, gumbel, weibull, gamma, exponential, uniform]


@given(st.sampled_from(FAMILIES), st.floats(1e-6, 1e12), st.floats(0.005, 2))
def test_a_marginal_has_the_moments_asked_for(family, mean, cov):
    for marginal in family(mean=mean, cov=cov), family(mean=mean, std=cov * mean):
        assert marginal.mean() == pytest.approx(mean, rel=1e-9)
        assert marginal.std() == pytest.approx(cov * mean, rel=1e-7)


def test_parameters_match_worked_values():
    marginal = lognormal(mean=5, std=0.4)
    assert np.log(marginal.median()) == pytest.approx(1.606248, abs=1e-6)
    assert marginal.args[0] == pytest.approx(0.079872, abs=1e-6)
    assert gumbel(mean=100, std=20).args == pytest.approx((90.9989, 15.5939), abs=1e-4)
    marginal = weibull(mean=100, std=10)
    assert marginal.args[0] == pytest.approx(12.1534, abs=1e-4)
    assert marginal.kwds["scale"] == pytest.approx(104.3038, abs=1e-4)


def test_cov_of_a_negative_mean_gives_a_positive_std():
    assert normal(mean=-50, cov=0.1).std() == pytest.approx(5)


def test_exponential_starts_at_zero_and_uniform_spans_its_limits():
    assert exponential(mean=3).support() == (0, np.inf)
    assert uniform(low=1, high=3).support() == (1, 3)


@pytest.mark.parametrize(
    ("family", "arguments", "message"),
    [
        (normal, {"mean": 1}, "either std or cov"),
        (normal, {"mean": 1, "std": 1, "cov": 1}, "either std or cov"),
        (normal, {"mean": 0, "cov": 0.1}, "give std"),
        (normal, {"mean": 1, "std": 0}, "std must be a finite number > 0"),
        (normal, {"mean": np.nan, "std": 1}, "mean must be a finite number"),
        (normal, {"mean": "1,5", "std": 1}, "got '1,5'"),
        (lognormal, {"mean": -1, "std": 1}, "mean must be a finite number > 0"),
        (weibull, {"mean": 1, "std": 1e3}, "cov must be"),
        (uniform, {"low": 2, "high": 1}, "high must be a finite number > 2"),
        (uniform, {"low": 0, "high": 1, "std": 1}, "either low and high"),
    ],
)
def test_bad_parameters_are_named(family, arguments, message):
    with pytest.raises(ValueError, match=message):
        family(**arguments)
