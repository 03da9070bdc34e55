import os
import signal
import threading
import time

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal

from surrel import LimitState, read_journal

from .helpers import MARGIN, NAMES, X, margin, output_of, posix_only, start_python, wait_until

pytestmark = posix_only


@pytest.fixture(autouse=True)
def keyboard():
    """A test run in the background starts with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


def raise_interrupt():
    raise KeyboardInterrupt


def crash_from_ctrl_c():
    press_ctrl_c()
    raise OSError("the solver got the signal too")


@pytest.mark.parametrize(
    ("third_run", "n_saved"),
    [
        (press_ctrl_c, 3),
        (raise_interrupt, 2),
        (crash_from_ctrl_c, 2),
        (lambda: press_ctrl_c() or time.sleep(600), 2),
        (lambda: press_ctrl_c() or press_ctrl_c(), 2),
    ],
)
def test_ctrl_c_keeps_what_has_finished_and_records_no_crash(journal, third_run, n_saved):
    def model(R, S):
        if X[2, 0] == R:
            third_run()
        return R - S

    with pytest.raises(KeyboardInterrupt):
        LimitState(model, journal=journal, on_error="fail").evaluate(X, NAMES)
    rerun = LimitState(margin, journal=journal, on_error="fail")
    assert_array_equal(rerun.evaluate(X, NAMES), MARGIN)
    assert rerun.n_runs == len(X) - n_saved


def test_ctrl_c_saves_results_that_are_arriving_but_waits_for_no_long_run(journal):
    started, over = threading.Barrier(3, timeout=120), threading.Event()

    def model(R):
        if R < 3 and started.wait() == 0:
            press_ctrl_c()
        over.wait(0.05 if R < 2 else 600)
        return R

    with parallel_config(backend="threading"), pytest.raises(KeyboardInterrupt):
        LimitState(model, journal=journal, n_jobs=3).evaluate(np.arange(9.0)[:, None], ["R"])
    over.set()
    assert sorted(read_journal(journal).y) == [0, 1]


def test_a_programs_own_handler_is_left_in_place(journal):
    presses = []
    signal.signal(signal.SIGINT, lambda *_: presses.append(1))
    LimitState(lambda R: press_ctrl_c() or R, journal=journal).evaluate(X, NAMES)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert len(presses) == len(X)


ON_TWO_WORKERS = """
import pathlib, sys, time
import numpy as np
from surrel import LimitState

def model(R):
    if R >= 6:
        pathlib.Path(f"stuck {R}").touch()
        time.sleep(600)
    return R

g = LimitState(model, journal=sys.argv[1], n_jobs=2, on_error="fail")
g.evaluate(np.arange(20.0)[:, None], ["R"])
"""


@pytest.mark.slow
def test_ctrl_c_in_a_terminal_reaches_the_workers_too(journal, tmp_path):
    process = start_python(ON_TWO_WORKERS, journal, cwd=tmp_path)
    wait_until(lambda: len(list(tmp_path.glob("stuck*"))) == 2)
    os.killpg(process.pid, signal.SIGINT)
    assert "KeyboardInterrupt" in process.communicate()[1]
    runs = read_journal(journal)
    assert (sorted(runs.y), runs.errors) == ([0, 1, 2, 3, 4, 5], [])


FULL_DISK = """
import resource, sys
import numpy as np
from surrel import LimitState

resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
g = LimitState(lambda R: R, journal=sys.argv[1], on_error="skip")
try:
    g.evaluate(np.arange(5000.0)[:, None], ["R"])
except OSError as error:
    print(g.n_runs, error, *error.__notes__)
"""


def test_a_full_disk_stops_the_run_and_leaves_the_journal_whole(journal, tmp_path):
    n_runs, message = output_of(start_python(FULL_DISK, journal, cwd=tmp_path)).split(" ", 1)
    assert "could not be written" in message
    assert f"R={int(n_runs) - 1}.0" in message
    assert_array_equal(read_journal(journal).y, range(int(n_runs) - 1))
