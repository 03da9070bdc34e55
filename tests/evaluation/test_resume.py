"""Active learning that is killed, or driven by hand from one process after another."""

import multiprocessing
import os
import pickle
import signal
import sqlite3
import time
from collections import Counter
from itertools import count

import numpy as np
import pytest
from joblib import parallel_config
from scipy.special import ndtr

from surrel import ActiveLearning, LimitState, RandomVector, normal, read_journal

from .helpers import posix_only, wait_until

pytestmark = posix_only

INPUTS = RandomVector({"u": normal(mean=0, std=1), "v": normal(mean=0, std=1)})


def margin(u, v):
    """Failure is u >= 2.5, whatever v is."""
    return (2.5 - u) * np.exp(0.3 * np.sin(v))


@pytest.fixture(scope="module")
def start():
    """Return a starter of fresh processes, which need not import surrel each."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["surrel", "pytest"])

    def start(target, *arguments):
        process = context.Process(target=target, args=arguments)
        process.start()
        return process

    return start


def exit_code(process):
    process.join()
    return process.exitcode


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_at_statement(prefix, number):
    """Arrange to be killed as SQLite begins a statement for the ``number``-th time."""
    connect, seen = sqlite3.connect, count(1)

    def traced(*arguments, **options):
        database = connect(*arguments, **options)
        database.set_trace_callback(
            lambda text: text.startswith(prefix) and next(seen) == number and die()
        )
        return database

    sqlite3.connect = traced


def study(folder, moment=None, number=0, n_jobs=1):
    calls = count(1)

    def model(u, v):
        with (folder / "started").open("a") as log:
            log.write(f"{u} {v}\n")
        if next(calls) == number and moment == "model":
            die()
        time.sleep(0.02 if moment == "outside" else 0)
        return margin(u, v)

    if moment in ("CREATE", "COMMIT"):
        die_at_statement(moment, number)
    g = LimitState(model, journal=folder / "runs.sqlite", n_jobs=n_jobs)
    with parallel_config(backend="threading"):
        analysis = ActiveLearning(g, INPUTS, batch_size=n_jobs).fit()
    if moment == "outside":
        time.sleep(600)
    result = analysis.pf_, analysis.n_calls_, analysis.interval(), analysis.summary()
    (folder / "result").write_bytes(pickle.dumps(result))


def started(folder):
    log = folder / "started"
    return log.read_text().splitlines() if log.exists() else []


@pytest.fixture(scope="module")
def uninterrupted(start, tmp_path_factory):
    folder = tmp_path_factory.mktemp("uninterrupted")
    assert exit_code(start(study, folder)) == 0
    return folder


@pytest.mark.parametrize(
    ("moment", "share"),
    [
        ("COMMIT", 0.7),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("CREATE", 0),
                ("model", 0),
                ("model", 0.3),
                ("model", 1),
                ("outside", 0.2),
                ("outside", 0.8),
            ]
        ),
    ],
)
def test_a_killed_run_ends_as_if_nothing_had_happened(
    start, uninterrupted, tmp_path, moment, share
):
    number = max(round(share * len(started(uninterrupted))), 1)
    process = start(study, tmp_path, moment, number)
    if moment == "outside":
        wait_until(lambda: len(started(tmp_path)) >= number)
        time.sleep(0.025)
        process.kill()
    assert exit_code(process) == -signal.SIGKILL
    in_flight = started(tmp_path)[-1:]

    assert exit_code(start(study, tmp_path)) == 0
    assert (tmp_path / "result").read_bytes() == (uninterrupted / "result").read_bytes()
    assert list(dict.fromkeys(started(tmp_path))) == started(uninterrupted)
    assert Counter(started(tmp_path)) - Counter(started(uninterrupted)) <= Counter(in_flight)
    assert len(read_journal(tmp_path / "runs.sqlite").y) == len(started(uninterrupted))


@pytest.mark.slow
def test_a_killed_parallel_run_repeats_no_run_that_was_saved(start, tmp_path):
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    whole.mkdir()
    killed.mkdir()
    assert exit_code(start(study, whole, None, 0, 3)) == 0
    number = len(started(whole)) - 1
    assert exit_code(start(study, killed, "model", number, 3)) == -signal.SIGKILL
    n_saved, n_started = len(read_journal(killed / "runs.sqlite").y), len(started(killed))
    assert n_saved >= n_started - 5  # at most one batch, or the initial plan
    assert exit_code(start(study, killed, None, 0, 3)) == 0
    assert (killed / "result").read_bytes() == (whole / "result").read_bytes()
    assert len(started(killed)) - n_started == len(started(whole)) - n_saved


def one_day(folder, seed):
    """Report most of the runs that are out, shuffled and rounded; then hand out more."""
    analysis, out, n_told, n_failed = pickle.loads((folder / "state").read_bytes())
    rng = np.random.default_rng(seed)
    out, back = np.split(rng.permutation(out), [len(out) // 4])
    for x in back:
        failed = n_told in (1, 9)
        analysis.tell([[float(f"{value:.7g}") for value in x]], [np.nan if failed else margin(*x)])
        n_told, n_failed = n_told + 1, n_failed + failed
    new = analysis.ask(6)
    assert not (new[:, None] == np.vstack([out, back])).all(axis=2).any()
    (folder / "state").write_bytes(
        pickle.dumps((analysis, np.vstack([out, new]), n_told, n_failed))
    )


@pytest.mark.slow
def test_ask_and_tell_across_processes_out_of_order_and_with_failed_runs(start, tmp_path):
    analysis = ActiveLearning(None, INPUTS, random_state=0)
    (tmp_path / "state").write_bytes(pickle.dumps((analysis, analysis.ask(8), 0, 0)))
    for day in range(30):
        assert exit_code(start(one_day, tmp_path, day)) == 0
        analysis, _, n_told, n_failed = pickle.loads((tmp_path / "state").read_bytes())
        if n_failed == 2 and analysis.converged_:
            break
    assert analysis.converged_
    assert (analysis.n_calls_, analysis.n_crashed_) == (n_told, 2)
    low, high = analysis.interval()
    assert low <= ndtr(-2.5) <= high


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_active_learning_does_not_keep_asking_where_the_solver_crashes(journal):
    def model(u, v):
        return np.nan if u > 2 and v > 0 else margin(u, v)

    g = LimitState(model, journal=journal, on_error="fail")
    analysis = ActiveLearning(g, INPUTS, random_state=0).fit()
    assert 0 < analysis.n_crashed_ == len(read_journal(journal).crashed)
    assert analysis.n_crashed_ < analysis.max_calls / 10
    low, high = analysis.crash_bounds_
    assert low < ndtr(-2.5) < high
