import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.svm import SVR
from sklearn.utils.estimator_checks import parametrize_with_checks

from surrel import KrigingRegressor, LimitState, RandomVector, SequentialDesign, normal

SQUARE = {"a": (0, 1), "b": (0, 1)}
PLANE = RandomVector(dict.fromkeys("ab", normal(mean=0, std=1)))
GRID = np.random.default_rng(0).random((200, 2))


def wave(a, b):
    return np.sin(5 * a) + b**2


def design(estimator=None, func=wave, space=SQUARE, **options):
    options = {"max_calls": 20, "n_candidates": 1000, "random_state": 0} | options
    estimator = KrigingRegressor() if estimator is None else estimator
    return SequentialDesign(estimator, func, space, **options)


@parametrize_with_checks([SequentialDesign(KrigingRegressor(), max_calls=30, batch_size=8)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_variance_infill_learns_the_whole_function():
    fitted = design().fit()
    assert fitted.n_calls_ == len(fitted.X_) == 20
    assert_array_equal(fitted.y_, wave(*fitted.X_.T))
    assert fitted.score(GRID, wave(*GRID.T)) > 0.9999
    assert [step["n_calls"] for step in fitted.history_] == list(range(8, 21))
    assert_allclose(fitted.predict_gradient([[0.5, 0.5]]), [[5 * np.cos(2.5), 1]], atol=0.02)


def test_expected_improvement_finds_forresters_minimum():
    def forrester(x):
        return (6 * x - 2) ** 2 * np.sin(12 * x - 4)

    fitted = design(func=forrester, space={"x": (0, 1)}, criterion="expected_improvement").fit()
    assert fitted.y_.min() == pytest.approx(-6.0207, abs=0.002)


@pytest.mark.parametrize("criterion", ["u", "eff"])
def test_contour_criteria_stop_once_the_signs_are_right(criterion):
    def margin(a, b):
        return 1.5 - a + np.sin(2 * b) / 2

    fitted = design(func=margin, space=PLANE, criterion=criterion, max_calls=60).fit()
    X = PLANE.sample(5000, random_state=1)
    assert fitted.converged_
    assert fitted.n_calls_ < 60
    assert np.mean((fitted.predict(X) > 0) != (margin(*X.T) > 0)) < 0.003


@pytest.mark.parametrize("criterion", ["u", "eff"])
def test_contour_criteria_never_converge_without_a_failure(criterion):
    with pytest.warns(ConvergenceWarning, match="not met after 10 calls"):
        fitted = design(func=lambda a, b: 9 + a, criterion=criterion, max_calls=10).fit()
    assert not fitted.converged_


@pytest.mark.parametrize("validation", [None, (GRID, wave(*GRID.T))])
def test_jin_jung_stops_when_the_accuracy_has_settled(validation):
    fitted = design(criterion="jin_jung", max_calls=60, validation=validation).fit()
    assert fitted.n_calls_ < 40
    assert fitted.history_[-1]["r2"] >= 0.975
    assert fitted.score(GRID, wave(*GRID.T)) > 0.975


def test_a_users_criterion_and_stopping_rule():
    fitted = design(
        criterion=lambda state: state.candidates[:, 0], stopping=lambda state: len(state.y) == 11
    ).fit()
    assert fitted.n_calls_ == 11
    assert (fitted.X_[8:, 0] > 0.99).all()


@pytest.mark.parametrize(
    "estimator",
    [
        make_pipeline(PolynomialFeatures(5), LinearRegression()),
        make_pipeline(PolynomialFeatures(5), BayesianRidge()),
        make_pipeline(StandardScaler(), KrigingRegressor()),
        SVR(C=100, epsilon=0.01),
    ],
)
def test_any_regressor_serves(estimator):
    fitted = design(estimator, n_initial=24, max_calls=32, batch_size=4).fit()
    mean, std = fitted.predict(GRID, return_std=True)
    assert fitted.score(GRID, wave(*GRID.T)) > 0.95
    assert mean.shape == std.shape
    assert (std > 0).all()


@pytest.mark.parametrize("estimator", [KrigingRegressor(), SVR(C=100, epsilon=0.01)])
def test_several_outputs(estimator):
    fitted = design(estimator, lambda a, b: (a, 2 * b), max_calls=12).fit()
    assert_allclose(fitted.predict([[0.5, 0.5]]), [[0.5, 1]], atol=0.05)


def test_the_seed_reaches_a_random_regressor():
    trees = GradientBoostingRegressor(n_estimators=3, subsample=0.5)
    assert_array_equal(*(design(trees, max_calls=9).fit().X_ for _ in range(2)))


def test_a_batch_is_spread_out():
    assert pdist(design(max_calls=12, batch_size=4).fit().X_[8:]).min() > 0.15


def test_it_starts_from_given_runs_and_keeps_their_column_names():
    runs = pd.DataFrame(GRID[:6], columns=["a", "b"])[["b", "a"]]
    by_name = make_column_transformer((StandardScaler(), ["a", "b"]))
    fitted = design(make_pipeline(by_name, KrigingRegressor()), max_calls=4)
    fitted.fit(runs, wave(runs.a, runs.b))
    assert fitted.n_calls_ == 4
    assert_array_equal(fitted.X_[:6], GRID[:6])
    assert_allclose(fitted.predict(runs), wave(runs.a, runs.b), atol=1e-4)


def test_a_warm_start_goes_on_as_one_long_run_would():
    resumed = design(max_calls=10, warm_start=True).fit().set_params(max_calls=14).fit()
    assert_array_equal(resumed.X_, design(max_calls=14).fit().X_)


def test_runs_outlive_an_error_in_the_model():
    calls = []

    def flaky(a, b):
        calls.append(len(a))
        if len(calls) == 3:
            raise OSError("no licence")
        return wave(a, b)

    interrupted = design(func=flaky, max_calls=12, warm_start=True)
    with pytest.raises(OSError, match="no licence"):
        interrupted.fit()
    assert len(interrupted.X_) == 9
    assert_array_equal(interrupted.fit().X_, design(max_calls=12).fit().X_)


def test_ask_and_tell_across_pickles_match_fit():
    by_hand = design(func=None)
    for _ in range(12):
        X = by_hand.ask()
        by_hand = pickle.loads(pickle.dumps(by_hand)).tell(X, wave(*X.T))
    assert_array_equal(by_hand.X_, design(max_calls=12).fit().X_)


def test_tell_takes_rounded_points_out_of_order_and_crashes():
    by_hand = design(func=None)
    X = by_hand.ask(8)[::-1].round(5)
    by_hand.tell(X, np.r_[np.nan, wave(*X[1:].T)])
    assert (by_hand.n_calls_, by_hand.n_crashed_, len(by_hand.y_)) == (8, 1, 7)
    assert pdist(np.vstack([X, by_hand.ask(2), by_hand.ask(2)])).min() > 0.05


def test_it_keeps_away_from_crashes():
    model = LimitState(lambda a, b: np.nan if a > 0.7 else wave(a, b), on_error="skip")
    assert 1 <= design(func=model, max_calls=30).fit().n_crashed_ <= 8


def test_without_a_model_it_picks_rows_inside_a_grid_search():
    pipeline = make_pipeline(StandardScaler(), design(func=None, space=None))
    search = GridSearchCV(pipeline, {"sequentialdesign__max_calls": [4, 16]}, cv=2)
    search.fit(GRID, wave(*GRID.T))
    assert search.best_params_ == {"sequentialdesign__max_calls": 16}
    assert search.best_score_ > 0.999


def test_a_fitted_model_stays_fitted_in_a_clone():
    plane = LinearRegression().fit(GRID, GRID[:, 0])
    fitted = clone(design(func=plane, max_calls=8)).fit()
    assert_allclose(fitted.y_, fitted.X_[:, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "best"}, "criterion must be one of 'variance'"),
        ({"criterion": lambda state: 1.0}, "a number for each of the 1000"),
        ({"stopping": "never"}, "stopping must be one of"),
        ({"space": None}, "space is needed"),
        ({"func": None}, "With no func"),
        ({"n_initial": 50}, "n_initial must be an integer from 2 to 20"),
        ({"estimator": "kriging"}, "must be a scikit-learn regressor"),
        ({"func": lambda a: a * np.inf}, "cannot learn the value inf"),
        ({"func": LimitState(lambda a: np.nan, on_error="skip")}, "Fewer than two of 20 runs"),
        ({"validation": (GRID, [1, 2])}, "for each of the 200 points"),
    ],
)
def test_bad_arguments_are_explained(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        design(**options).fit()
