import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, LeaveOneOut, cross_val_score
from sklearn.tree import DecisionTreeRegressor

from surrel import problems
from surrel.metrics import beta_scorer, limit_state_scorer
from surrel.probability import RandomVector, normal


def standard(d):
    return RandomVector({f"u{j}": normal(mean=0, std=1) for j in range(d)})


def score(y_true, y_pred, **options):
    rows = np.arange(len(y_true))[:, None]
    return limit_state_scorer(**options)(DecisionTreeRegressor().fit(rows, y_pred), rows, y_true)


def test_errors_count_most_near_zero_and_with_the_wrong_sign():
    g = np.array([0.0, 4.0, 8.0, 12.0])
    assert score(g, g) == 0
    assert score(g, g + np.array([0.01, 0, 0, 0])) == pytest.approx(-0.005, rel=1e-4)
    assert score(g, g + np.array([0, 0, 0, 0.01])) == pytest.approx(-0.005 / 37**0.5, rel=1e-3)
    assert score(g, [0, -1, 8, 12]) < 2 * score(g, [0, 9, 8, 12])


@given(st.floats(1e-6, 1e9))
def test_score_is_in_the_units_of_g(unit):
    g, predicted = np.array([-1.0, 2.0, 5.0]), np.array([-0.5, 2.5, 4.0])
    assert score(unit * g, unit * predicted) == pytest.approx(unit * score(g, predicted))


def test_only_the_governing_mode_counts():
    G, predicted = np.array([[1.0, 5.0], [2.0, 6.0]]), np.array([[1.0, 9.0], [2.0, 9.0]])
    assert score(G, predicted) == 0
    assert score(G, predicted, system="parallel") == score(G[:, 1], predicted[:, 1]) < 0
    with pytest.raises(ValueError, match="shape"):
        score(G, predicted[:, 0])
    with pytest.raises(ValueError, match="NaN"):
        score([np.nan, 1.0], [1.0, 1.0])


def test_leave_one_out_has_finite_scores_even_at_zero():
    x = np.arange(5.0)
    scorer = limit_state_scorer()
    scores = cross_val_score(LinearRegression(), x[:, None], x**2, cv=LeaveOneOut(), scoring=scorer)
    assert np.isfinite(scores).all()


@pytest.mark.parametrize("d", [1, 9, 50])
@pytest.mark.parametrize("beta", [-3.0, 0.5, 3.0, 8.0])
def test_beta_of_a_plane(d, beta):
    assert beta_scorer(standard(d), beta)(lambda U: beta - U.sum(axis=1) / d**0.5) > -0.015


@pytest.mark.parametrize(
    ("g", "pf"),
    [
        (lambda u0, u1: 3 - u0 * u1, 9.8193e-3),
        (lambda u0, u1: np.c_[5 - u0, 10 * (3 + u1)], 1.3502e-3),
        (lambda u0, u1: 25 - u0**2 - u1**2, np.exp(-12.5)),
        (lambda u0, u1: np.where(u0 > 4, -1.0, 1.0), stats.norm.sf(4)),
    ],
    ids=["two regions", "steep second mode", "ring", "step"],
)
def test_beta_of_hard_shapes(g, pf):
    assert beta_scorer(standard(2), stats.norm.isf(pf))(g) > -0.003


def test_beta_of_a_parallel_system():
    scorer = beta_scorer(standard(2), stats.norm.isf(stats.norm.sf(2) ** 2), system="parallel")
    assert scorer(lambda U: 2 - U) > -0.003


def test_beta_of_study_a():
    study = problems.load("study_a")
    assert beta_scorer(study.inputs, study.beta)(study.limit_state) > -0.005


@pytest.mark.parametrize(("constant", "expected"), [(1.0, -4.0), (-1.0, -6.0)])
def test_a_surrogate_that_never_or_always_fails_scores_poorly(constant, expected):
    model = DummyRegressor().fit(np.zeros((1, 2)), [constant])
    assert beta_scorer(standard(2), 4.0)(model, None, None) == expected


def test_scorer_repeats_itself_even_without_a_seed():
    scorer = beta_scorer(standard(3), 3.0, random_state=None)
    scores = {s(lambda u0: 3.3 - u0) for s in (scorer, scorer, pickle.loads(pickle.dumps(scorer)))}
    assert list(scores) == [pytest.approx(-0.1, abs=0.005)]


def test_both_scorers_pick_the_right_model_from_named_and_weighted_rows():
    X = pd.DataFrame(standard(2).sample(30, random_state=0), columns=["u1", "u0"])
    scoring = {"beta": beta_scorer(standard(2), 4.0), "near": limit_state_scorer()}
    for scorer in scoring.values():
        search = GridSearchCV(Ridge(), {"alpha": [10, 1e-6, 1]}, scoring=scorer, cv=2)
        search.fit(X, 4 - X["u0"], sample_weight=np.ones(30))
        assert search.best_params_ == {"alpha": 1e-6}
    both = GridSearchCV(Ridge(), {"alpha": [10, 1e-6]}, scoring=scoring, refit="beta", cv=2)
    assert both.fit(X, 4 - X["u0"]).best_score_ > -0.002


@pytest.mark.parametrize("reference", [0, np.inf, "3"])
def test_bad_reference_is_refused(reference):
    with pytest.raises(ValueError, match="reference"):
        beta_scorer(standard(1), reference)


def test_beta_at_a_fixed_design():
    scorer = beta_scorer(standard(1), 3.0, fixed={"k": 4, "u0__mean": 1})
    assert scorer(lambda u0, k: k - u0) > -0.003
