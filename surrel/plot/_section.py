"""A plane section through the space of the variables, and what an analysis knows of g on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from .._typing import Array
from ..evaluation._evaluator import Evaluator
from ..probability import RandomVector
from ..reliability import FORM, ActiveLearning
from ..reliability._base import ReliabilityMethod
from ..reliability._first_order import FirstOrderMixin
from ..reliability._system import system_margin

Margin: TypeAlias = Callable[[Array], Array]

_LIKELY = 1.0  # how much further than the nearest a point of failure may lie, in standard space
_MOST_CALLS = 2000  # of the model, to find a design point


@dataclass(frozen=True)
class Section:
    """A grid over the variables in ``columns``, with the others held at ``anchor``."""

    columns: list[int]
    x: Array
    y: Array
    anchor: Array

    @classmethod
    def through(
        cls, inputs: RandomVector, names: Sequence[str] | None, failures: Array, runs: Array, n: int
    ) -> Self:
        """Pass through the likeliest of the ``failures``, far enough to show them and the ``runs``.

        With no ``names``, take the two variables in which likely failures are most unusual.
        """
        apart = RandomVector(inputs.marginals)  # It gives each variable's own normal score.
        anchor, scores = apart.from_standard(np.zeros(len(inputs))), np.zeros((1, len(inputs)))
        if len(failures):
            distances = np.linalg.norm(inputs.to_standard(failures), axis=1)
            anchor = failures[distances.argmin()]
            scores = apart.to_standard(failures[distances <= distances.min() + _LIKELY])
        if names is None:
            columns = sorted(np.argsort(-np.square(scores).sum(axis=0), kind="stable")[:2].tolist())
        else:
            columns = [inputs.names.index(name) for name in names]
        points = apart.to_standard(np.vstack([failures, runs]))
        shown = np.vstack([1.25 * scores, 1.08 * points]).clip(-12, 12)
        low, high = np.minimum(shown.min(axis=0), -4.5), np.maximum(shown.max(axis=0), 4.5)
        x, y = apart.from_standard(np.linspace(low, high, n)).T[columns]
        return cls(columns, x, y, anchor)

    def values(self, margin: Margin) -> Array:
        """Return the margin on the grid, with shape (len(y), len(x))."""
        X = np.tile(self.anchor, (len(self.y) * len(self.x), 1))
        X[:, self.columns] = np.reshape(np.meshgrid(self.x, self.y), (2, -1)).T
        return margin(X).reshape(len(self.y), len(self.x))


def exact_margin(analysis: ReliabilityMethod) -> Margin:
    """Return the system's margin in physical units, from the model itself."""
    problem = analysis._problem(analysis.fixed or {})
    return lambda X: system_margin(problem.evaluator(X), problem.system)


def approximate_margin(analysis: ReliabilityMethod) -> tuple[str, Margin] | None:
    """Return the name and the margin of what stands in for the model in ``analysis``, if any."""
    inputs = analysis._fixed_inputs
    if isinstance(analysis, ActiveLearning) and hasattr(analysis, "estimator_"):
        surrogate = Evaluator(analysis.estimator_, inputs.names)
        return "Surrogate", lambda X: surrogate(X)[:, 0]
    if isinstance(analysis, FORM) and isinstance(analysis.system, str):
        betas, alphas = analysis.design_betas_, analysis.alphas_
        is_union = analysis.system == "series" and len(betas) and (betas > 0).all()
        if is_union or len(betas) == len(analysis.mode_betas_) == 1:
            return "Linearised", lambda X: (betas - inputs.to_standard(X) @ alphas.T).min(axis=1)
    return None


def first_order(analysis: ReliabilityMethod, *, exact: bool = False) -> FORM | None:
    """Return FORM's view of the problem, which calls the model only if ``exact`` allows it."""
    if isinstance(analysis, FORM):
        return analysis
    if isinstance(analysis, FirstOrderMixin) and (form := analysis._first_order()):
        return form
    if not exact:
        return None
    options: dict[str, Any] = {"system": analysis.system, "fixed": analysis.fixed}
    return FORM(analysis.limit_state, analysis.inputs, max_calls=_MOST_CALLS, **options)._run()
