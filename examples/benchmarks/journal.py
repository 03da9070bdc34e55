"""What the journal costs for each call, when it is small and when it is large.

python examples/benchmarks/journal.py [--scale 10]

The journal is made in the current folder: the cost is mostly that of its disk.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from _timing import print_header, print_machine, print_row, scale_argument

from surrel import LimitState

NAMES = [f"x{j}" for j in range(10)]
N_CALLS = 300
SIZES = 1_000, scale_argument(__doc__) * 100_000


def model(X):
    return X[..., 0]


def milliseconds(action, items):
    start = time.perf_counter()
    for item in items:
        action(item)
    return 1e3 * (time.perf_counter() - start) / len(items)


def measure(folder, n_rows):
    path, rng = Path(folder, f"{n_rows}.sqlite"), np.random.default_rng(0)
    old, new, batch = (rng.normal(size=(n, len(NAMES))) for n in (n_rows, N_CALLS, N_CALLS))
    LimitState(model, vectorized=True, journal=path).evaluate(old, NAMES)
    os.sync()
    g = LimitState(model, journal=path)

    def call(X):
        g.evaluate(X, NAMES)

    opening = milliseconds(call, old[:1])
    single, batched = milliseconds(call, new), milliseconds(call, [batch]) / N_CALLS
    replayed = milliseconds(call, old[rng.choice(n_rows, N_CALLS)])
    assert g.n_runs == 2 * N_CALLS
    return single, batched, replayed, opening, path.stat().st_size / 1e6


print_machine()
print_header("Rows", "New, alone (ms)", "New, in a batch (ms)", "Replayed (ms)", "Open (ms)", "MB")
with tempfile.TemporaryDirectory(dir=".") as folder:
    for n_rows in SIZES:
        print_row(f"{n_rows:,}", *measure(folder, n_rows))
