import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from surrel import FORM, KrigingRegressor, LimitState, MonteCarlo, RandomVector, lognormal, normal
from surrel.sensitivity import SobolIndices

CUBE = dict.fromkeys(["x1", "x2", "x3"], (-np.pi, np.pi))
ISHIGAMI = {"first": [0.3139, 0.4424, 0], "total": [0.5576, 0.4424, 0.2437]}
PAIR = RandomVector({"R": normal(mean=10, std=0.6), "S": normal(mean=8, std=0.8)})


def ishigami(x1, x2, x3):
    return np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2


def margin(R, S):
    return R - S


def values(by_name):
    return np.array(list(by_name.values()))


def covered(indices, exact):
    bounds = {order: values(indices.interval(order=order)).T for order in exact}
    return np.array([(low <= exact[o]) & (exact[o] <= high) for o, (low, high) in bounds.items()])


@pytest.mark.parametrize("seed", range(5))
def test_ishigami(seed):
    indices = SobolIndices(ishigami, CUBE, random_state=seed).fit()
    assert covered(indices, ISHIGAMI).all()
    assert values(indices.first_order_) == pytest.approx(ISHIGAMI["first"], abs=0.02)
    assert values(indices.total_order_) == pytest.approx(ISHIGAMI["total"], abs=0.02)
    assert indices.converged_
    assert indices.n_calls_ == 4096 * 5


@pytest.mark.parametrize("seed", range(5))
def test_sobols_g_function(seed):
    a = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    parts = 1 / (3 * (1 + a) ** 2)
    whole = np.prod(1 + parts)
    exact = {"first": parts / (whole - 1), "total": parts * whole / (1 + parts) / (whole - 1)}
    indices = SobolIndices(
        lambda X: np.prod((np.abs(4 * X - 2) + a) / (1 + a), axis=1),
        {f"x{j}": (0, 1) for j in range(8)},
        random_state=seed,
    ).fit()
    assert covered(indices, exact).all()


def test_few_samples_give_raw_estimates_with_intervals_that_hold():
    fits = [SobolIndices(ishigami, CUBE, n_samples=128, random_state=s).fit() for s in range(100)]
    assert min(fit.first_order_["x3"] for fit in fits) < -0.02
    assert np.mean([covered(fit, ISHIGAMI) for fit in fits], axis=0).min() >= 0.9


def test_errors_match_the_spread_of_a_model_that_is_noise_to_the_sequence():
    def rough(a, b):
        return np.sin(1e7 * a) + 0.5 * np.sin(1e7 * b)

    space = {"a": (0, 1), "b": (0, 1)}
    fits = [SobolIndices(rough, space, n_samples=256, random_state=s).fit() for s in range(150)]
    for order in ["first", "total"]:
        spread = np.std([getattr(fit, f"{order}_order_")["a"] for fit in fits])
        width = np.mean([np.ptp(fit.interval(0.6827, order=order)["a"]) for fit in fits])
        assert width / 2 == pytest.approx(spread, rel=0.2)


@given(
    st.lists(st.floats(0.1, 10), min_size=1, max_size=5),
    st.sampled_from([1e-200, 1e-6, 1.0, 1e200]),
)
def test_a_linear_model_has_its_squared_slopes_in_any_units(slopes, unit):
    inputs = RandomVector({f"x{j}": normal(mean=100, std=1) for j in range(len(slopes))})
    indices = SobolIndices(lambda X: unit * (X @ slopes), inputs, n_samples=1024, random_state=0)
    exact = np.square(slopes) / np.sum(np.square(slopes))
    assert values(indices.fit().first_order_) == pytest.approx(exact, abs=0.03)
    assert values(indices.total_order_) == pytest.approx(exact, abs=0.03)


def test_several_outputs_and_fixed_arguments():
    def model(R, S, k):
        return R - S, k * R

    indices = SobolIndices(model, PAIR, fixed={"k": 2}, random_state=0).fit()
    assert indices.first_order_["S"] == pytest.approx([0.64, 0], abs=0.005)
    assert indices.interval()["R"][0].shape == (2,)
    assert "output 1" in indices.summary()


def test_runs_already_made_through_a_surrogate_that_stays_fitted():
    X = pd.DataFrame(PAIR.sample(20, random_state=0), columns=PAIR.names)[["S", "R"]]
    surrogate = KrigingRegressor().fit(X, X.R - X.S)
    indices = clone(SobolIndices(surrogate, PAIR, random_state=0)).fit()
    assert indices.total_order_ == pytest.approx({"R": 0.36, "S": 0.64}, abs=0.01)
    assert pickle.loads(pickle.dumps(indices)).interval() == indices.interval()


def test_the_failure_event_against_the_bivariate_normal():
    pf = stats.norm.cdf(-2)
    both = [stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf([-2, -2]) for r in (0.36, 0.64)]
    first = (np.array(both) - pf**2) / (pf * (1 - pf))
    indices = SobolIndices(margin, PAIR, output="failure", n_samples=2**17, random_state=0).fit()
    assert covered(indices, {"first": first, "total": 1 - first[::-1]}).all()
    assert values(indices.first_order_) == pytest.approx(first, abs=0.01)


