"""Test functions on the unit cube, for the benchmarks of the surrogates."""

import numpy as np
from scipy.stats import qmc


def borehole(V):
    """Return the flow through a borehole (Morris, Mitchell and Ylvisaker 1993): smooth."""
    low = np.array([0.05, 100, 63070, 990, 63.1, 700, 1120, 9855])
    high = np.array([0.15, 50000, 115600, 1110, 116, 820, 1680, 12045])
    rw, r, Tu, Hu, Tl, Hl, L, Kw = (low + V * (high - low)).T
    log = np.log(r / rw)
    return 2 * np.pi * Tu * (Hu - Hl) / (log * (1 + 2 * L * Tu / (log * rw**2 * Kw) + Tu / Tl))


def sobol_g(V):
    """Return Sobol's g function: rough, with a kink across every input."""
    a = np.array([0, 1, 4.5, 9])
    return np.prod((np.abs(4 * V - 2) + a) / (1 + a), axis=1)


def ishigami(V):
    """Return the function of Ishigami and Homma (1990): smooth but wavy."""
    x1, x2, x3 = (2 * V.T - 1) * np.pi
    return np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2


FUNCTIONS = {"borehole": (borehole, 8), "sobol_g": (sobol_g, 4), "ishigami": (ishigami, 3)}


def training_and_test(name, n, *, n_test, seed):
    """Return a Latin hypercube with its values, and random test points with theirs."""
    func, d = FUNCTIONS[name]
    rng = np.random.default_rng(seed)
    X, X_test = qmc.LatinHypercube(d, rng=rng).random(n), rng.random((n_test, d))
    return X, func(X), X_test, func(X_test)


def relative_error(predicted, true):
    """Return the root mean square error over the standard deviation of the true values."""
    return float(np.sqrt(np.mean((np.ravel(predicted) - true) ** 2)) / true.std())
