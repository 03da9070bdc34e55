"""What all the samples of a shell model share."""

from collections.abc import Sequence

import numpy as np

from .._typing import Array, Indices, Mask
from ._elements import Elements
from ._frontal import Plan


class Layout:
    """Supported elements, with the order in which their unknowns are eliminated.

    Elements of one region that differ only by a shift have the same linear matrices. Regular
    meshes have few kinds of them, and each kind is computed once.
    """

    def __init__(self, elements: Elements, held: Mask, regions: Sequence[Indices]) -> None:
        self.elements, self.free = elements, np.ones(6 * len(elements.nodes), dtype=bool)
        self.free[: held.size] = ~held.ravel()
        self.plan = Plan(elements.dofs, self.free, elements.nodes[elements.connectivity])
        self._first, self._kinds = _kinds(elements, regions)
        self._repeats = 2 * len(self._first) <= len(self._kinds)
        self._distinct = elements.subset(self._first) if self._repeats else elements

    def linear_matrices(self, section: Array) -> tuple[Array, Array]:
        """Return the strain and stiffness matrices of all the elements, undeformed."""
        B = self._distinct.strain_matrix
        if not self._repeats:
            return B, self._distinct.stiffness(B, section)
        return self._spread(B), self._spread(self._distinct.stiffness(B, section[self._first]))

    def _spread(self, matrices: Array) -> Array:
        if len(matrices) == 1:
            return np.broadcast_to(matrices, (len(self._kinds), *matrices.shape[1:]))
        return matrices[self._kinds]


def _kinds(elements: Elements, regions: Sequence[Indices]) -> tuple[Indices, Indices]:
    """Return one element of each kind, and the kind of every element."""
    n, size = len(elements.dofs), np.sqrt(elements.weights.sum(axis=1).min())
    labels = np.empty((n, 1))
    for label, members in enumerate(regions):
        labels[members] = label
    traits = np.hstack([labels, elements.local.reshape(n, -1) / size, elements.axes.reshape(n, -1)])
    rounded = traits.round(11) + 0.0  # which makes -0.0 equal 0.0, byte for byte
    rows = rounded.view(f"V{rounded.itemsize * rounded.shape[1]}").ravel()
    return np.unique(rows, return_index=True, return_inverse=True)[1:]
