"""Intervals for a probability from k failures in n trials; k and n need not be whole."""

from scipy.special import betaincinv


def exact_interval(k: float, n: float, level: float) -> tuple[float, float]:
    """Return Clopper and Pearson's interval, which covers at least ``level`` of the time."""
    tail = (1 - level) / 2
    low = betaincinv(k, n - k + 1, tail) if k > 0 else 0.0
    high = betaincinv(k + 1, n - k, 1 - tail) if k < n else 1.0
    return float(low), float(high)


def bayesian_interval(
    k: float, n: float, level: float, prior: tuple[float, float]
) -> tuple[float, float]:
    """Return the equal-tailed interval of the posterior Beta(k + a, n - k + b)."""
    tail = (1 - level) / 2
    low, high = betaincinv(k + prior[0], n - k + prior[1], [tail, 1 - tail])
    return float(low), float(high)
