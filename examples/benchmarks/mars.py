"""MARS beside R's earth and the mars-earth package, on Friedman's (1991) test functions.

Parts: ``friedman1`` (three sizes), ``others`` (his functions 2 and 3), ``mars-earth``.
R's earth must be installed (Debian: r-cran-earth). Its times are taken inside R.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from _timing import best_time, print_header, print_machine, print_row
from sklearn.datasets import make_friedman1, make_friedman2, make_friedman3
from sklearn.metrics import root_mean_squared_error

from surrel import MARSRegressor

EARTH = """
suppressMessages(library(earth))
train <- as.matrix(read.table("train")); test <- as.matrix(read.table("test"))
x <- train[, -ncol(train)]; y <- train[, ncol(train)]; times <- c()
while (length(times) < 5 && sum(times) < 2) {
  start <- Sys.time()
  model <- earth(x, y, degree = 2, nk = %d, thresh = %g)
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
cat(min(times), predict(model, test))
"""


def earth(X, y, X_test, max_terms=21, tol=0.001):
    """Return the fit time and the predictions of R's earth; the defaults are its own."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "train"), np.c_[X, y])
        np.savetxt(Path(folder, "test"), X_test)
        Path(folder, "fit.R").write_text(EARTH % (max_terms, tol))
        run = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, check=True)
    seconds, *predictions = map(float, run.stdout.split())
    return seconds, predictions


def ours(X, y, X_test, **options):
    seconds, model = best_time(lambda: MARSRegressor(**options).fit(X, y))
    return seconds, model.predict(X_test)


def compare(make, n, noise, n_seeds, **options):
    """Print mean test errors against the noise-free function, and mean fit times."""
    X_test, y_test = make(5000, random_state=1000)
    figures = []
    for seed in range(n_seeds):
        X, y = make(n, noise=noise, random_state=seed)
        runs = [fit(X, y, X_test, **options) for fit in (ours, earth)]
        figures.append([(root_mean_squared_error(y_test, p), 1000 * t) for t, p in runs])
    errors, times = np.mean(figures, axis=0).T
    label = ", ".join(f"{name}={value}" for name, value in options.items()) or "defaults"
    cells = [*errors, errors[0] / errors[1], *times, times[0] / times[1]]
    print_row(make.__name__.removeprefix("make_"), n, n_seeds, label, *cells)


def header():
    errors, times = ["RMSE", "earth", "ratio"], ["fit, ms", "earth", "ratio"]
    print_header("function", "rows", "seeds", "options", *errors, *times)


def friedman1(scale):
    header()
    for options in ({}, {"max_terms": 21, "tol": 0.001}, {"max_terms": 41, "tol": 1e-6}):
        for n, n_seeds in [(200, 20), (2000, 4), (20_000, 1)]:
            compare(make_friedman1, scale * n, 1.0, max(n_seeds // scale, 1), **options)


def others(scale):
    header()
    compare(make_friedman2, scale * 200, 125.0, 20)
    compare(make_friedman3, scale * 200, 0.1, 20)


def mars_earth(scale):
    from pymars import Earth

    X, y = make_friedman1(scale * 200, noise=1.0, random_state=0)
    X_test, y_test = make_friedman1(5000, random_state=1000)
    seconds, predictions = ours(X, y, X_test)
    print_header(f"{len(y)} rows", "RMSE", "fit, s", "times surrel's")
    print_row("surrel", root_mean_squared_error(y_test, predictions), seconds, 1)
    slow, peer = best_time(lambda: Earth(max_degree=2).fit(X, y))
    error = root_mean_squared_error(y_test, peer.predict(X_test))
    print_row("mars-earth", error, slow, round(slow / seconds))


PARTS = {"friedman1": friedman1, "others": others, "mars-earth": mars_earth}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("part", choices=PARTS)
parser.add_argument("--scale", type=int, default=1, help="times the usual rows")
args = parser.parse_args()
print_machine()
PARTS[args.part](args.scale)
