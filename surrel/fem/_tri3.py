"""The flat triangle: constant membrane strain, and discrete Kirchhoff bending."""

import numpy as np

from .._typing import Array, Indices
from ._elements import DRILLING, Elements
from ._geometry import Field, components, cross, dot, unit
from ._shapes import tangents


class Tri3(Elements):
    """CST + DKT (Batoz, Bathe and Ho, 1980), coupled through the laminate's B matrix.

    The normal's tilt beta is quadratic. At the middle of a side from node i to node j, of length L
    and direction s, Kirchhoff's constraint on a cubic deflection w gives

        beta = -1.5 s (w_j - w_i) / L + (I / 2 - 3 s s' / 4) (beta_i + beta_j).
    """

    n_strains, drilling_share = 7, 0.3

    def _strain_matrix(self) -> Array:
        n, plane, normal = len(self.dofs), self.axes[..., :2, :], self.axes[:, 0, 2]
        basis = tangents(self.shape, self.local, self.shape.points)
        gradients = components(plane, basis) @ self.slopes  # of the linear functions
        matrix = np.zeros((n, 3, self.n_strains, 3, 6))

        stretch = np.einsum("egia,egjk->egijak", gradients, plane)
        matrix[:, :, :3, :, :3] = _symmetric(stretch)
        matrix[:, :, DRILLING, :, :3] = (stretch[:, :, 0, 1] - stretch[:, :, 1, 0]) / 2
        matrix[:, range(3), DRILLING, range(3), 3:] = -normal[:, None]

        L, (i, j) = self.functions[:, None], self.shape.sides.T
        corner, middle = (4 * L - 1) * gradients, L[..., i] * gradients[..., j]
        quadratic = np.concatenate([corner, 4 * (middle + L[..., j] * gradients[..., i])], axis=-1)
        slopes = (quadratic.reshape(n, 6, 6) @ self._tilts().reshape(n, 6, -1)).reshape(
            n, 3, 2, 3, 18
        )
        matrix[:, :, 3:6] = _symmetric(plane[:, :, None] @ slopes).reshape(n, 3, 3, 3, 6)
        return matrix.reshape(n, 3, self.n_strains, 18)

    def _tilts(self) -> Array:
        """Return beta at the corners and mid-sides by displacement, (elements, 6, 3, 3, 6)."""
        normal = self.axes[:, 0, 2]
        tilts = np.zeros((len(normal), 6, 3, 3, 6))
        tilt = cross(np.eye(3), normal[:, None]).mT  # rotation x normal
        for side, (i, j) in enumerate(self.shape.sides):
            tilts[:, i, :, i, 3:] = tilt
            chord = self.local[:, j] - self.local[:, i]
            over_length = (chord / dot(chord, chord))[..., None]
            for node, sign in ((i, 1), (j, -1)):
                tilts[:, 3 + side, :, node, :3] = 1.5 * sign * over_length * normal[:, None]
                tilts[:, 3 + side, :, node, 3:] = tilt / 2 - 0.75 * over_length * (
                    chord[:, None] @ tilt
                )
        return tilts

    def edge_forces(self, owners: Indices, sides: Indices, force: Field, moment: Field) -> Array:
        """Return the nodal loads; a twisting moment acts as Kirchhoff's pair of end forces."""
        loads = super().edge_forces(owners, sides, force, moment)
        chord = np.diff(self.nodes[sides], axis=1)
        outward = unit(cross(chord, self.axes[owners, :1, 2]))
        twist = dot(loads[..., 3:], outward) * outward
        loads[..., 3:] -= twist
        loads[..., :3] += (
            np.array([[-1], [1]])
            * cross(twist.sum(axis=1, keepdims=True), chord)
            / dot(chord, chord)
        )
        return loads


def _symmetric(gradient: Array) -> Array:
    """Return (xx, yy, xy + yx) of a gradient whose two indices are the axes 2 and 3."""
    xx, xy, yx, yy = (gradient[:, :, i, j] for i in (0, 1) for j in (0, 1))
    return np.stack([xx, yy, xy + yx], axis=2)
