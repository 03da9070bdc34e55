"""What every reliability method promises."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from surrel import LimitState, RandomVector, normal

from .common import METHODS, each, normals

pytestmark = each(METHODS)

INPUTS = RandomVector({"R": normal(mean=5, std=0.6), "S": normal(mean=2.5, std=0.8)})
CLOSE = {"abs": 0.07}  # three to four standard errors of the samplers


def margin(R, S, extra=0.0):
    return R - S + extra


def test_results_summary_and_notebook_view(method, capsys):
    analysis = method(margin, INPUTS)
    assert "<pre>" in analysis._repr_html_()
    with pytest.raises(NotFittedError, match="fit"):
        analysis.summary()
    assert analysis.fit() is analysis
    assert analysis.converged_
    assert analysis.beta_ == pytest.approx(2.5, **CLOSE)
    assert analysis.pf_ == pytest.approx(ndtr(-analysis.beta_))
    for text in (analysis.summary(), analysis._repr_mimebundle_()["text/html"]):
        assert f"{analysis.beta_:.4f}" in text
    assert analysis.message_ in analysis.summary()
    assert capsys.readouterr() == ("", "")


def test_calls_are_counted_and_batched(method):
    batches = []
    analysis = method(lambda R, S: batches.append(len(R)) or R - S, INPUTS).fit()
    assert analysis.n_calls_ == sum(batches) > len(batches)


def test_clone_and_pickle_repeat_the_result_and_leave_the_global_state(method):
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    analysis = method(margin, INPUTS, fixed={"extra": -0.3}).fit()
    assert clone(analysis).fit().pf_ == analysis.pf_
    assert pickle.loads(pickle.dumps(analysis)).summary() == analysis.summary()
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_a_fitted_surrogate_stays_fitted_in_a_clone(method):
    X = pd.DataFrame(INPUTS.sample(9, random_state=0), columns=INPUTS.names)[["S", "R"]]
    surrogate = LinearRegression().fit(X, X.R - X.S)
    assert clone(method(surrogate, INPUTS)).fit().beta_ == pytest.approx(2.5, **CLOSE)


def test_designs_go_through_a_pipeline_to_a_frame(method):
    designs = pd.DataFrame({"extra": [0.0, 0.1], "R__mean": [2.25, 2.5]}, index=["a", "b"])
    doubled = FunctionTransformer(lambda D: 2 * D, feature_names_out="one-to-one")
    pipeline = make_pipeline(doubled, method(margin, INPUTS)).set_output(transform="pandas")
    table = pipeline.fit_transform(designs)
    assert list(table.columns) == list(pipeline.get_feature_names_out()) == ["pf", "beta"]
    assert table.beta.to_dict() == pytest.approx({"a": 2.0, "b": 2.7}, **CLOSE)


def test_designs_share_their_random_numbers(method):
    analysis = method(margin, INPUTS, design_params=["extra"])
    if "random_state" in analysis.get_params():
        analysis.set_params(random_state=np.random.default_rng(1))
    betas = analysis.fit_transform([[0.0], [0.0], [1e-9]])[:, 1]
    assert betas[0] == betas[1] == pytest.approx(betas[2], abs=1e-6)


def test_design_columns_are_checked_before_any_run(method):
    with pytest.raises(ValueError, match="Name the design columns"):
        method(margin, INPUTS).fit([[1.0]])
    with pytest.raises(ValueError, match="no argument 'typo'"):
        method(margin, INPUTS).fit(pd.DataFrame({"typo": [1.0]}))
    with pytest.raises(NotFittedError):
        method(margin, INPUTS).transform([[1.0]])


def test_transform_names_the_rows_that_did_not_converge(method):
    analysis = method(margin, INPUTS, design_params=["extra"])
    if "max_calls" in analysis.get_params():
        analysis.set_params(max_calls=200_000)
    with pytest.warns(ConvergenceWarning, match="rows 1"):
        assert analysis.fit_transform([[-0.5], [-5000.0]])[1, 0] == 1


A, B, C = ndtr(-1.0), ndtr(-1.5), ndtr(-2.0)


@pytest.mark.parametrize(
    ("system", "pf"),
    [
        ("series", 1 - (1 - A) * (1 - B) * (1 - C)),
        ("parallel", A * B * C),
        ([[0, 1], [2]], A * B + C - A * B * C),
        ([[0, 1], [0, 2]], A * (B + C - B * C)),
    ],
)
def test_systems(method, system, pf):
    analysis = method(lambda U: ([1, 1.5, 2] - U) * [1, 1e3, 1e-3], normals(3), system=system).fit()
    assert analysis.pf_ == pytest.approx(pf, rel=0.17 if hasattr(analysis, "cov_") else 1e-3)


@pytest.mark.parametrize("system", ["serial", [0, 1], [[]], [[0, 2]]])
def test_a_bad_system_is_refused(method, system):
    with pytest.raises(ValueError, match="system"):
        method(lambda U: 2 - U, normals(2), system=system).fit()


def test_a_mode_without_load_is_safe(method):
    analysis = method(lambda u1: np.c_[np.full_like(u1, np.inf), 2 - u1], normals(2)).fit()
    assert analysis.beta_ == pytest.approx(2, **CLOSE)


def test_a_journal_spares_a_rerun_even_without_a_seed(method, tmp_path):
    runs = []
    model = LimitState(
        lambda R, S: runs.append(len(R)) or R - S - 1, vectorized=True, journal=tmp_path / "runs"
    )
    analysis = method(model, INPUTS)
    cheap = {"random_state": None, "target_cov": 0.2, "n_per_level": 1000}
    analysis.set_params(**{key: cheap[key] for key in cheap.keys() & analysis.get_params()})
    first, paid = analysis.fit().pf_, sum(runs)
    assert (clone(analysis).fit().pf_, sum(runs)) == (first, paid)


def test_verbose_shows_a_bar(method, capsys):
    analysis = method(margin, INPUTS, verbose=True).fit()
    assert type(analysis).__name__ in capsys.readouterr().err


def test_a_model_that_always_crashes_gives_no_answer(method):
    def crash(R):
        return R * np.nan

    with pytest.raises(ValueError, match="NaN at R"):
        method(crash, INPUTS).fit()
    analysis = method(LimitState(crash, vectorized=True, on_error="fail"), INPUTS)
    if "max_calls" in analysis.get_params():
        analysis.set_params(max_calls=5000)
    with pytest.warns(ConvergenceWarning):
        assert analysis.fit().n_crashed_ == analysis.n_calls_ < 2000
