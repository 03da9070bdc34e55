import math
import shutil
import sqlite3
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression

from surrel import FORM, LimitState, MonteCarlo, RandomVector, normal, read_journal
from surrel.evaluation import _journal

from .helpers import MARGIN, NAMES, X, margin, never, sql

INPUTS = RandomVector({"R": normal(mean=4, std=1), "S": normal(mean=2, std=1)})
FORMAT_1 = Path(__file__).parent / "journal_format_1.sqlite"


@pytest.fixture
def filled(journal):
    LimitState(margin, journal=journal).evaluate(X, NAMES)
    return journal


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_rerun_replays_and_goes_on(filled, vectorized):
    g = LimitState(margin, journal=filled, vectorized=vectorized)
    more = np.vstack([X + 1, X[::-1], X + 1])
    assert_array_equal(g.evaluate(more, NAMES), more[:, 0] - more[:, 1])
    assert g.n_runs == len(X)


def test_a_replayed_analysis_is_identical_and_leaves_the_file_alone(journal):
    def analyse(func):
        g = LimitState(func, journal=journal)
        return MonteCarlo(g, INPUTS, max_calls=60, target_cov=None, random_state=0).fit().summary()

    first, content = analyse(margin), journal.read_bytes()
    assert analyse(never) == first
    assert journal.read_bytes() == content
    assert list(journal.parent.iterdir()) == [journal]


def test_each_result_is_on_disk_before_the_next_run(journal):
    def counts_the_rows(R, S):
        return len(read_journal(journal).y)

    assert_array_equal(LimitState(counts_the_rows, journal=journal).evaluate(X, NAMES), range(8))


@given(
    st.lists(st.floats(-1e300, 1e300, allow_subnormal=False), min_size=1, max_size=30),
    st.floats(allow_nan=False),
    st.integers(0, 99),
)
def test_any_numbers_come_back_whole_even_if_the_last_bits_differ(point, result, seed):
    names = [f"x{j}" for j in range(len(point))]
    noise = 1 + np.random.default_rng(seed).uniform(-5e-14, 5e-14, len(point))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs.sqlite")
        LimitState(lambda x: result, journal=path).evaluate(point, names)
        assert LimitState(never, journal=path).evaluate(point * noise, names) == [result]
        assert read_journal(path).X.tolist() == [point]


def test_points_that_differ_on_purpose_are_run(journal):
    points = [[2e11, 1e-30], [2e11 + 1, 1e-30], [2e11, 2e-30], [2e11, -1e-30], [2e11, 0]]
    g = LimitState(margin, journal=journal)
    g.evaluate(points, NAMES)
    assert g.n_runs == len(points)


def test_a_sweep_shares_one_journal(journal):
    designs = pd.DataFrame({"t": [0.0, 0.5, 1.0]})
    g = LimitState(lambda R, S, t: R - S + t, journal=journal)
    first = FORM(g, INPUTS).fit_transform(designs)
    assert_allclose(first[:, 1], (2 + designs["t"]) / 2**0.5, rtol=1e-5)
    again = FORM(LimitState(never, journal=journal), INPUTS).fit_transform(designs * (1 + 4e-16))
    assert_array_equal(again, first)


def test_fixed_parameters_are_part_of_the_key(journal):
    values = [1, 2.5, True, "1", None, [1, 2], [1, 3], {"a": 1}, 2**60, 2**60 + 1, Path("a")]
    g = LimitState(lambda R, **_: R, journal=journal)
    for fixed in [{}, {"q": 1}, *({"p": value} for value in values)]:
        g.evaluate(X[0], NAMES, fixed=fixed)
    assert g.n_runs == len(values) + 2
    for same in [1.0, np.int64(1), np.float32(2.5), (1, 2), np.array([1.0, 3.0]), "a"]:
        g.evaluate(X[0], NAMES, fixed={"p": same})
    assert g.n_runs == len(values) + 2
    with pytest.raises(TypeError, match=r"fixed parameter 'p'.*functools\.partial"):
        g.evaluate(X, NAMES, fixed={"p": object()})


