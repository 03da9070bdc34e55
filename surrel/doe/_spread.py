"""A space-filling choice among given points."""

import numpy as np
from scipy.spatial.distance import cdist

from .._typing import Array


def furthest_first(Z: Array, n: int, first: int = 0) -> list[int]:
    """Return up to ``n`` distinct rows: ``first``, then always the furthest from those taken."""
    taken, distance = [first] if len(Z) else [], np.full(len(Z), np.inf)
    while 0 < len(taken) < n:
        distance = np.minimum(distance, cdist(Z, Z[taken[-1:]])[:, 0])
        if not distance.any():
            break
        taken.append(int(distance.argmax()))
    return taken
