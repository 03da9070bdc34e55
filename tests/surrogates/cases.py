"""Small data sets and helpers that the tests of several regressors share."""

import numpy as np
from scipy.stats import qmc

X8 = np.linspace(0, 1, 8)[:, None]
Y8 = np.sin(2 * np.pi * X8[:, 0])
LINE = np.linspace(0, 1, 201)[:, None]


def smooth(V):
    return np.sin(3 * V[:, 0]) + V[:, 1] ** 2


def halton(n, d=2):
    return qmc.Halton(d, scramble=False).random(n)


X30 = halton(30)
Y30 = smooth(X30)
QUERY = np.random.default_rng(0).uniform(0.05, 0.9, (200, 2))


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def differences(func, X, step=1e-5):
    """Return the central differences of ``func``, with the columns on the last axis."""
    steps = step * np.eye(X.shape[1])
    return np.stack([(func(X + h) - func(X - h)) / (2 * step) for h in steps], axis=-1)
