"""The history of an optimisation."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._typing import Array, Mask
from ..optimize import ReliabilityOptimizer
from ._display import (
    BETA,
    BLUE,
    LIGHT_GREY,
    Axes,
    Display,
    check_type,
    flag_unless,
    legend_below,
)


@dataclass(kw_only=True, eq=False, repr=False)
class OptimizationDisplay(Display):
    """The designs that a search analysed, in order, and the best feasible one so far.

    Parameters
    ----------
    values, best : ndarray of shape (n,)
        The objective of each design, and the best so far; NaN before a design is feasible.
    feasible : boolean ndarray of shape (n,)
    label : str, default="Cost"
        The name of the objective.
    converged : bool, default=True

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from surrel import FORM, RandomVector, normal
    >>> from surrel.optimize import ReliabilityOptimizer
    >>> method = FORM(lambda S, t: t - S, RandomVector({"S": normal(mean=7, std=1)}))
    >>> optimizer = ReliabilityOptimizer(
    ...     method, design={"t": (5, 20)}, cost=lambda t: t, target_beta=3, random_state=0
    ... ).fit()
    >>> print(f"{OptimizationDisplay.from_estimator(optimizer).best[-1]:.1f}")
    10.0
    """

    values: Array
    best: Array
    feasible: Mask
    label: str = "Cost"
    converged: bool = True

    @classmethod
    def from_estimator(cls, optimizer: ReliabilityOptimizer, *, ax: Axes = None) -> Self:
        """Draw the ``history_`` of a search, even of one that was interrupted.

        The objective is the cost or, without one, beta; of several betas, the least.
        """
        check_type("optimizer", optimizer, ReliabilityOptimizer, "a ReliabilityOptimizer")
        check_is_fitted(optimizer, "history_")
        history, key = optimizer.history_, "beta" if optimizer.cost is None else "cost"
        return cls(
            values=np.array([np.min(step[key]) for step in history]),
            best=np.array([np.min(step[f"best_{key}"]) for step in history]),
            feasible=np.array([step["feasible"] for step in history], dtype=bool),
            label=BETA if key == "beta" else "Cost",
            converged=getattr(optimizer, "converged_", False),
        ).plot(ax)

    def plot(self, ax: Axes = None) -> Self:
        """Draw on ``ax``, or in a new figure."""
        ax, steps = self._open(ax), np.arange(len(self.values)) + 1
        for rows, marker, colour, label in [
            (~self.feasible, "x", LIGHT_GREY, "Not feasible"),
            (self.feasible, "o", BLUE, "Feasible"),
        ]:
            if rows.any():
                ax.plot(steps[rows], self.values[rows], marker, color=colour, ms=4, label=label)
        ax.step(steps, self.best, where="post", color="black", lw=1.3, label="Best so far")
        ax.set(xlabel="Designs analysed", ylabel=self.label)
        ax.locator_params(axis="x", integer=True)
        legend_below(ax, 3)
        flag_unless(self.converged, ax)
        return self
