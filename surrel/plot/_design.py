"""Beta against a design variable, and the history of an optimisation."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._checks import check_number
from .._typing import Array, Mask
from ..optimize import ReliabilityOptimizer
from ..reliability._base import ReliabilityMethod
from ._display import (
    BETA,
    BLUE,
    LIGHT_GREY,
    PLAIN,
    Axes,
    Display,
    check_can_draw,
    check_type,
    flag_unless,
    legend_below,
    shorten_numbers,
)


@dataclass(kw_only=True, eq=False, repr=False)
class SweepDisplay(Display):
    """Beta against one design variable.

    Parameters
    ----------
    name : str
        The design variable.
    values, beta : ndarray of shape (n,)
    target_beta : float, optional
    label : str, optional
        The name of the curve in the legend.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from surrel import FORM, RandomVector, normal
    >>> inputs = RandomVector({"R": normal(mean=10, std=0.6), "S": normal(mean=7, std=0.8)})
    >>> method = FORM(lambda R, S: R - S, inputs)
    >>> SweepDisplay.from_estimator(method, "R__mean", [9, 10, 11], target_beta=3).beta.round(2)
    array([2., 3., 4.])
    """

    name: str
    values: Array
    beta: Array
    target_beta: float | None = None
    label: str | None = None

    @classmethod
    def from_estimator(
        cls,
        method: ReliabilityMethod,
        name: str,
        values: ArrayLike,
        *,
        target_beta: float | None = None,
        label: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Run one analysis for each of the ``values``, as ``fit_transform`` does, and draw beta.

        Parameters
        ----------
        method : reliability method
            It need not be fitted, and is not changed.
        name : str
            A further argument of the limit state, or a parameter such as ``R__mean``.
        values : array-like of shape (n,)
        target_beta : float, optional
        label : str, optional
            By default the name of the method.
        ax : matplotlib Axes, optional
            Several sweeps may share it.
        """
        check_type("method", method, ReliabilityMethod, "a reliability method, such as FORM")
        check_type("name", name, str, "the name of a design variable")
        if np.ndim(values) != 1 or not np.size(values):
            raise ValueError(f"values must be a list of one or more numbers; got {values!r}.")
        display = cls(
            name=name,
            values=np.sort([check_number(name, x) for x in np.asarray(values).tolist()]),
            beta=np.empty(0),
            target_beta=None if target_beta is None else check_number("target_beta", target_beta),
            label=label or type(method).__name__,
        )
        check_can_draw(ax)
        sweep = clone(method).set_params(design_params=[name])
        display.beta = np.asarray(sweep.fit_transform(display.values[:, None]))[:, 1]
        return display.plot(ax)

    def plot(self, ax: Axes = None) -> Self:
        """Draw on ``ax``, or in a new figure. A beta that is not finite leaves a gap."""
        ax = self._open(ax)
        ax.plot(self.values, self.beta, "o-", ms=4, label=self.label)
        if self.target_beta is not None:
            ax.axhline(self.target_beta, color="black", ls="--", lw=1, label="Target")
        ax.set_xlabel(self.name, **PLAIN)
        ax.set_ylabel(BETA)
        shorten_numbers(ax)
        if ax.get_legend_handles_labels()[0]:
            for text in ax.legend().get_texts():
                text.set(**PLAIN)
        return self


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
