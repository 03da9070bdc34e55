"""Beta against a design variable."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_number
from .._typing import Array, Mask
from ..reliability._base import ReliabilityMethod
from ._display import (
    BETA,
    PLAIN,
    RED,
    Axes,
    Display,
    check_can_draw,
    check_type,
    flag_unless,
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
    converged : bool or boolean ndarray of shape (n,), default=True
        Analyses that did not converge are crossed out.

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
    converged: bool | Mask = True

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
        answers = method._sweep([{name: x} for x in display.values.tolist()], method._pinned_seed())
        display.beta = np.array([answer.beta for answer in answers])
        display.converged = np.array([not answer.doubt for answer in answers])
        return display.plot(ax)

    def plot(self, ax: Axes = None) -> Self:
        """Draw on ``ax``, or in a new figure. A beta that is not finite leaves a gap."""
        ax = self._open(ax)
        ax.plot(self.values, self.beta, "o-", ms=4, label=self.label)
        if (doubtful := ~np.broadcast_to(self.converged, np.shape(self.beta))).any():
            x, beta = np.array([self.values, self.beta])[:, doubtful]
            ax.plot(x, beta, "x", color=RED, ms=9, mew=2, label="Not converged")
            flag_unless(False, ax)
        if self.target_beta is not None:
            ax.axhline(self.target_beta, color="black", ls="--", lw=1, label="Target")
        ax.set_xlabel(self.name, **PLAIN)
        ax.set_ylabel(BETA)
        shorten_numbers(ax)
        if ax.get_legend_handles_labels()[0]:
            for text in ax.legend().get_texts():
                text.set(**PLAIN)
        return self
