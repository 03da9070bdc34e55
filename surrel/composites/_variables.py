"""Named variables, as laminates and shells receive them."""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from .._checks import listed
from .._typing import Array
from ._material import FIELDS
from ._plies import Variables


def check_variables(given: Mapping[str, ArrayLike], known: Collection[str]) -> dict[str, Array]:
    """Return the values as finite arrays of shape (n,) or (1,), with one n for all."""
    variables = {}
    for name, value in given.items():
        if name not in known:
            raise ValueError(f"Unknown variable {name!r}. The model knows {_described(known)}.")
        try:
            variables[name] = np.array(value, dtype=float, ndmin=1, copy=None)
        except (TypeError, ValueError):
            raise ValueError(f"{name} must be a number or an array; got {value!r}.") from None
    shapes = {value.shape for value in variables.values()} - {(1,)}
    if len(shapes) > 1 or any(len(shape) > 1 or shape == (0,) for shape in shapes):
        found = ", ".join(f"{name} {value.shape}" for name, value in variables.items())
        raise ValueError(f"Variables must be scalars or share one shape (n,), n > 0; got {found}.")
    for name, value in variables.items():
        if not np.isfinite(value).all():
            raise ValueError(f"{name} must be finite; got {value[~np.isfinite(value)][0]}.")
    return variables


def count_samples(variables: Variables) -> int:
    """Return the number of samples in checked variables."""
    return max(map(len, variables.values()), default=1)


def select(variables: Variables, rows: slice | np.ndarray) -> dict[str, Array]:
    """Return some of the samples; what is the same for all stays a single value."""
    return {name: value[rows] if len(value) > 1 else value for name, value in variables.items()}


def blocks(variables: Variables, size: int) -> Iterator[tuple[slice, Variables]]:
    """Yield the samples ``size`` at a time, each block with its rows."""
    for start in range(0, count_samples(variables), size):
        rows = slice(start, start + size)
        yield rows, select(variables, rows)


def _described(known: Collection[str]) -> str:
    numbered = re.compile(rf"(t|theta|({'|'.join(FIELDS)})_)\d+")
    n = sum(re.fullmatch(r"theta\d+", name) is not None for name in known)
    return (
        f"{listed([name for name in known if not numbered.fullmatch(name)])}, and for single plies "
        f"'t1' to 't{n}', 'theta1' to 'theta{n}' and material fields such as 'Yt_{n}'"
    )