def test_a_new_version_of_the_model_is_run_anew_and_the_old_one_stays(filled):
    assert_array_equal(
        LimitState(lambda x: x, journal=filled, model_version="v2").evaluate(X, NAMES), X
    )
    assert_array_equal(LimitState(never, journal=filled).evaluate(X, NAMES), MARGIN)
    assert_array_equal(read_journal(filled, model_version="v2").y, X)
    with pytest.raises(ValueError, match=r"versions \('', 'v2'\); got None"):
        read_journal(filled)


def test_a_model_with_other_modes_does_not_spoil_the_journal(filled):
    with pytest.raises(ValueError, match=r"have 1 failure modes.*model_version"):
        LimitState(lambda x: x, journal=filled).evaluate(X + 1, NAMES)
    assert_array_equal(read_journal(filled).y, MARGIN)


def fragile(R, S):
    return R - S + 0 * math.sqrt(0.7 - R)


def test_crashes_are_replayed_unless_a_rerun_is_asked_for(journal):
    crashed = X[:, 0] > 0.7
    G = LimitState(fragile, journal=journal, on_error="fail").evaluate(X, NAMES)
    replay = LimitState(never, journal=journal, on_error="skip")
    assert_array_equal(replay.evaluate(X, NAMES), G)
    assert "ValueError" in replay.last_crash

    again = LimitState(fragile, journal=journal, on_error="fail", rerun_crashed=True)
    again.evaluate(X, NAMES)
    again.evaluate(X, NAMES)
    assert again.n_runs == crashed.sum()
    assert_array_equal(read_journal(journal).crashed, X[crashed])

    mended = LimitState(margin, journal=journal, on_error="fail", rerun_crashed=True)
    assert_array_equal(mended.evaluate(X, NAMES), MARGIN)
    assert read_journal(journal).errors == []


def test_after_an_error_the_mended_model_goes_on_from_the_crash(journal):
    broken, mended = LimitState(fragile, journal=journal), LimitState(margin, journal=journal)
    with pytest.raises(RuntimeError):
        broken.evaluate(X, NAMES)
    assert_array_equal(mended.evaluate(X, NAMES), MARGIN)
    assert 1 < broken.n_runs < len(X)
    assert broken.n_runs + mended.n_runs == len(X) + 1


def test_runs_under_way_when_another_crashes_are_waited_for_and_saved(journal):
    started, finished = threading.Barrier(3, timeout=120), []

    def model(R):
        if R < 3:
            started.wait()
        if R == 0:
            raise OSError("diverged")
        while g.last_crash is None:
            threading.Event().wait(0.02)
        threading.Event().wait(0.05)
        finished.append(R)
        return R

    g = LimitState(model, journal=journal, n_jobs=3)
    with parallel_config(backend="threading"), pytest.raises(RuntimeError, match=r"R=0\.0"):
        g.evaluate(np.arange(30.0)[:, None], ["R"])
    assert sorted(read_journal(journal).y) == sorted(finished)
    assert 2 <= len(finished) <= 5


def test_workers_do_not_run_far_ahead_of_a_slow_disk(journal, monkeypatch):
    write, finished, unsaved = _journal.Journal.write, [], []

    def slow_write(self, records):
        threading.Event().wait(0.005)
        unsaved.append(len(finished) - self.last_id())
        write(self, records)

    monkeypatch.setattr(_journal.Journal, "write", slow_write)
    g = LimitState(lambda R: finished.append(R) or R, journal=journal, n_jobs=2)
    with parallel_config(backend="threading"):
        assert_array_equal(g.evaluate(np.arange(50.0)[:, None], ["R"]), range(50))
    assert max(unsaved) <= 2 * 4 + 1  # four for each worker, and the one being written
    assert g.n_runs == 50


