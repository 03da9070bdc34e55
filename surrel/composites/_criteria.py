"""Failure criteria of a ply in plane stress (Kaw, Mechanics of Composite Materials, 2006).

Each gives the *exposure*, the reciprocal of the strength ratio: it is proportional to the stress,
0 with no load and 1 on the failure envelope. ``stress`` holds (s1, s2, t12) along its first axis,
and ``ply`` maps the names of material fields to values that broadcast against one component.
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from .._typing import Array

Properties: TypeAlias = Mapping[str, Array]
Criterion: TypeAlias = Callable[[Array, Properties], Array]


def tsai_wu(stress: Array, ply: Properties) -> Array:
    """Quadratic criterion with F12 = -sqrt(F11 F22) / 2."""
    return _quadratic(stress, ply, -1 / np.sqrt(ply["Xt"] * ply["Xc"] * ply["Yt"] * ply["Yc"]))


def hoffman(stress: Array, ply: Properties) -> Array:
    """Quadratic criterion with F12 = -F11 / 2."""
    return _quadratic(stress, ply, -1 / (ply["Xt"] * ply["Xc"]))


def tsai_hill(stress: Array, ply: Properties) -> Array:
    """sqrt((s1^2 - s1 s2) / X^2 + (s2 / Y)^2 + (t12 / S)^2), X and Y by the sign of the stress."""
    s1, s2, t12 = stress
    X = np.where(s1 >= 0, ply["Xt"], ply["Xc"])
    Y = np.where(s2 >= 0, ply["Yt"], ply["Yc"])
    return np.sqrt(np.maximum(s1 * (s1 - s2) / X**2 + (s2 / Y) ** 2 + (t12 / ply["S"]) ** 2, 0))


def max_stress(stress: Array, ply: Properties) -> Array:
    """The largest quotient of a stress and its strength."""
    s1, s2, t12 = stress
    fibre = np.maximum(s1 / ply["Xt"], -s1 / ply["Xc"])
    matrix = np.maximum(s2 / ply["Yt"], -s2 / ply["Yc"])
    return np.abs(np.maximum(np.maximum(fibre, matrix), np.abs(t12) / ply["S"]))


def max_strain(stress: Array, ply: Properties) -> Array:
    """The largest quotient of a mechanical strain and its allowable, strength over modulus."""
    s1, s2, t12 = stress
    nu21 = ply["nu12"] * ply["E2"] / ply["E1"]
    return max_stress(
        np.array(np.broadcast_arrays(s1 - ply["nu12"] * s2, s2 - nu21 * s1, t12)), ply
    )


CRITERIA: dict[str, Criterion] = {
    "tsai_wu": tsai_wu,
    "tsai_hill": tsai_hill,
    "hoffman": hoffman,
    "max_stress": max_stress,
    "max_strain": max_strain,
}


def _quadratic(stress: Array, ply: Properties, interaction: Array) -> Array:
    """The root e of a / e^2 + 2 b / e = 1, with a = Fij si sj and b = Fi si / 2."""
    s1, s2, t12 = stress
    Xt, Xc, Yt, Yc = ply["Xt"], ply["Xc"], ply["Yt"], ply["Yc"]
    b = (0.5 / Xt - 0.5 / Xc) * s1 + (0.5 / Yt - 0.5 / Yc) * s2
    a = s1 * (s1 * (1 / (Xt * Xc)) + s2 * interaction) + s2 * s2 * (1 / (Yt * Yc))
    a = a + (t12 * (1 / ply["S"])) ** 2
    return np.maximum(b + np.sqrt(np.maximum(a + b * b, 0)), 0)


def as_ratio(exposure: Array) -> Array:
    """Return the strength ratio, which is infinite where there is no stress."""
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.abs(exposure)


def ratio_with_preload(criterion: Criterion, held: Array, scaled: Array, ply: Properties) -> Array:
    """Return the R at which ``held + R * scaled`` reaches the envelope; 0 if ``held`` is past it.

    The root is bisected in the share s = R e / (1 + R e), where e is the exposure of ``scaled``,
    which maps every R >= 0 to [0, 1).
    """
    unit = as_ratio(criterion(scaled, ply))
    direction = scaled * np.where(np.isfinite(unit), unit, 0)
    share = np.zeros_like(unit)
    for step in 0.5 ** np.arange(1, 53):
        trial = share + step
        share = np.where(criterion(held + trial / (1 - trial) * direction, ply) < 1, trial, share)
    intact = (criterion(held, ply) < 1) & (share > 0)
    return np.where(intact, unit, 0) * share / (1 - share)
