"""Importance sampling, subset simulation and the automatic choice."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import surrel
from surrel import FORM, AutoReliability, ImportanceSampling, LimitState, SubsetSimulation, problems

from .common import SAMPLING, WEIGHTED, each, normals, rotated, unconverged

PUBLIC = [name for name in problems.names() if not name.startswith(("study", "four_branch_modes"))]
EXPLORING = {name: method for name, method in WEIGHTED.items() if name != "at_points"}
SHAPES = {
    "sphere": (10, lambda U: 40 - np.sum(U**2, axis=1), stats.chi2(10).sf(40)),
    "ten planes": (10, lambda U: 4 - U.max(axis=1), 1 - ndtr(4) ** 10),
    "corner": (5, lambda U: (1.5 - U).max(axis=1), ndtr(-1.5) ** 5),
    "ball": (3, lambda U: np.sum((U - [3, 2, 0]) ** 2, axis=1) - 1, stats.ncx2(3, 13).cdf(1)),
    "strip": (4, lambda U: abs(U[:, 0] - 3.2) - 0.2, ndtr(-3) - ndtr(-3.4)),
    "stairs": (3, lambda U: np.ceil(4 - U[:, 0]), ndtr(-4)),
}


def check_public(method, name, seed):
    problem = problems.load(name)
    analysis = method(problem.limit_state, problem.inputs, random_state=seed).fit()
    if name == "RP55":
        assert analysis.pf_ == pytest.approx(problem.pf, rel=0.02)
    else:
        assert analysis.beta_ == pytest.approx(problem.beta, rel=0.02)


@each({name: WEIGHTED[name] for name in ("subset", "auto")})
@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_problems(method, name):
    check_public(method, name, seed=0)


@pytest.mark.slow
@each(EXPLORING)
@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_problems_with_other_seeds(method, name):
    for seed in range(1, 4):
        check_public(method, name, seed)


@each({name: WEIGHTED[name] for name in ("importance", "adaptive", "subset")})
@pytest.mark.parametrize("shape", SHAPES)
def test_other_shapes_in_a_random_frame(method, shape):
    d, margin, pf = SHAPES[shape]
    analysis = method(rotated(margin, d, seed=1), normals(d)).fit()
    assert analysis.beta_ == pytest.approx(-ndtri(pf), rel=0.02)


@pytest.mark.slow
@each(WEIGHTED)
@pytest.mark.parametrize("name", ["r_minus_s", "four_branch_6", "oscillator_rare"])
def test_the_interval_covers(method, name):
    problem = problems.load(name)
    analysis = method(problem.limit_state, problem.inputs, target_cov=0.1)
    ends = np.array([analysis.set_params(random_state=i).fit().interval() for i in range(200)])
    assert np.mean((ends[:, 0] <= problem.pf) & (problem.pf <= ends[:, 1])) >= 0.9


def test_the_cov_of_subset_simulation_holds_the_chains_correlation():
    options = {"n_per_level": 2000, "target_cov": 1.0, "max_calls": 20_000}
    analysis = SubsetSimulation(lambda u1: 2.3 - u1, normals(1), level_probability=0.3, **options)
    runs = [(analysis.set_params(random_state=i).fit().pf_, analysis.cov_) for i in range(150)]
    pfs, covs = np.transpose(runs)
    assert covs.mean() == pytest.approx(pfs.std() / pfs.mean(), rel=0.15)
    assert covs.mean() > 1.3 * np.sqrt(4 * 0.7 / (0.3 * 1751))  # that of independent points


def hidden(u1, u2):
    return np.c_[0.5 + 0.1 * u2, 1e3 * (4.2 - u1)]


def test_subset_simulation_notices_a_region_that_its_levels_missed():
    analysis = SubsetSimulation(lambda u1, u2: hidden(u1, u2).min(axis=1), normals(2))
    unconverged(analysis.set_params(random_state=1, max_calls=200_000), "missed a failure region")


def test_subset_simulation_evens_out_the_units_of_modes():
    analysis = SubsetSimulation(hidden, normals(2), random_state=0).fit()
    assert analysis.beta_ == pytest.approx(4.195, rel=0.015)


def test_importance_sampling_needs_only_pass_or_fail():
    analysis = ImportanceSampling(lambda u1: np.where(u1 > 4, -1, 1), normals(5), random_state=0)
    assert analysis.fit().beta_ == pytest.approx(4, rel=0.02)
    unconverged(analysis.set_params(proposal="design_points"), None)


@each(WEIGHTED)
@pytest.mark.parametrize("max_calls", [200, 3000])
def test_max_calls_is_kept(method, max_calls):
    problem = problems.load("RP8")
    analysis = method(problem.limit_state, problem.inputs, target_cov=0.001, max_calls=max_calls)
    assert unconverged(analysis, "max_calls").n_calls_ <= max_calls


@each(WEIGHTED)
def test_targets(method):
    analysis = method(lambda u1: 3 - u1, normals(2), target_cov=0.02).fit()
    assert 0.01 < analysis.cov_ <= 0.02
    assert analysis.interval(0.5)[0] > analysis.interval(0.99)[0]
    analysis.set_params(target_cov=None, max_calls=60_000).fit()
    assert 35_000 < analysis.n_calls_ <= 60_000


@each({name: method for name, method in SAMPLING.items() if name != "at_points"})
def test_crashes_beside_failures(method):
    model = LimitState(
        lambda u1, u2: np.where(u2 > 2.5, np.nan, 2.5 - u1), vectorized=True, on_error="skip"
    )
    analysis, p = method(model, normals(2)).fit(), ndtr(-2.5)
    assert analysis.crash_bounds_ == pytest.approx((p, 2 * p), rel=0.2)
    assert analysis.interval()[0] < p < 1.9 * p < analysis.interval()[1]


@pytest.mark.parametrize(
    ("name", "chosen", "reason"),
    [
        ("r_minus_s", "FOSM", "is linear and the inputs are normal"),
        ("axial_beam", "FORM", "is linear and the inputs are not all normal"),
        ("RP22", "SORM", "nonlinear and the inputs are normal"),
        ("RP55", "MonteCarlo", "nonlinear and the inputs are not all normal"),
        ("corr_lognormal", "ImportanceSampling", "nonlinear and the inputs are not all normal"),
        ("RP31", "ImportanceSampling", "SORM did not settle"),
        ("RP54", "ImportanceSampling", "FORM gave beta = 1.593, which failed the check"),
        ("RP63", "SubsetSimulation", "100 variables"),
    ],
)
def test_the_automatic_choice_and_its_reason(name, chosen, reason):
    problem = problems.load(name)
    analysis = AutoReliability(problem.limit_state, problem.inputs, random_state=0).fit()
    assert type(analysis.method_) is getattr(surrel, chosen)
    assert analysis.method_.pf_ == analysis.pf_
    assert f"Chose {chosen}" in analysis.message_
    assert reason in analysis.message_


@pytest.mark.parametrize(
    ("method", "option"),
    [
        (ImportanceSampling, {"proposal": "best"}),
        (ImportanceSampling, {"target_cov": "tight"}),
        (SubsetSimulation, {"level_probability": 1}),
        (SubsetSimulation, {"n_per_level": 2}),
        (AutoReliability, {"max_calls": 10}),
        (surrel.SORM, {"formula": "exact"}),
    ],
)
def test_bad_options(method, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        method(lambda u1: 3 - u1, normals(1), **option).fit()


def test_auto_does_not_take_a_step_for_a_plane():
    analysis = AutoReliability(lambda u1: np.where(u1 > 4.5, -1, 1), normals(1), random_state=0)
    assert "is nonlinear" in analysis.fit().message_
    assert analysis.beta_ == pytest.approx(4.5, rel=0.02)


def test_auto_gives_the_importance_whatever_it_chooses():
    problem = problems.load("RP8")
    analysis = AutoReliability(problem.limit_state, problem.inputs, random_state=0).fit()
    assert isinstance(analysis.method_, ImportanceSampling)
    assert analysis.importance_ == FORM(problem.limit_state, problem.inputs).fit().importance_
