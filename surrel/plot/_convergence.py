"""Beta and its bounds against calls."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from .._checks import check_number
from .._typing import Array
from ..reliability import ActiveLearning
from ._display import BETA, BLUE, Axes, Display, check_type, flag_unless

_FAR = 40.0  # No beta is greater, so it stands for an infinite bound.


@dataclass(kw_only=True, eq=False, repr=False)
class ConvergenceDisplay(Display):
    """Beta and its 95 % bounds against the calls of the model.

    Parameters
    ----------
    n_calls, beta, low, high : ndarray of shape (n,)
        The calls so far, and the estimate with its bounds, which may be infinite.
    reference : float, optional
        A known or required beta.
    converged : bool, default=True

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from surrel import ActiveLearning, problems
    >>> problem = problems.load("r_minus_s")
    >>> analysis = ActiveLearning(problem.limit_state, problem.inputs, random_state=0).fit()
    >>> display = ConvergenceDisplay.from_estimator(analysis, reference=problem.beta)
    >>> print(f"{display.beta[-1]:.1f}")
    1.4
    """

    n_calls: Array
    beta: Array
    low: Array
    high: Array
    reference: float | None = None
    converged: bool = True

    @classmethod
    def from_estimator(
        cls, analysis: ActiveLearning, *, reference: float | None = None, ax: Axes = None
    ) -> Self:
        """Draw the ``history_`` of a fitted :class:`~surrel.reliability.ActiveLearning`."""
        check_type("analysis", analysis, ActiveLearning, "an ActiveLearning, which has a history")
        analysis._check_has_result()
        if not analysis.history_:
            raise ValueError(f"analysis has no estimate to draw yet. {analysis.message_}")
        n_calls, beta, pf_low, pf_high = (
            np.array([step[key] for step in analysis.history_])
            for key in ("n_calls", "beta", "pf_low", "pf_high")
        )
        return cls(
            n_calls=n_calls,
            beta=beta,
            low=-ndtri(pf_high),
            high=-ndtri(pf_low),
            reference=None if reference is None else check_number("reference", reference),
            converged=analysis.converged_,
        ).plot(ax)

    def plot(self, ax: Axes = None) -> Self:
        """Draw on ``ax``, or in a new figure."""
        ax = self._open(ax)
        low, high = np.clip([self.low, self.high], -_FAR, _FAR)
        ax.fill_between(self.n_calls, low, high, color=BLUE, alpha=0.2, lw=0, label="95 % bounds")
        ax.plot(self.n_calls, self.beta, ".-", color=BLUE, label="Estimate")
        if self.reference is not None:
            ax.axhline(self.reference, color="black", ls="--", lw=1, label="Reference")
        ax.set(xlabel="Calls of the model", ylabel=BETA, ylim=self._view())
        ax.locator_params(axis="x", integer=True)
        ax.legend()
        flag_unless(self.converged, ax)
        return self

    def _view(self) -> tuple[float, float]:
        """Return limits that hold the last step, and of the wild early ones what lies near it."""
        last = np.array([self.low[-1], self.beta[-1], self.high[-1], self.reference], dtype=float)
        last = last[np.abs(last) < _FAR]
        if not len(last):
            return 0.0, 10.0
        steps = np.clip([self.low, self.beta, self.high], last.min() - 1, last.max() + 1)
        low, high = min(np.nanmin(steps), last.min()), max(np.nanmax(steps), last.max())
        margin = 0.05 * (high - low) + 0.01
        return low - margin, high + margin
