"""Parity and the four residual plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..metrics import ResidualReport, check_residuals
from ._display import BLUE, GREY, PLAIN, RED, Axes, Display, check_names, shorten_numbers

_DOTS = {"marker": "o", "ms": 4, "mew": 0, "color": BLUE, "alpha": 0.75}
_GUIDE = {"color": "black", "ls": "--", "lw": 1}


def _parity(ax: Axes, report: ResidualReport, name: str) -> None:
    observed = report.fitted + report.residuals
    ends = [np.min([observed, report.fitted]), np.max([observed, report.fitted])]
    ax.plot(report.fitted, observed, ls="", **_DOTS)
    ax.plot(ends, ends, **_GUIDE)
    ax.set_xlabel(f"Predicted {name}", **PLAIN)
    ax.set_ylabel(f"Observed {name}", **PLAIN)
    ax.set_title(f"RMSE {report.rmse:.3g}", loc="left", fontsize="small", color=GREY)


def _against_fitted(ax: Axes, report: ResidualReport, name: str) -> None:
    ax.plot(report.fitted, report.residuals, ls="", **_DOTS)
    ax.axhline(0, **_GUIDE)
    ax.set_xlabel(f"Predicted {name}", **PLAIN)
    ax.set_ylabel("Residual")
    _verdict(ax, report, "trend", "spread")


def _in_order(ax: Axes, report: ResidualReport, name: str) -> None:
    ax.plot(np.arange(len(report.residuals)) + 1, report.residuals, lw=0.6, **_DOTS)
    ax.axhline(0, **_GUIDE)
    ax.set(xlabel="Run", ylabel="Residual")
    ax.locator_params(axis="x", integer=True)
    _verdict(ax, report, "run_order")


def _normal(ax: Axes, report: ResidualReport, name: str) -> None:
    scores, residuals = stats.probplot(report.residuals, fit=False)
    ax.plot(scores, residuals, ls="", **_DOTS)
    ends = scores[[0, -1]]
    ax.plot(ends, residuals.mean() + residuals.std(ddof=1) * ends, **_GUIDE)
    ax.set(xlabel="Normal quantile", ylabel="Residual")
    _verdict(ax, report, "normality")


def _histogram(ax: Axes, report: ResidualReport, name: str) -> None:
    # Edges of its own, since NumPy refuses to divide residuals that differ by rounding alone.
    residuals = report.residuals
    reach = np.abs(residuals).max() or 1.0
    edges = np.linspace(-reach, reach, 2 * min(int(len(residuals) ** 0.4), 20) + 2)
    ax.hist(residuals, edges, color=BLUE, alpha=0.75, edgecolor="white")
    ax.set(xlabel="Residual", ylabel="Runs")
    ax.locator_params(axis="y", integer=True)
    _verdict(ax, report, "outlier")


def _verdict(ax: Axes, report: ResidualReport, *names: str) -> None:
    checks = {name.replace("_", " ").capitalize(): report.checks[name] for name in names}
    lines = [
        f"{name} check {'passed' if check.passed else 'FAILED'}, p = {check.p_value:.2g}"
        for name, check in checks.items()
    ]
    colour = GREY if all(check.passed for check in checks.values()) else RED
    ax.set_title("\n".join(lines), loc="left", fontsize="small", color=colour)


_PANELS = {
    "parity": _parity,
    "fitted": _against_fitted,
    "order": _in_order,
    "normal": _normal,
    "histogram": _histogram,
}


@dataclass(kw_only=True, eq=False, repr=False)
class ResidualDisplay(Display):
    """Observed against predicted values, and four plots of the residuals with their checks.

    Parameters
    ----------
    report : ResidualReport
        From :func:`~surrel.metrics.check_residuals`.
    name : str, default="y"
        The name of the response.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
        ``ax_`` is an array if there are several panels.

    Examples
    --------
    >>> x = np.linspace(0, 1, 20)
    >>> display = ResidualDisplay.from_predictions(x**2, x, name="stress", kind="parity")
    >>> display.ax_.get_xlabel()
    'Predicted stress'
    """

    report: ResidualReport
    name: str = "y"

    @classmethod
    def from_predictions(
        cls,
        y_true: ArrayLike,
        y_pred: ArrayLike,
        *,
        name: str | None = None,
        kind: str | Sequence[str] = tuple(_PANELS),
        ax: Axes = None,
    ) -> Self:
        """Check the residuals ``y_true - y_pred``, and draw them.

        Parameters
        ----------
        y_true, y_pred : array-like of shape (n,)
            At least 8 observations in run order, and their predictions. For a model that follows
            its data closely, take those of ``cross_val_predict``.
        name : str, optional
            The name of the response; by default that of the Series ``y_true``, or "y".
        kind, ax
            As for :meth:`plot`.
        """
        name = name or getattr(y_true, "name", None) or "y"
        return cls(report=check_residuals(y_true, y_pred), name=name).plot(ax, kind=kind)

    def plot(self, ax: Axes = None, *, kind: str | Sequence[str] = tuple(_PANELS)) -> Self:
        """Draw one panel for each ``kind``.

        Parameters
        ----------
        ax : matplotlib Axes or a sequence of them, optional
            One for each panel.
        kind : str or sequence of str, default=all five
            "parity"; the residuals against the "fitted" values or in run "order"; their "normal"
            probability plot; their "histogram".
        """
        kinds = check_names("kind", kind, _PANELS)
        panels = self._open_panels(ax, len(kinds), size=(3.9, 3.4))
        for each, panel in zip(kinds, panels, strict=True):
            _PANELS[each](panel, self.report, self.name)
            shorten_numbers(panel)
        return self
