"""The one vectorised, counted function that the rest of surrel sees."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from .._checks import listed
from .._progress import Report, silent
from .._random import as_seed
from .._typing import Array, Seed
from ._forms import ByMatrix, ByRegressor, Model, bind
from ._limit_state import LimitState
from ._results import CRASH_ADVICE, as_modes, show_point


class Evaluator:
    """A model in any form, as a function from points (n, d) to failure modes (n, m).

    A run that crashed is an error, unless the model is a :class:`LimitState` that allows it: then
    it is a row of NaN. A LimitState's runs are counted to ``report`` as they end, with no status.

    Attributes
    ----------
    n_calls, n_crashed : int
        The points asked for so far, and those among them whose run crashed.
    n_modes : int or None
        Known after the first run that did not crash.
    on_error : {"raise", "fail", "skip"}
    """

    def __init__(
        self,
        model: Model,
        names: Sequence[str],
        fixed: Mapping[str, Any] | None = None,
        report: Report = silent,
    ) -> None:
        self.names, self.fixed = list(names), dict(fixed or {})
        self._slow = model._bind(self.names, self.fixed) if isinstance(model, LimitState) else None
        self._form = self._slow.form if self._slow else bind(model, self.names, self.fixed)
        self._report = report if self._slow else silent  # A bar cannot be sent to workers.
        self.on_error = model.on_error if self._slow else "raise"
        self.n_calls = self.n_crashed = 0
        self.n_modes: int | None = None

    def __call__(self, X: Array) -> Array:
        """Run the model at the points ``X``."""
        if self._slow:
            G = self._slow.run(X, lambda done: self._report(self.n_calls + done, ""))
        else:
            G = as_modes(self._call_at_once(X), len(X))
        self.n_calls += len(X)
        if np.isnan(G).any():
            G = self._mark_crashes(X, G)
            if np.isnan(G).all():
                return np.full((len(X), self.n_modes or G.shape[1]), np.nan)
        if self.n_modes not in (None, G.shape[1]):
            raise ValueError(
                f"The model returned {self.n_modes} failure modes at first, and now {G.shape[1]}."
            )
        self.n_modes = G.shape[1]
        return G

    @property
    def only_crashes(self) -> bool:
        """Whether there have been runs, and none has finished."""
        return 0 < self.n_crashed == self.n_calls

    @property
    def gradient(self) -> Callable[[Array], Array] | None:
        """From points (n, d) to gradients (n, m, d), if the model is a surrogate that has them."""
        form = self._form
        if isinstance(form, ByRegressor) and hasattr(form.regressor, "predict_gradient"):
            return form.gradient
        return None

    def _call_at_once(self, X: Array) -> Any:
        try:
            return self._form(X)
        except (TypeError, ValueError) as error:
            error.add_note(
                f"The model was given {len(X)} points at once, as arrays. If it handles one point "
                "at a time, wrap it in LimitState(func)."
            )
            raise
        except IndexError as error:
            if isinstance(self._form, ByMatrix):
                error.add_note(
                    f"The model was given one array of shape {X.shape}. To take the variables by "
                    f"name, call its arguments {listed(self.names)}."
                )
            raise

    def _mark_crashes(self, X: Array, G: Array) -> Array:
        crashed = np.asarray(np.isnan(G).any(axis=1))
        if self.on_error == "raise":
            raise ValueError(
                f"The model returned NaN at {show_point(self.names, X[crashed][0])} "
                f"({crashed.sum()} of {len(X)} points). {CRASH_ADVICE}"
            )
        self.n_crashed += int(crashed.sum())
        return np.where(crashed[:, None], np.nan, G)


def unwrapped(model: Model) -> Model:
    """Return the function or regressor itself, without a LimitState around it."""
    return model.func if isinstance(model, LimitState) else model


def may_leave_process(model: Model) -> bool:
    """Whether a method may send the model to workers. A LimitState spreads its own calls."""
    return not isinstance(model, LimitState)


def workers_for(model: Model, n_jobs: int | None) -> dict[str, Any]:
    """Return the options of ``Parallel`` for tasks that hold ``model``.

    ``n_jobs=1`` alone would not keep them in this process, since joblib's Dask backend ignores it.
    """
    if n_jobs != 1 and may_leave_process(model):
        return {"n_jobs": n_jobs}
    return {"n_jobs": 1, "backend": "sequential"}


def seed_for(model: Model, random_state: Seed) -> int:
    """Return an integer seed. With a journal there is one by default, so that a rerun replays."""
    has_journal = isinstance(model, LimitState) and model.journal is not None
    return as_seed(0 if random_state is None and has_journal else random_state)


class KeepsModelMixin:
    """For estimators that hold a model: ``clone`` shares it, so a fitted surrogate stays fitted."""

    _model_parameter: str

    def __sklearn_clone__(self) -> Self:
        without_model = copy.copy(self)
        setattr(without_model, self._model_parameter, None)
        cloned = super(KeepsModelMixin, without_model).__sklearn_clone__()  # type: ignore[misc]
        setattr(cloned, self._model_parameter, getattr(self, self._model_parameter))
        return cloned
