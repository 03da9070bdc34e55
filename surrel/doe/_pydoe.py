"""Coded plans from pyDOE2, or its fork pyDOE3 on Python 3.12 and later, in one row order."""

import sys
import warnings
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from .._typing import Array


@cache
def _library() -> ModuleType:
    with warnings.catch_warnings():
        # pyDOE2 imports `imp` and has invalid escape sequences, which no user can mend.
        warnings.simplefilter("ignore", DeprecationWarning)
        return import_module("pyDOE2" if sys.version_info < (3, 12) else "pyDOE3")


def coded_plan(name: str, *args: Any, **options: Any) -> Array:
    """Return the rows of the library's function ``name`` in lexicographic order."""
    plan = np.asarray(getattr(_library(), name)(*args, **options), dtype=float)
    return plan[np.lexsort(plan.T[::-1])]
