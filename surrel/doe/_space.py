"""The one meaning of ``space``: random inputs, or bounds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._typing import Array
from ..probability import RandomVector, uniform

Space: TypeAlias = RandomVector | Mapping[str, Sequence[float]] | Sequence[Sequence[float]] | Array


def as_space(space: Space) -> RandomVector:
    """Return ``space`` as random inputs: bounds become independent uniforms, by default x0, x1."""
    if isinstance(space, RandomVector):
        return space
    bounds = _bounds(space).items()
    return RandomVector({name: uniform(low=low, high=high) for name, (low, high) in bounds})


def limits_of(space: Space) -> Array:
    """Return each variable's low and high value, of shape (d, 2), for plans with fixed levels.

    They are the ends of a bounded variable, and otherwise its values at -3 and 3 in standard space.
    """
    if not isinstance(space, RandomVector):
        return np.array(list(_bounds(space).values()))
    limits = np.array([marginal.support() for marginal in space.marginals.values()], dtype=float)
    far = RandomVector(space.marginals).from_standard(np.outer([-3, 3], np.ones(len(space))))
    return np.where(np.isfinite(limits).all(axis=1, keepdims=True), limits, far.T)


def _bounds(space: object) -> dict[str, tuple[float, float]]:
    bounds = {}
    if isinstance(space, Mapping):
        bounds = dict(space)
    elif isinstance(space, Iterable) and not isinstance(space, str):
        bounds = {f"x{i}": pair for i, pair in enumerate(space)}
    if not bounds:
        raise ValueError(
            "space must be a RandomVector, a sequence of (low, high) or a dict of name to "
            f"(low, high), with at least one variable; got {space!r}."
        )
    return {name: _pair(name, pair) for name, pair in bounds.items()}


def _pair(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = (float(bound) for bound in pair)
    except (TypeError, ValueError):
        low = high = math.nan
    if isinstance(pair, str) or not -math.inf < low < high < math.inf:
        raise ValueError(
            f"space needs finite bounds (low, high) with low < high for {name!r}; got {pair!r}. "
            "Write one variable as [(low, high)], and put distributions in a RandomVector."
        )
    return low, high