def test_no_points_make_no_runs(journal):
    assert LimitState(never, journal=journal).evaluate(X[:0], NAMES).shape == (0,)
    assert read_journal(journal).X.shape == (0, 2)


def test_a_point_that_another_user_has_just_finished_is_not_run(journal):
    def model(R, S):
        LimitState(margin, journal=journal).evaluate(X[1:], NAMES)
        return R - S

    g = LimitState(model, journal=journal)
    assert_array_equal(g.evaluate(X, NAMES), MARGIN)
    assert g.n_runs == 1


def test_threads_can_start_one_journal_together(journal):
    g = LimitState(margin, journal=journal)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: g.evaluate(X + k, NAMES), range(4)))
    assert sql(journal, "SELECT count(*) FROM runs") == [(4 * len(X),)]


def overwrite(path, start, content):
    old = path.read_bytes()
    path.write_bytes(old[:start] + content + old[start + len(content) :])


def as_other_database(path):
    path.unlink()
    sql(path, "CREATE TABLE runs (id)")


def change_a_digit(path):
    overwrite(path, path.read_bytes().index(repr(float(MARGIN[0])).encode()) + 4, b"1")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: sql(path, "PRAGMA user_version = 2"), "format 2.*Upgrade"),
        (lambda path: path.write_text("R,S,g\n1,2,3\n" * 50), "not a journal"),
        (lambda path: path.write_text("\n"), "not a journal"),
        (as_other_database, "not a journal"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "damaged"),
        (lambda path: overwrite(path, 2 * 4096, b"\xff" * 100), "damaged"),
        (lambda path: overwrite(path, 3 * 4096, bytes(4096)), "damaged"),
        (lambda path: overwrite(path, path.read_bytes().index(b"CREATE") + 7, b"\xff"), "damaged"),
        (lambda path: sql(path, "DROP TABLE runs"), "damaged"),
        (lambda path: sql(path, "DELETE FROM variables"), "damaged"),
        (change_a_digit, "run 1 does not match its checksum"),
    ],
)
def test_a_foreign_newer_or_damaged_file_is_refused_untouched(filled, spoil, message):
    spoil(filled)
    content = filled.read_bytes()
    with pytest.raises(ValueError, match=message):
        LimitState(never, journal=filled).evaluate(np.vstack([X + 1, X]), NAMES)
    with pytest.raises(ValueError, match=message):
        read_journal(filled)
    assert filled.read_bytes() == content
    assert list(filled.parent.iterdir()) == [filled]


@pytest.mark.parametrize("names", [["R", "T"], ["S", "R"]])
def test_the_journal_of_another_problem_is_refused_untouched(filled, names):
    content = filled.read_bytes()
    with pytest.raises(ValueError, match="another problem: its variables are 'R', 'S', not"):
        LimitState(never, journal=filled).evaluate(X, names)
    assert filled.read_bytes() == content


def test_a_path_that_cannot_be_a_journal_fails_before_any_run(tmp_path):
    with pytest.raises(FileNotFoundError, match="folder of the journal"):
        LimitState(never, journal=tmp_path / "absent" / "runs.sqlite").evaluate(X, NAMES)
    with pytest.raises(OSError, match="could not be"):
        LimitState(never, journal=tmp_path).evaluate(X, NAMES)
    with pytest.raises(FileNotFoundError, match="does not exist"):
        read_journal(tmp_path / "runs.sqlite")
    assert list(tmp_path.iterdir()) == []


def test_an_empty_file_is_a_new_journal(journal):
    journal.touch()
    with pytest.raises(ValueError, match="is empty"):
        read_journal(journal)
    assert_array_equal(LimitState(margin, journal=journal).evaluate(X, NAMES), MARGIN)


def test_the_model_may_change_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    g = LimitState(lambda R, S: monkeypatch.chdir(tmp_path.parent) or R, journal="runs.sqlite")
    g.evaluate(X[:4], NAMES)
    g.evaluate(X, NAMES)
    assert len(read_journal(tmp_path / "runs.sqlite").y) == g.n_runs == len(X)


