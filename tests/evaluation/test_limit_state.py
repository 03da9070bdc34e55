import copy
import math
import pickle
import re
import threading
import time
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

from surrel import FORM, LimitState, MonteCarlo, RandomVector, normal, read_journal
from surrel.evaluation._evaluator import Evaluator

from .helpers import MARGIN, NAMES, X, margin

INPUTS = RandomVector({"R": normal(mean=4, std=1), "S": normal(mean=2, std=1)})
WEIGHTS = np.array([1.0, -1.0])


def takes_floats(R, S):
    assert type(R) is type(S) is float
    return R - S


def takes_a_row(x):
    assert x.shape == (2,)
    assert type(x.sum()) is np.float64
    R, S = x
    return R - S


def reads_the_shape(X):
    n, _ = X.shape
    return np.zeros(n) + X @ WEIGHTS


@pytest.mark.parametrize(
    "func",
    [
        takes_floats,
        takes_a_row,
        reads_the_shape,
        lambda x: x[0] - x[1],
        lambda x: [x[0] - x[1]],
        lambda X: X[:, 0] - X[:, 1],
        lambda X: X[..., 0] - X[..., 1],
        lambda X: (X * WEIGHTS).sum(axis=1),
        lambda X: np.asarray(X)[:, 0] - X[:, 1],
        lambda X: [a - b for a, b in X],
        lambda X: [margin(*x) for x in X],
        lambda X: [x[0] - x[1] for x in X],
        lambda R, S: np.zeros(len(R)) + R - S,
        lambda R, S: [r - s for r, s in zip(R, S, strict=True)],
        lambda R, S: R[:, None] - S[:, None],
        LinearRegression().fit(X, MARGIN),
    ],
)
def test_a_function_of_one_point_or_of_many_is_run_a_point_at_a_time(func):
    g = LimitState(func)
    assert_allclose(g.evaluate(X, NAMES), MARGIN)
    assert g.n_runs == len(X)


def test_a_function_of_the_matrix_is_not_paid_for_twice():
    calls = Counter()

    def columns(X):
        calls["columns"] += 1
        return X[:, 0]

    def axis(X):
        calls["axis"] += 1
        return X.sum(axis=1)

    LimitState(columns).evaluate(X, NAMES)
    LimitState(axis).evaluate(X, NAMES)
    assert calls == {"columns": len(X), "axis": len(X) + 1}


@pytest.mark.parametrize(
    ("func", "message"),
    [(lambda x: x[2], "index 2 is out of bounds"), (lambda x: x[0][0][0], "invalid index")],
)
def test_a_wrong_index_is_reported_as_it_was_written(func, message):
    with pytest.raises(RuntimeError, match=message):
        LimitState(func).evaluate(X, NAMES)


@pytest.mark.parametrize(
    "func",
    [
        lambda R, S: (R, S),
        lambda R, S: [R, S],
        lambda x: x,
        lambda X: (X[:, 0], X[:, 1]),
        lambda X: np.column_stack([X[:, 0], X[:, 1]]),
    ],
)
def test_modes_are_columns(func):
    assert_array_equal(LimitState(func).evaluate(X, NAMES), X)


def test_a_dataframe_names_the_variables():
    assert_allclose(LimitState(margin).evaluate(pd.DataFrame(X, columns=NAMES)[["S", "R"]]), MARGIN)


def raises_on_the_right(R, S):
    if np.any(np.asarray(R) > 0.7):
        raise OSError("diverged")
    return R - S, R + S


def nan_on_the_right(R, S):
    return np.where(R > 0.7, np.nan, R - S), R + S


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("n_jobs", [1, 3])
@pytest.mark.parametrize("func", [raises_on_the_right, nan_on_the_right])
def test_crashes_are_rows_of_nan_on_request(func, n_jobs, vectorized):
    g = LimitState(func, on_error="skip", vectorized=vectorized, n_jobs=n_jobs)
    evaluator, crashed = Evaluator(g, NAMES), X[:, :1] > 0.7
    with parallel_config(backend="threading"):
        G = evaluator(X)
    assert_array_equal(G, np.where(crashed, np.nan, np.c_[MARGIN, X.sum(axis=1)]))
    assert evaluator.n_crashed == crashed.sum() > 0
    assert " at R=0." in g.last_crash


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_crash_is_an_error_that_shows_the_point(vectorized):
    points = np.array([[0.5, 0.25], [0.75, 0.125], [0.25, 0.5]])
    with pytest.raises(RuntimeError, match=r"R=0\.75, S=0\.125\.\nOSError: diverged") as caught:
        LimitState(raises_on_the_right, vectorized=vectorized).evaluate(points, NAMES)
    assert isinstance(caught.value.__cause__, OSError)
    with pytest.raises(ValueError, match=r"NaN at R=0\.75, S=0\.125.*on_error='fail'"):
        LimitState(nan_on_the_right, vectorized=vectorized).evaluate(points, NAMES)


