"""The published studies, against values that were computed independently."""

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from surrel import FORM, SORM, ImportanceSampling, MonteCarlo, RandomVector, lognormal, problems


def analysis(method, study, **options):
    problem = problems.load(f"study_{study}")
    return method(problem.limit_state, problem.inputs, **options)


def test_a():
    assert analysis(FORM, "a").fit().beta_ == pytest.approx(2.971, abs=5e-4)
    assert analysis(SORM, "a").fit().beta_ == pytest.approx(2.973, abs=2e-3)


def test_form_is_smooth_in_the_design():
    thicknesses = np.linspace(2.38e-3, 2.40e-3, 9)[:, None]
    betas = analysis(FORM, "a", design_params=["t1"]).fit_transform(thicknesses)[:, 1]
    assert np.abs(np.diff(betas, 3)).max() < 1e-3 * np.abs(np.diff(betas)).min()


def test_b_is_one_step_of_a_pipeline():
    ratios = [0.003, 0.015, 0.035, 0.15, 0.2, 0.25, 0.35, 0.45, 1, 1.3, 1.5, 2]
    verified = [2.229, 2.104, 1.984, 2.020, 2.128, 2.197, 2.120, 1.930, 1.857, 2.202, 2.474, 3.190]
    thickness = FunctionTransformer(lambda D: pd.DataFrame({"t1": 3e-3 * D.ratio}))
    pipeline = make_pipeline(thickness, analysis(SORM, "b"))
    betas = pipeline.fit_transform(pd.DataFrame({"ratio": ratios}))[:, 1]
    assert betas == pytest.approx(verified, abs=0.004)


@pytest.mark.parametrize(
    ("loads", "means", "verified"),
    [
        (["Nx"], [243.717, 284.056, 323.154], [0.2181, 0.4979, 0.7408]),
        (["Nx", "Ny"], [199.524, 251.559, 300.541], [0.0511, 0.3775, 0.7813]),
    ],
)
def test_d_cross_ply(loads, means, verified):
    inputs = RandomVector(dict.fromkeys(loads, lognormal(mean=1, cov=0.2)))
    options = {"sampling": "sobol", "target_cov": None, "max_calls": 2**17, "random_state": 0}
    sweep = MonteCarlo(problems.load("study_b").limit_state, inputs, **options)
    sweep.set_params(fixed={"theta1": 0, "theta2": 90})
    designs = pd.DataFrame({f"{load}__mean": 1e3 * np.array(means) for load in loads})
    assert sweep.fit_transform(designs)[:, 0] == pytest.approx(verified, abs=6e-4)


def test_d_twelve_variables():
    sampled = analysis(ImportanceSampling, "d", random_state=0).fit()
    assert sampled.pf_ == pytest.approx(0.1044, rel=0.03)


@pytest.mark.parametrize(
    ("mean", "angle", "beta"), [(-50, 20, 3.40), (0, 30, 2.76), (50, 40, 2.47), (100, 45, 2.31)]
)
def test_e(mean, angle, beta):
    sweep = analysis(SORM, "e", fixed={"S2__mean": 1e6 * mean}, design_params=["a"])
    betas = sweep.fit_transform([[angle - 5], [angle], [angle + 5]])[:, 1]
    assert betas.max() == betas[1] == pytest.approx(beta, abs=0.02)


def test_f():
    sweep = analysis(FORM, "f", design_params=["B__mean", "D__mean"], n_jobs=2)
    with parallel_config("threading"):
        betas = sweep.fit_transform([[200, 17.5], [216.67, 30]])[:, 1]
    assert betas == pytest.approx([3.132, 7.427], abs=1e-3)
