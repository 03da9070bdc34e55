"""Stresses through the thickness of a laminate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._checks import check_number
from .._typing import Array
from ..composites import Laminate
from ._display import BLUE, GREY, Axes, Display, check_names, check_type, shorten_numbers

STRESS_LABELS = {
    "11": r"$\sigma_{11}$, along the fibres",
    "22": r"$\sigma_{22}$, across the fibres",
    "12": r"$\tau_{12}$, shear",
    "xx": r"$\sigma_{xx}$",
    "yy": r"$\sigma_{yy}$",
    "xy": r"$\tau_{xy}$",
}
MATERIAL_AXES = ("11", "22", "12")
_MOST_MARKED = 32  # plies, whose borders and angles can still be read


@dataclass(kw_only=True, eq=False, repr=False)
class PlyStressDisplay(Display):
    """Stresses through the thickness of a laminate, one panel for each component.

    Parameters
    ----------
    z : ndarray of shape (n_plies, 2)
        The height of the bottom and the top of each ply.
    stresses : dict of str to ndarray of shape (n_plies, 2)
        The stress there, by component.
    angles : ndarray of shape (n_plies,)
        They are written beside a laminate of up to 32 plies.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
        ``ax_`` is an array if there are several panels.

    Examples
    --------
    >>> from surrel.composites import T300_5208, Laminate
    >>> laminate = Laminate(T300_5208, "[0/45]s", ply_thickness=1e-3)
    >>> display = PlyStressDisplay.from_laminate(laminate, {"Nx": 1e5, "Mx": 20})
    >>> len(display.ax_), display.stresses["xx"].shape
    (3, (4, 2))
    """

    z: Array
    stresses: dict[str, Array]
    angles: Array

    @classmethod
    def from_laminate(
        cls,
        laminate: Laminate,
        loads: Mapping[str, float],
        *,
        components: str | Sequence[str] = MATERIAL_AXES,
        ax: Axes = None,
    ) -> Self:
        """Solve the laminate, and draw its stresses.

        Parameters
        ----------
        laminate : Laminate
        loads : dict
            One number for each variable of :meth:`~surrel.composites.Laminate.solve`, such as
            ``{"Nx": 1e5}``.
        components, ax
            As for :meth:`plot`.
        """
        check_type("laminate", laminate, Laminate, "a Laminate")
        check_type("loads", loads, Mapping, "a dict such as {'Nx': 1e5}")
        solution = laminate.solve(**{name: check_number(name, x) for name, x in loads.items()})
        stresses = np.moveaxis(np.dstack([solution.stress, solution.stress_xy]), -1, 0)
        return cls(
            z=solution.z,
            stresses=dict(zip(STRESS_LABELS, stresses, strict=True)),
            angles=np.broadcast_to(solution._plies.values["theta"][:, 0], laminate.n_plies),
        ).plot(ax, components=components)

    def plot(self, ax: Axes = None, *, components: str | Sequence[str] = MATERIAL_AXES) -> Self:
        """Draw one panel for each component.

        Parameters
        ----------
        ax : matplotlib Axes or a sequence of them, optional
            One for each panel.
        components : str or sequence of str, default=("11", "22", "12")
            These are in the axes of each ply; "xx", "yy" and "xy" are in those of the laminate.
        """
        names = check_names("components", components, self.stresses)
        panels, z = self._open_panels(ax, len(names), size=(3.3, 4.0)), self.z.ravel()
        largest = np.abs(list(self.stresses.values())).max()
        for name, panel in zip(names, panels, strict=True):
            stress = self.stresses[name].ravel()
            stress = np.where(np.abs(stress) > 1e-12 * largest, stress, 0)  # Not mere rounding.
            panel.plot(stress, z, color=BLUE)
            panel.fill_betweenx(z, stress, color=BLUE, alpha=0.2, lw=0)
            panel.axvline(0, color=GREY, lw=0.8)
            panel.set(xlabel=STRESS_LABELS[name], ylabel="Height z", ylim=(z[0], z[-1]))
            shorten_numbers(panel)
            if len(self.angles) <= _MOST_MARKED:
                self._mark_plies(panel)
        return self

    def _mark_plies(self, ax: Axes) -> None:
        across = ax.get_yaxis_transform()
        ax.hlines(self.z[1:, 0], 0, 1, "#dddddd", lw=0.8, zorder=0, transform=across)
        for angle, z in zip(self.angles, self.z.mean(axis=1), strict=True):
            ax.text(1.02, z, f"{angle:g}°", transform=across, va="center", size="small", color=GREY)
