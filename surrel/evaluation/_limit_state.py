"""A wrapper for slow models."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._checks import check_choice
from .._typing import Array
from ._forms import Model, bind
from ._results import as_modes


class LimitState:
    """A slow model, called a point at a time.

    Parameters
    ----------
    func : callable or fitted regressor
    vectorized : bool, default=False
        Whether ``func`` takes many points in one call.
    on_error : {"raise", "fail", "skip"}, default="raise"
        What a run that returns NaN means.
    """

    def __init__(self, func: Model, *, vectorized: bool = False, on_error: str = "raise") -> None:
        self.func = func
        self.vectorized = vectorized
        self.on_error = check_choice("on_error", on_error, ["raise", "fail", "skip"])

    def _run(self, X: Array, names: Sequence[str], fixed: Mapping[str, Any]) -> Array:
        """Return the results at the points ``X``, with a row of NaN for each crash."""
        form = bind(self.func, names, fixed)
        if self.vectorized:
            return as_modes(form(X), len(X))
        return np.vstack([as_modes(np.reshape(form(x), (1, -1)), 1) for x in X])
