"""How failure modes combine into the failure of a structure."""

from collections.abc import Sequence
from functools import reduce
from numbers import Integral
from typing import TypeAlias

import numpy as np

from .._typing import Array

System: TypeAlias = str | Sequence[Sequence[int]]


def check_system(system: System) -> System:
    """Return ``system`` if it is "series", "parallel" or a list of cut sets."""
    if isinstance(system, str):
        if system in ("series", "parallel"):
            return system
    elif _is_filled(system) and all(_is_filled(cut) and all(map(_is_mode, cut)) for cut in system):
        return system
    raise ValueError(
        "system must be 'series', 'parallel' or cut sets of mode numbers counted from 0, such as "
        f"[[0, 1], [2]]; got {system!r}."
    )


def cut_sets(system: System, n_modes: int) -> list[list[int]]:
    """Return the sets of modes whose joint failure fails the structure."""
    if isinstance(system, str):
        modes = list(range(n_modes))
        return [modes] if system == "parallel" else [[mode] for mode in modes]
    if (last := max(max(cut) for cut in system)) >= n_modes:
        raise ValueError(f"system names mode {last}, but the modes are 0 to {n_modes - 1}.")
    return [sorted(set(map(int, cut))) for cut in system]


def system_margin(G: Array, system: System) -> Array:
    """Combine modes (n, m) into one margin (n,): the least, over cut sets, of their greatest."""
    if np.isnan(G[:, 0]).all():  # Every run crashed, so the number of modes may be unknown.
        return G[:, 0]
    cuts = cut_sets(system, G.shape[1])
    return reduce(np.minimum, (reduce(np.maximum, (G[:, mode] for mode in cut)) for cut in cuts))


def _is_filled(items: object) -> bool:
    return isinstance(items, list | tuple | set | range | np.ndarray) and len(items) > 0


def _is_mode(mode: object) -> bool:
    return isinstance(mode, Integral) and int(mode) >= 0