def test_the_system_decides_the_failure_event():
    def modes(R, S):
        return R - 10, S - 8, 0 * R - 1

    options = {"output": "failure", "system": [[0, 2]], "random_state": 0}
    indices = SobolIndices(modes, PAIR, **options).fit()
    assert indices.total_order_ == pytest.approx({"R": 1, "S": 0}, abs=0.01)


def test_crashes_count_as_failures_only_when_the_model_says_so():
    def crashing(R, S):
        return np.where(S > 8, np.nan, 1.0)

    options = {"output": "failure", "n_samples": 256, "random_state": 0}
    indices = SobolIndices(LimitState(crashing, on_error="fail"), PAIR, **options).fit()
    assert indices.total_order_ == pytest.approx({"R": 0, "S": 1}, abs=0.02)
    with pytest.raises(ValueError, match="nan at R="):
        SobolIndices(LimitState(crashing, on_error="skip"), PAIR, **options).fit()


def test_beta_over_design_parameters():
    method = FORM(lambda R, S, k: R - S - k, PAIR, n_probes=0)
    space = {"R__mean": (10, 12), "k": (0, 1)}
    indices = SobolIndices(method, space, n_samples=128, random_state=0).fit()
    assert indices.total_order_ == pytest.approx({"R__mean": 0.8, "k": 0.2}, abs=0.06)
    assert indices.n_calls_ > 32 * 4 * 3


def test_sampled_betas_share_their_random_numbers():
    method = MonteCarlo(lambda R, S, idle: R - S, PAIR, target_cov=None, max_calls=500)
    space = {"R__mean": (8, 9), "idle": (0, 1)}
    assert SobolIndices(method, space, n_samples=32, random_state=0).fit().total_order_["idle"] == 0


def test_an_analysis_that_does_not_converge_is_named():
    method = MonteCarlo(margin, PAIR, max_calls=100, random_state=0)
    with pytest.warns(ConvergenceWarning, match="analysis at R__mean="):
        SobolIndices(method, {"R__mean": (8, 9)}, n_samples=4, random_state=0).fit()


def test_a_constant_output_is_undefined_and_spares_the_others():
    with pytest.warns(ConvergenceWarning, match="output 1 is constant"):
        indices = SobolIndices(lambda R, S: (R, (R + 0.1) / (R + 0.1) * 0.3), PAIR).fit()
    assert indices.first_order_["R"] == pytest.approx([1, np.nan], abs=0.01, nan_ok=True)
    assert not indices.converged_
    assert "NO" in indices.summary()


@pytest.mark.parametrize("shift", [1.2, 9])
def test_too_few_failures_warn(shift):
    with pytest.warns(ConvergenceWarning, match="of 8,192 points failed"):
        SobolIndices(lambda R, S: R - S + shift, PAIR, output="failure", random_state=0).fit()


def test_a_heavy_tail_warns():
    inputs = RandomVector({"a": lognormal(mean=1, std=50), "b": normal(mean=0, std=1)})
    with pytest.warns(ConvergenceWarning, match="rests on about"):
        SobolIndices(lambda a, b: a + b, inputs, random_state=0).fit()


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_value_that_is_not_finite_shows_its_point(bad):
    with pytest.raises(ValueError, match=r"at R=1[12]\.\d+, S="):
        SobolIndices(lambda R, S: np.where(R > 11, bad, S), PAIR, random_state=0).fit()


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"inputs": RandomVector(PAIR.marginals, {("R", "S"): 0.3})}, ValueError, "'R', 'S' are"),
        ({"inputs": [(0, 1)]}, TypeError, "inputs must be"),
        ({"inputs": {"R": (1, 0)}}, ValueError, "high end of 'R'"),
        ({"inputs": {"R": (0, 1, 2)}}, ValueError, "range of 'R'"),
        ({"n_samples": 1000}, ValueError, "512 or 1024"),
        ({"n_samples": 2**30}, ValueError, "n_samples"),
        ({"output": "beta"}, ValueError, "output must be"),
        ({"fixed": [1]}, TypeError, "fixed must be"),
        ({"model": FORM(margin, PAIR), "output": "failure"}, ValueError, "limit state itself"),
    ],
)
def test_bad_arguments(options, error, text):
    with pytest.raises(error, match=text):
        SobolIndices(margin, PAIR).set_params(**options).fit()


def test_misuse():
    with pytest.raises(NotFittedError):
        SobolIndices(margin, PAIR).interval()
    with pytest.raises(ValueError, match="fit a regressor"):
        SobolIndices(margin, PAIR).fit([[1, 2]], [3])


def test_modes_combine_into_the_margin_of_the_system():
    def modes(R, S):
        return R - S, R + 100

    for system, share in [("series", 0.36), ("parallel", 1.0)]:
        indices = SobolIndices(modes, PAIR, output="margin", system=system, random_state=0).fit()
        assert indices.first_order_["R"] == pytest.approx(share, abs=0.01)
    with pytest.raises(ValueError, match="system has no effect"):
        SobolIndices(modes, PAIR, system="parallel").fit()
