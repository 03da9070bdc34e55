import tracemalloc

import joblib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from surrel import LimitState, MonteCarlo, RandomVector, normal
from surrel.reliability._sampling._schemes import SCHEMES

PLANE = RandomVector(dict.fromkeys(["u1", "u2"], normal(mean=0, std=1)))


def linear(beta):
    return lambda u1, u2: beta - (u1 + u2) / np.sqrt(2)


def run(limit_state, **options):
    return MonteCarlo(limit_state, PLANE, **{"random_state": 0} | options).fit()


@pytest.mark.parametrize("sampling", SCHEMES)
def test_it_stops_soon_after_the_target_with_the_right_answer(sampling):
    analysis = run(linear(2), sampling=sampling, target_cov=0.02)
    assert analysis.converged_
    assert 0.01 < analysis.cov_ <= 0.02
    assert analysis.pf_ == pytest.approx(stats.norm.sf(2), rel=0.06)
    assert analysis.pf_ == analysis.n_failures_ / analysis.n_calls_


@pytest.mark.slow
@pytest.mark.parametrize("sampling", SCHEMES)
@pytest.mark.parametrize(
    "limit_state", [linear(0.5), lambda u1: 2 - abs(u1)], ids=["monotone", "symmetric"]
)
def test_the_error_estimate_matches_the_spread_over_seeds(sampling, limit_state):
    options = {"sampling": sampling, "target_cov": None, "max_calls": 2048}
    runs = [run(limit_state, random_state=seed, **options) for seed in range(200)]
    claimed = np.sqrt(np.mean([(r.cov_ * r.pf_) ** 2 for r in runs]))
    assert claimed == pytest.approx(np.std([r.pf_ for r in runs]), rel=0.16)


def test_sobol_points_need_far_fewer_calls():
    plain, sobol = (run(linear(1), sampling=s, target_cov=0.005) for s in ("plain", "sobol"))
    assert sobol.n_calls_ < plain.n_calls_ / 4


@given(st.sampled_from(list(SCHEMES)), st.integers(40, 3000))
def test_without_a_target_it_spends_exactly_max_calls(sampling, max_calls):
    seen = []
    analysis = run(
        lambda u1: seen.append(len(u1)) or u1,
        sampling=sampling,
        target_cov=None,
        max_calls=max_calls,
    )
    assert analysis.n_calls_ == sum(seen) == max_calls


@pytest.mark.parametrize(
    ("k", "exact", "bayesian"),
    [
        (1, (2.532e-6, 5.570e-4), (2.422e-5, 5.570e-4)),
        (13, (6.924e-4, 2.2220e-3), (7.655e-4, 2.2218e-3)),
        (72, (5.6377e-3, 9.0587e-3), (5.7257e-3, 9.0578e-3)),
    ],
)
def test_intervals_of_study_h(k, exact, bayesian):
    margins = iter(np.arange(10_000) - k + 0.5)
    analysis = run(lambda u1: [next(margins) for _ in u1], target_cov=None, max_calls=10_000)
    assert analysis.interval(0.95) == pytest.approx(exact, rel=2e-4)
    assert analysis.interval(0.95, prior=(1, 1)) == pytest.approx(bayesian, rel=2e-4)


@pytest.mark.parametrize("sampling", ["plain", "antithetic"])
def test_no_failure_is_a_bound_and_not_a_result(sampling):
    with pytest.warns(ConvergenceWarning, match="None of 10,000 points failed, so pf is below"):
        analysis = run(lambda u1: 1 + 0 * u1, max_calls=10_000, sampling=sampling)
    assert not analysis.converged_
    assert analysis.interval()[0] == 0 < 3.6e-4 < analysis.interval()[1] < 8e-4


def test_certain_failure_ends_at_once():
    with pytest.warns(ConvergenceWarning, match="All 512 points failed"):
        assert run(lambda u1: u1 - 5000).pf_ == 1


def test_too_few_calls_say_how_many_are_needed():
    with pytest.warns(ConvergenceWarning, match=r"takes about \S+ calls"):
        assert not run(linear(2), max_calls=1000).converged_


@pytest.mark.parametrize(("on_error", "pf"), [("fail", 0.02275), ("skip", 0)])
def test_crashes_are_counted_and_bound_pf(on_error, pf):
    model = LimitState(
        lambda u1: np.where(u1 > 2, np.nan, 3 - u1), vectorized=True, on_error=on_error
    )
    analysis = run(model, target_cov=0.02)
    assert analysis.pf_ == pytest.approx(pf, rel=0.06)
    assert analysis.crash_bounds_ == pytest.approx((0, 0.02275), rel=0.06)
    assert analysis.n_crashed_ == round(analysis.crash_bounds_[1] * analysis.n_calls_)
    assert analysis.interval()[0] == 0 < 0.02275 < analysis.interval()[1]


def test_workers_do_not_change_the_result():
    serial = run(linear(3))
    with joblib.parallel_config(backend="threading"):
        parallel = run(linear(3), n_jobs=2)
    assert (serial.pf_, serial.n_calls_) == (parallel.pf_, parallel.n_calls_)


def test_memory_does_not_grow_with_the_sample():
    tracemalloc.start()
    run(linear(2), target_cov=None, max_calls=4_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6  # The points alone would take 64 MB.


@pytest.mark.parametrize(
    "options", [{"sampling": "halton"}, {"target_cov": 0}, {"max_calls": 0.5}, {"random_state": -1}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        run(linear(2), **options)


def test_a_likely_mistake_of_sign_is_pointed_out():
    assert "check that failure is g <= 0" in run(linear(-2)).message_
