"""Parallel efficiency on eight workers, for a model that sleeps, with a journal.

python examples/benchmarks/parallel.py [--scale 10]

Efficiency is the time slept, divided by eight times the wall time. Starting the workers is timed
apart, since a study pays for it once.
"""

import tempfile
import time
from contextlib import ExitStack

import numpy as np
from _timing import print_header, print_machine, print_row, scale_argument
from joblib import parallel_config

from surrel import LimitState

N_WORKERS = 8


def seconds_for(n_runs, sleep):
    def model(x):
        time.sleep(sleep)
        return x

    with tempfile.TemporaryDirectory(dir=".") as folder:
        g = LimitState(model, n_jobs=N_WORKERS, journal=f"{folder}/runs.sqlite")
        start = time.perf_counter()
        g.evaluate(np.arange(n_runs)[:, None], ["x"])
        return time.perf_counter() - start


def measure(backend, n_runs):
    with ExitStack() as stack:
        start = time.perf_counter()
        if backend == "dask":
            from distributed import Client

            options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
            options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            stack.enter_context(Client(n_workers=N_WORKERS, **options))
        stack.enter_context(parallel_config(backend=backend))
        seconds_for(2 * N_WORKERS, 0.5)
        start_up = time.perf_counter() - start - 1
        shares = [n_runs * t / (N_WORKERS * seconds_for(n_runs, t)) for t in (0.1, 1.0)]
    return *(f"{100 * share:.0f} %" for share in shares), start_up


if __name__ == "__main__":
    n_runs = scale_argument(__doc__) * 64
    print_machine()
    print_header("Backend", "Runs of 0.1 s", "Runs of 1 s", "Start-up (s)")
    for backend in ["loky", "threading", "dask"]:
        print_row(backend, *measure(backend, n_runs))
