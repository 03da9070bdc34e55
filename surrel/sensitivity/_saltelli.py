"""The plan and the estimators of Saltelli et al. (2010), with standard errors."""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc, sobol_indices

from .._typing import Array

_NUMBERS_IN_A_CALL = 2**19  # bounds the memory that the points take
_ROUNDING = 16 * np.finfo(float).eps


def run_plan(func: Callable[[Array], Array], n: int, d: int, rng: np.random.Generator) -> Array:
    """Return ``func`` on the unit cube at A, B, and A with each column from B, as (d + 2, m, n).

    A and B are halves of a scrambled Sobol' sequence, so a larger ``n`` repeats the earlier points.
    """
    sequence = qmc.Sobol(2 * d, bits=52, rng=rng)
    from_b = np.vstack([np.zeros(d), np.ones(d), np.eye(d)]).astype(bool)[:, None, :]
    size = min(n, 1 << max((_NUMBERS_IN_A_CALL // (d * (d + 2))).bit_length() - 1, 0))
    blocks = []
    for _ in range(n // size):
        A, B = np.hsplit(sequence.random(size), 2)
        blocks.append(func(np.where(from_b, B, A).reshape(-1, d)).reshape(d + 2, size, -1))
    return np.concatenate(blocks, axis=1).transpose(0, 2, 1)


def estimate(values: Array) -> Array:
    """Return the indices of one output, given as (d + 2, n), and their errors; NaN if constant.

    Each index is a ratio of means, S = mean(t) / mean(v). Its standard error, by the delta method,
    is that of mean(t - S v) / mean(v) (Janon et al., 2014).

    Returns
    -------
    ndarray of shape (2, 2, d)
        The indices, then their standard errors; in each, the first order, then the total.
    """
    spread = np.ptp(values[:2])
    if spread <= _ROUNDING * np.abs(values[:2]).max():
        return np.full((2, 2, len(values) - 2), np.nan)
    values = (values - values[:2].mean()) / spread
    a, b, mixed, n = values[0], values[1], values[2:], values.shape[1]
    pages = np.vstack([mixed, a])[:, None]  # SciPy needs two inputs, so add one with no effect.
    result = sobol_indices(func={"f_A": a[None], "f_B": b[None], "f_AB": pages}, n=n)
    indices = np.array([result.first_order, result.total_order])[:, :-1]
    terms, variance = np.array([b * (mixed - a), (mixed - a) ** 2 / 2]), (a**2 + b**2) / 2
    errors = np.std(terms - indices[..., None] * variance, axis=-1, ddof=1) / variance.mean()
    return np.array([indices, errors / np.sqrt(n)])


def effective_runs(values: Array) -> float:
    """Return how many of the runs at A and B carry the variance (Kish's effective size)."""
    squares = ((values[:2] - values[:2].mean()) / np.ptp(values[:2])) ** 2
    return float(squares.sum() ** 2 / (squares**2).sum())