def test_a_failed_write_stops_the_run_and_loses_nothing(journal, monkeypatch):
    monkeypatch.setattr(_journal, "_PATIENCE", 0.01)
    with closing(sqlite3.connect(journal, isolation_level=None)) as other:

        def locks_the_journal(R, S):
            if X[2, 0] == R:
                other.execute("BEGIN IMMEDIATE")
            return R - S

        g = LimitState(locks_the_journal, journal=journal, on_error="skip", retries=2)
        with pytest.raises(OSError, match="could not be written: database is locked") as caught:
            g.evaluate(X, NAMES)
        assert g.n_runs == 3
        assert f"[{float(MARGIN[2])!r}]" in caught.value.__notes__[0]
        assert_array_equal(LimitState(never, journal=journal).evaluate(X[:2], NAMES), MARGIN[:2])
        with pytest.raises(OSError, match="could not be written"):
            LimitState(never, journal=journal).evaluate(X, NAMES)
    assert_array_equal(g.evaluate(X, NAMES), MARGIN)
    assert g.n_runs == len(read_journal(journal).y) == len(X)


def test_a_journal_that_vanishes_stops_the_run(journal):
    g = LimitState(lambda R, S: journal.unlink() or R, journal=journal)
    with pytest.raises(OSError, match="holds 1 unsaved runs"):
        g.evaluate(X, NAMES)
    assert g.n_runs == 1


def test_runs_read_back_to_train_a_surrogate(journal):
    g = LimitState(lambda R, S, t, mesh: R - S + t, journal=journal)
    for t in [0, 0.5]:
        g.evaluate(X, NAMES, fixed={"t": t, "mesh": "fine"})
    runs = read_journal(journal)
    assert runs.names == ["R", "S", "t"]
    assert (runs.seconds > 0).all()
    frame = runs.to_frame()
    surrogate = LinearRegression().fit(frame[runs.names], frame["g"])
    assert FORM(surrogate, INPUTS, fixed={"t": 1}).fit().beta_ == pytest.approx(3 / 2**0.5)

    g.evaluate(X, NAMES, fixed={"t": 0, "mesh": "coarse"})
    with pytest.raises(ValueError, match="differ in the fixed parameter 'mesh'"):
        read_journal(journal)
    chosen = read_journal(journal, fixed={"mesh": "fine", "t": 0.5})
    assert_array_equal(np.c_[chosen.X, chosen.y], np.c_[X, MARGIN + 0.5])
    with pytest.raises(ValueError, match="no run with"):
        read_journal(journal, fixed={"t": 2})


def test_results_do_not_hide_a_variable_of_their_name(journal):
    LimitState(lambda x: x, journal=journal).evaluate(X, ["g0", "h"])
    assert list(read_journal(journal).to_frame().columns) == ["g0", "h", "g0_", "g1"]


def test_a_journal_of_format_1_opens_replays_and_grows(journal):
    """The file was written by release 0.1 and must never be made again."""
    shutil.copy(FORMAT_1, journal)
    points = [[200.5, -1e-3], [0.1, 0.0], [-3.0, 2.1e11]]
    expected = [[200.501, np.inf], [0.1, np.inf], [np.nan, np.nan]]
    replay = LimitState(never, journal=journal, on_error="skip")
    assert_array_equal(replay.evaluate(points, ["R", "θ"]), expected)
    assert "ValueError: negative strength" in replay.last_crash
    v2 = LimitState(lambda R, **_: R, journal=journal, model_version="v2")
    fixed = {"t": 0.002, "n": 4, "mesh": "fine"}
    assert_array_equal(v2.evaluate([points[0], [7, 7]], ["R", "θ"], fixed=fixed), [1.25, 7])
    runs = read_journal(journal, model_version="v2")
    assert runs.names == ["R", "θ", "n", "t"]
    assert_array_equal(runs.X, [[200.5, -1e-3, 4, 0.002], [7, 7, 4, 0.002]])
