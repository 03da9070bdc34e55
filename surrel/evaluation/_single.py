"""Calling a model at one point, whether it was written for one point or for many."""

import re
from typing import Any

import numpy as np

from .._typing import Array
from ._forms import ByMatrix, Form

# What Python, NumPy and scikit-learn say when code for many points is given one.
_LACKS_AN_AXIS = re.compile(
    r"too many indices|invalid index to scalar|out of bounds for array of dimension"
    r"|tuple index out of range|not enough values to unpack \(expected 2, got 1\)|Expected 2D array"
    r"|'(numpy\.)?float(64)?' (object|has no len)|not numpy\.float64|non-iterable (numpy\.)?float"
)


class Row(np.ndarray):
    """A point of shape (d,) that also answers ``X[:, j]``, as a matrix of one row would."""

    def __getitem__(self, index: Any) -> Any:
        plain = np.asarray(self)
        try:
            return plain[index]
        except IndexError:
            if isinstance(index, tuple) and plain.ndim == 1:
                return plain[None][index]
            raise

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]  # Arithmetic gives ordinary arrays and numbers.


def call_at(form: Form, x: Array, *, as_matrix: bool) -> tuple[Any, bool]:
    """Return the model's result at ``x`` of shape (d,), and whether it needs shape (1, d)."""
    if as_matrix:
        return form(x[None]), True
    try:
        return form(x.view(Row) if isinstance(form, ByMatrix) else x), False
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        if not _LACKS_AN_AXIS.search(str(error)):
            raise
        try:
            return form(x[None]), True
        except (AttributeError, IndexError, TypeError, ValueError):
            raise error from None
