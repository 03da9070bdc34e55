"""Main effects, and the Pareto chart with Lenth's margin."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._checks import check_choice
from ..doe import Screening
from ._display import (
    BLUE,
    GREY,
    LIGHT_GREY,
    MOST_BARS,
    PLAIN,
    RED,
    Axes,
    Display,
    check_type,
    height_for_bars,
    label_bars,
)

_MOST_MAIN_EFFECTS = 15
_MOST_IDLE = 10  # effects within the margin, in the Pareto chart


@dataclass(kw_only=True, eq=False, repr=False)
class ScreeningDisplay(Display):
    """The effects in a two-level plan, as a Pareto chart or as a plot of the main effects.

    Parameters
    ----------
    screening : Screening
        From :func:`~surrel.doe.screen`.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure

    Examples
    --------
    >>> from surrel.doe import factorial, screen
    >>> X = factorial([(-1, 1)] * 4)
    >>> screening = screen(X, X[:, 0] + 5 * X[:, 2], names=["a", "b", "c", "d"])
    >>> ScreeningDisplay.from_screening(screening).ax_.get_yticklabels()[0].get_text()
    'c'
    """

    screening: Screening

    @classmethod
    def from_screening(cls, screening: Screening, *, kind: str = "pareto", ax: Axes = None) -> Self:
        """Draw the result of :func:`~surrel.doe.screen`; the options are those of :meth:`plot`."""
        check_type("screening", screening, Screening, "the result of surrel.doe.screen(X, y)")
        return cls(screening=screening).plot(ax, kind=kind)

    def plot(self, ax: Axes = None, *, kind: str = "pareto") -> Self:
        """Draw on ``ax``, or in a new figure.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        kind : {"pareto", "main_effects"}, default="pareto"
            The sizes of the active effects and the next ten, at most 25, beside Lenth's margins;
            or the mean response at both levels, for the 15 variables of largest effect.
        """
        if check_choice("kind", kind, ["pareto", "main_effects"]) == "pareto":
            n_bars = min(len(self.screening.active) + _MOST_IDLE, MOST_BARS)
            names = list(self.screening.effects)[:n_bars]
            self._draw_pareto(self._open(ax, height=height_for_bars(len(names))), names)
        else:
            self._draw_main_effects(self._open(ax))
        return self

    def _draw_pareto(self, ax: Axes, names: list[str]) -> None:
        result = self.screening
        effects = np.array([result.effects[name] for name in names])
        active = np.isin(names, result.active)
        for rows, colour, label in [
            (active & (effects > 0), BLUE, "Raises the response"),
            (active & (effects < 0), RED, "Lowers the response"),
            (~active, LIGHT_GREY, "Within the margin"),
        ]:
            if rows.any():
                ax.barh(np.flatnonzero(rows), np.abs(effects[rows]), color=colour, label=label)
        label = f"Lenth's margin, {100 * result.level:g} %"
        ax.axvline(result.margin, color="black", ls="--", lw=1, label=label)
        ax.axvline(result.simultaneous_margin, color=GREY, ls=":", label="Simultaneous margin")
        label_bars(ax, names, len(result.effects))
        ax.set_xlabel("Size of the effect")
        ax.legend(loc="lower right")

    def _draw_main_effects(self, ax: Axes) -> None:
        result = self.screening
        largest = [name for name in result.effects if name in result.means][:_MOST_MAIN_EFFECTS]
        names = [name for name in result.means if name in largest]
        places = np.add.outer(np.arange(len(names)), [-0.3, 0.3])
        lines = {}
        for name, place in zip(names, places, strict=True):
            active = name in result.active
            label = "Beyond Lenth's margin" if active else "Within Lenth's margin"
            colour = BLUE if active else LIGHT_GREY
            (lines[label],) = ax.plot(place, result.means[name], "o-", color=colour, ms=5)
        mean = np.mean(result.means[names[0]])
        lines["Mean of all runs"] = ax.axhline(mean, color="black", ls="--", lw=1, zorder=1)
        ax.vlines(places[1:, 0] - 0.2, 0, 1, "#e5e5e5", lw=1, transform=ax.get_xaxis_transform())
        labels = ["{}\n{:.4g} to {:.4g}".format(name, *result.ranges[name]) for name in names]
        widest = max(len(line) for label in labels for line in label.splitlines())
        turned = {"rotation": 90} if widest * len(names) > 75 else {}
        ax.set_xticks(range(len(names)), labels, fontsize="small", **turned, **PLAIN)
        ax.set(xlim=(-0.5, len(names) - 0.5), ylabel="Mean response")
        if len(names) < len(result.means):
            ax.set_xlabel(f"The largest {len(names)} of {len(result.means)}")
        above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "frameon": False}
        ax.legend(lines.values(), lines, ncols=3, fontsize="small", **above)
