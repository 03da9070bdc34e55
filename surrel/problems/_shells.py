"""The finite-element models of studies C, G and I, in SI units."""

from dataclasses import replace

import numpy as np

from ..composites import GLASS_EPOXY_SHELL, GRAPHITE_EPOXY, T300_5208, Laminate
from ..fem import EdgeLoad, Mesh, PointLoad, Pressure, ShellModel, Support


def cross_ply_plate(n: int = 10) -> ShellModel:
    """Study C (Santana, 2021): a quarter of a simply supported [90/0] plate, stretched both ways.

    The load cases ``Nx`` and ``Ny`` are in N/m.
    """
    return ShellModel(
        Mesh.rectangle(1.25, 1.25, n, n),
        Laminate(GRAPHITE_EPOXY, [90, 0], ply_thickness=3e-3),
        supports=[
            Support.symmetry("left", normal="x"),
            Support.symmetry("bottom", normal="y"),
            Support("right", ["uz", "rx"]),
            Support("top", ["uz", "ry"]),
        ],
        loads={"Nx": EdgeLoad("right", (1, 0, 0)), "Ny": EdgeLoad("top", (0, 1, 0))},
    )


def hinged_panel(n: int = 4) -> ShellModel:
    """Study G (Lopes, 2009): a nonlinear cylindrical panel of 28 plies under external pressure.

    The load case ``p`` is in Pa; the study applies 250 kPa. The thesis gives no dimensions, so
    these are those of the usual hinged roof (Sze, Liu and Lo, 2004), and G23 is a typical value.
    The whole panel is meshed, as its angled plies and its buckling need not be symmetric.
    """
    half_angle = float(np.degrees(0.1))
    return ShellModel(
        Mesh.cylindrical_panel(2.54, 0.508, (-half_angle, half_angle), n, n),
        Laminate(replace(GLASS_EPOXY_SHELL, G23=3e9), "[90_4/∓45/90_4/∓45/90_2]s", 0.45e-3),
        supports=[Support.pinned("bottom"), Support.pinned("top")],
        loads={"p": Pressure(-1.0)},
        nonlinear=True,
    )


def wing(angle: float = 0.0, n: int = 4) -> ShellModel:
    """Study I (Hoffbauer and António): a tapered [±angle/±45]s wing, clamped at its root.

    The load case ``P`` is a transverse force at a corner of the tip, in N. The papers give no
    outline, so this one is assumed; it is meshed with ``2 n`` by ``n`` elements.
    """
    half = [angle, -angle, 45, -45]
    return ShellModel(
        Mesh.quadrilateral([(0, 0), (2, 0), (2, 0.4), (0, 1)], 2 * n, n),
        Laminate(T300_5208, half + half[::-1], ply_thickness=1.875e-3),
        supports=[Support.clamped("left")],
        loads={"P": PointLoad((2, 0.4, 0), (0, 0, 1))},
    )