def test_the_error_shows_the_fixed_parameters():
    with pytest.raises(RuntimeError, match=r"R=1\.0, S=2\.0, t=0\.0"):
        LimitState(lambda R, t: R / t).evaluate([1, 2], NAMES, fixed={"t": 0.0})


@pytest.mark.parametrize(("retries", "finishes"), [(1, False), (2, True), (5, True)])
def test_a_flaky_run_is_tried_again(retries, finishes):
    tries = Counter()

    def flaky(R, S):
        tries[R] += 1
        return {1: lambda: 1 / 0, 2: lambda: math.nan}.get(tries[R], lambda: R - S)()

    g = LimitState(flaky, retries=retries, on_error="fail")
    assert_array_equal(g.evaluate(X, NAMES), MARGIN if finishes else np.nan)
    assert g.n_runs == tries.total() == len(X) * min(retries + 1, 3)


@pytest.mark.parametrize(
    ("func", "kind"),
    [
        (lambda R, S: R - undefined, NameError),  # noqa: F821
        (lambda R, S: __import__("surrel.absent"), ImportError),
        (lambda R, S: None, TypeError),
        (lambda R, S: R > S, TypeError),
        (lambda R, S: np.ones((2, 2)), ValueError),
    ],
)
def test_a_mistake_in_the_code_is_never_counted_as_a_failure(func, kind, journal):
    g = LimitState(func, on_error="fail", retries=3, journal=journal)
    with pytest.raises(kind, match="running at R="):
        g.evaluate(X, NAMES)
    assert g.n_runs == 1
    assert read_journal(journal).errors == []


def test_the_number_of_modes_must_not_change():
    with pytest.raises(ValueError, match=r"1 failure modes at first, and now 2 at R=2\.0"):
        LimitState(lambda R: [R] * int(R)).evaluate([[1], [2]], ["R"])


@pytest.mark.parametrize(("on_error", "pf"), [("fail", 0.3173), ("skip", 0.1886)])
def test_crashes_bound_pf(on_error, pf):
    g = LimitState(lambda u: 1 + u + 0 * math.sqrt(1 - u), on_error=on_error)
    inputs = RandomVector({"u": normal(mean=0, std=1)})
    analysis = MonteCarlo(g, inputs, max_calls=3000, target_cov=None, random_state=0).fit()
    assert analysis.pf_ == pytest.approx(pf, abs=0.03)
    assert analysis.crash_bounds_ == pytest.approx((0.1587, 0.3173), abs=0.03)
    assert analysis.n_crashed_ == pytest.approx(476, abs=70)


def test_n_jobs_runs_go_on_at_once_and_come_back_in_order():
    barrier = threading.Barrier(4, timeout=120)

    def waits_for_the_others(R, S):
        barrier.wait()
        time.sleep(R / 50)
        return R - S

    with parallel_config(backend="threading"):
        assert_array_equal(LimitState(waits_for_the_others, n_jobs=4).evaluate(X, NAMES), MARGIN)


def test_each_run_is_reported_as_it_ends():
    reports = []
    evaluator = Evaluator(LimitState(margin), NAMES, report=lambda done, _: reports.append(done))
    evaluator(X[:2])
    evaluator(X[:3])
    assert reports == [1, 2, 3, 4, 5]


def test_the_progress_bar_shows_calls_beta_and_its_bounds(capsys):
    options = {"max_calls": 600, "target_cov": None, "random_state": 0}
    MonteCarlo(LimitState(margin), INPUTS, verbose=True, **options).fit()
    assert re.search(r"600 calls.*beta 1\.\d+ \(1\.\d+ to 1\.\d+\)", capsys.readouterr().err)


def test_estimators_that_hold_one_can_be_cloned_and_pickled(journal):
    g = LimitState(margin, journal=journal)
    analysis = FORM(g, INPUTS).fit()
    n_runs = g.n_runs
    assert clone(analysis).limit_state is clone(g) is g
    for twin in [clone(analysis), copy.deepcopy(analysis), pickle.loads(pickle.dumps(analysis))]:
        twin.fit()
        assert (twin.beta_, twin.n_calls_) == (analysis.beta_, analysis.n_calls_)
        assert twin.limit_state.n_runs == n_runs > 0


def test_repr_shows_the_options_that_were_set():
    assert repr(LimitState(margin, n_jobs=4)) == "LimitState(margin, n_jobs=4)"


@pytest.mark.parametrize(
    "options",
    [
        {"func": "ccx plate"},
        {"n_jobs": 0},
        {"n_jobs": 2.5},
        {"journal": True},
        {"journal": ""},
        {"model_version": 1.1},
        {"on_error": "ignore"},
        {"retries": -1},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises((ValueError, TypeError), match=f"{next(iter(options))} must"):
        LimitState(**{"func": margin} | options)


@pytest.mark.parametrize(
    ("points", "names", "message"),
    [(X, None, "Name the columns"), (X, ["R"], "shape"), ([[1, np.nan]], NAMES, "row 0")],
)
def test_bad_points_are_explained(points, names, message):
    with pytest.raises(ValueError, match=message):
        LimitState(margin).evaluate(points, names)
