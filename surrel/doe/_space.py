"""The one meaning of ``space``: random inputs, or bounds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from .._typing import Array
from ..probability import RandomVector, uniform

Space: TypeAlias = RandomVector | Mapping[str, Sequence[float]] | Sequence[Sequence[float]] | Array


def as_space(space: Space) -> RandomVector:
    """Return ``space`` as random inputs: bounds become independent uniforms, by default x0, x1."""
    if isinstance(space, RandomVector):
        return space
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
    return RandomVector({name: _between(name, pair) for name, pair in bounds.items()})


def _between(name: str, pair: Any) -> Any:
    try:
        low, high = (float(bound) for bound in pair)
    except (TypeError, ValueError):
        low = high = math.nan
    if isinstance(pair, str) or not -math.inf < low < high < math.inf:
        raise ValueError(
            f"space needs finite bounds (low, high) with low < high for {name!r}; got {pair!r}. "
            "Write one variable as [(low, high)], and put distributions in a RandomVector."
        )
    return uniform(low=low, high=high)
