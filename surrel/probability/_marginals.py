"""Marginal distributions given by their moments, as frozen SciPy distributions."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy import optimize, special, stats

from .._checks import check_number, listed

Marginal: TypeAlias = Any  # SciPy's old and new continuous distributions share no base class.
_LOOKS_LIKE_PER_CENT = 5.0


def normal(*, mean: float, std: float | None = None, cov: float | None = None) -> Marginal:
    """Normal distribution.

    Parameters
    ----------
    mean : float
    std, cov : float
        The standard deviation or the coefficient of variation, ``std / abs(mean)``; give one.

    Examples
    --------
    >>> float(normal(mean=200, cov=0.1).std())
    20.0
    """
    return _tagged(stats.norm(mean, _std(mean, std, cov)), "normal", mean=mean, std=std, cov=cov)


def lognormal(*, mean: float, std: float | None = None, cov: float | None = None) -> Marginal:
    """Lognormal distribution, from the moments of the variable itself and not of its logarithm.

    The logarithm has the variance ``ln(1 + cov**2)``. Arguments are as for :func:`normal`, with
    a positive mean.
    """
    spread = 1 + _positive_cov(mean, std, cov) ** 2
    marginal = stats.lognorm(math.sqrt(math.log(spread)), scale=mean / math.sqrt(spread))
    return _tagged(marginal, "lognormal", mean=mean, std=std, cov=cov)


def gumbel(*, mean: float, std: float | None = None, cov: float | None = None) -> Marginal:
    """Gumbel distribution of maxima. Arguments are as for :func:`normal`."""
    scale = _std(mean, std, cov) * math.sqrt(6) / math.pi
    marginal = stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    return _tagged(marginal, "gumbel", mean=mean, std=std, cov=cov)


def weibull(*, mean: float, std: float | None = None, cov: float | None = None) -> Marginal:
    """Two-parameter Weibull distribution of minima.

    The shape k solves ``1 + cov**2 = Gamma(1 + 2/k) / Gamma(1 + 1/k)**2``. Arguments are as for
    :func:`normal`, with a positive mean and a coefficient of variation from 1e-5 to 100.
    """
    variation = check_number("cov", _positive_cov(mean, std, cov), least=1e-5, most=100)
    target = math.log1p(variation**2)
    shape = optimize.brentq(
        lambda k: special.gammaln(1 + 2 / k) - 2 * special.gammaln(1 + 1 / k) - target, 0.1, 1e6
    )
    marginal = stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))
    return _tagged(marginal, "weibull", mean=mean, std=std, cov=cov)


def gamma(*, mean: float, std: float | None = None, cov: float | None = None) -> Marginal:
    """Gamma distribution. Arguments are as for :func:`normal`, with a positive mean."""
    shape = _positive_cov(mean, std, cov) ** -2
    return _tagged(stats.gamma(shape, scale=mean / shape), "gamma", mean=mean, std=std, cov=cov)


def exponential(*, mean: float, std: float | None = None, cov: float | None = None) -> Marginal:
    """Exponential distribution.

    With ``mean`` alone it starts at zero; with ``std`` or ``cov`` it starts at ``mean - std``.
    """
    starts_at_zero = std is None and cov is None
    scale = check_number("mean", mean, above=0) if starts_at_zero else _std(mean, std, cov)
    return _tagged(stats.expon(mean - scale, scale), "exponential", mean=mean, std=std, cov=cov)


def uniform(
    *,
    low: float | None = None,
    high: float | None = None,
    mean: float | None = None,
    std: float | None = None,
    cov: float | None = None,
) -> Marginal:
    """Uniform distribution, from ``low`` and ``high`` or from moments as for :func:`normal`."""
    if mean is not None and low is None and high is None:
        width = math.sqrt(12) * _std(mean, std, cov)
        marginal = stats.uniform(mean - width / 2, width)
    elif mean is None and std is None and cov is None:
        start = check_number("low", low)
        marginal = stats.uniform(start, check_number("high", high, above=start) - start)
    else:
        raise ValueError("uniform takes either low and high, or mean with std or cov.")
    return _tagged(marginal, "uniform", low=low, high=high, mean=mean, std=std, cov=cov)


_FAMILIES: dict[str, Callable[..., Marginal]] = {
    family.__name__: family
    for family in (normal, lognormal, gumbel, weibull, gamma, exponential, uniform)
}


def _std(mean: float, std: float | None, cov: float | None) -> float:
    check_number("mean", mean)
    if (std is None) == (cov is None):
        raise ValueError(f"Give either std or cov; got std={std!r} and cov={cov!r}.")
    if cov is None:
        return check_number("std", std, above=0)
    if mean == 0:
        raise ValueError("cov has no meaning when mean is 0; give std instead.")
    if check_number("cov", cov, above=0) >= _LOOKS_LIKE_PER_CENT:
        warnings.warn(
            f"cov={cov:g} makes the std {cov:g} times the mean. For {cov:g} %, give "
            f"cov={cov / 100:g}; if it is meant, give std.",
            stacklevel=3,
        )
    return cov * abs(mean)


def _positive_cov(mean: float, std: float | None, cov: float | None) -> float:
    check_number("mean", mean, above=0)
    return _std(mean, std, cov) / mean


def _tagged(marginal: Marginal, family: str, **arguments: float | None) -> Marginal:
    """Note how a marginal was made, so that a new mean can keep its std or its cov as given."""
    given = {name: float(value) for name, value in arguments.items() if value is not None}
    marginal._made_by = (family, given)
    return marginal


def scipy_parameters(marginal: Marginal) -> dict[str, float]:
    """Return the shapes, ``loc`` and ``scale`` of a frozen SciPy distribution, by name."""
    names = [*(marginal.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, marginal.args, strict=False)) | marginal.kwds
    return {name: ({"loc": 0.0, "scale": 1.0} | given)[name] for name in names}


def describe(marginal: Marginal) -> str:
    """Return the call that makes a marginal."""
    if not hasattr(marginal, "dist"):
        return str(marginal)
    family, given = _recipe(marginal) or (marginal.dist.name, scipy_parameters(marginal))
    return f"{family}({', '.join(f'{name}={value:g}' for name, value in given.items())})"


def with_parameters(marginal: Marginal, changes: Mapping[str, float]) -> Marginal:
    """Return a marginal of the same family with some parameters changed."""
    if recipe := _recipe(marginal):
        family, given = recipe
        allowed = ["mean", "std", "cov"] if "mean" in given else ["low", "high"]
        if changes.keys() <= set(allowed):
            kept = {"mean": given["mean"]} if changes.keys() & {"std", "cov"} else given
            return _FAMILIES[family](**(kept | dict(changes)))
    else:
        allowed = list(scipy_parameters(marginal)) if hasattr(marginal, "dist") else []
        if changes.keys() <= set(allowed):
            return marginal.dist(**(scipy_parameters(marginal) | dict(changes)))
    raise ValueError(
        f"Cannot set {listed(changes)} of {describe(marginal)}; its parameters are "
        f"{listed(allowed) or 'fixed'}. Marginals made by surrel's helpers can vary by moments."
    )


def to_stored(marginal: Marginal) -> Marginal:
    """Return what to pickle: plain numbers where possible, which outlive any version of SciPy."""
    return _recipe(marginal) or marginal


def from_stored(stored: Marginal) -> Marginal:
    """Undo :func:`to_stored`."""
    return _FAMILIES[stored[0]](**stored[1]) if isinstance(stored, tuple) else stored


def _recipe(marginal: Marginal) -> tuple[str, dict[str, float]] | None:
    return getattr(marginal, "_made_by", None)
