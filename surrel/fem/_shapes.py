"""The reference triangle and square, and interpolation on them."""

import numpy as np

from .._typing import Array, Indices


def polynomials(knots: Array, x: Array) -> tuple[Array, Array]:
    """Return Lagrange's polynomials through ``knots`` and their slopes, each (len(x), knots)."""
    n = len(knots)
    coefficients = np.linalg.inv(np.vander(knots, increasing=True))
    powers = np.vander(x, n, increasing=True)
    return powers @ coefficients, powers[:, :-1] * np.arange(1, n) @ coefficients[1:]


def on_grid(grid: Array, points: Array) -> tuple[Array, Array]:
    """Interpolate from a tensor grid: weights (points, grid), and slopes (points, 2, grid)."""
    factors = []
    for axis in (0, 1):
        knots, order = np.unique(grid[:, axis], return_inverse=True)
        factors.append([part[:, order] for part in polynomials(knots, points[:, axis])])
    (f, df), (g, dg) = factors
    return f * g, np.stack([df * g, f * dg], axis=1)


class Triangle:
    """Three nodes, and a three-point rule that is exact for quadratics."""

    name, cell = "tri3", "triangle"
    nodes = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    points, weights = 1 / 6 + nodes / 2, np.full(3, 1 / 6)
    sides = np.array([[0, 1], [1, 2], [2, 0]])
    reversed = np.array([0, 2, 1])

    def functions(self, at: Array) -> tuple[Array, Array]:
        """Return the shape functions, (points, nodes), and their slopes, (points, 2, nodes)."""
        slopes = np.array([[-1.0, 1.0, 0.0], [-1.0, 0.0, 1.0]])
        return at @ slopes + [1, 0, 0], np.broadcast_to(slopes, (len(at), 2, 3))

    def from_points(self, at: Array) -> Array:
        """Return the weights that carry values from the integration points to ``at``."""
        return self.functions(2 * (at - 1 / 6))[0]

    def clipped(self, at: Array) -> Array:
        """Return the points moved into the element."""
        at = np.maximum(at, 0)
        return at / np.maximum(at.sum(axis=1, keepdims=True), 1)

    def completed(self, nodes: Array, elements: Indices) -> tuple[Array, Indices]:
        """Return the nodes and elements with any inner nodes added."""
        return nodes, elements


class Square:
    """Four corners, four mid-sides and an inner node at the centre; 3 x 3 Gauss points."""

    name, cell = "quad8", "quad8"
    nodes = np.array([[-1.0, 1, 1, -1, 0, 1, 0, -1, 0], [-1, -1, 1, 1, -1, 0, 1, 0, 0]]).T
    points, weights = nodes * 0.6**0.5, np.where(nodes, 5 / 9, 8 / 9).prod(axis=1)
    sides = np.array([[0, 4, 1], [1, 5, 2], [2, 6, 3], [3, 7, 0]])
    reversed = np.array([0, 3, 2, 1, 7, 6, 5, 4])

    def functions(self, at: Array) -> tuple[Array, Array]:
        """Return the shape functions, (points, nodes), and their slopes, (points, 2, nodes)."""
        return on_grid(self.nodes, at)

    def from_points(self, at: Array) -> Array:
        """Return the weights that carry values from the integration points to ``at``."""
        return on_grid(self.points, at)[0]

    def clipped(self, at: Array) -> Array:
        """Return the points moved into the element."""
        return np.clip(at, -1, 1)

    def completed(self, nodes: Array, elements: Indices) -> tuple[Array, Indices]:
        """Return the nodes and elements with centres added, on the eight-node surface."""
        centres = np.repeat([-0.25, 0.5], 4) @ nodes[elements]
        numbers = len(nodes) + np.arange(len(elements))
        return np.vstack([nodes, centres]), np.column_stack([elements, numbers])


Shape = Triangle | Square
#: By the number of nodes that an element has in a mesh.
SHAPES: dict[int, Shape] = {3: Triangle(), 8: Square()}


def tangents(shape: Shape, coordinates: Array, at: Array) -> Array:
    """Return the surface's tangents, shape (elements, points, 2, 3), from nodal coordinates."""
    slopes = shape.functions(at)[1]
    return (slopes.reshape(2 * len(at), -1) @ coordinates).reshape(-1, len(at), 2, 3)
