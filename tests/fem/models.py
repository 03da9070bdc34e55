"""Meshes and models that several test files share."""

import numpy as np
import pytest

from surrel.composites import T300_5208, Laminate, Material
from surrel.fem import Mesh, Pressure, ShellModel, Support

both = pytest.mark.parametrize("element", ["quad8", "tri3"])
STEEL = Material.isotropic(E=200e9, nu=0.3, alpha1=1e-5, alpha2=1e-5)
COUPLED = Laminate(T300_5208, [0, 30, -45, 90], [1e-3, 2e-3, 1e-3, 1.5e-3])


def distorted(n, element, seed=0):
    """The unit square with its inner corners moved at random, and straight edges."""
    mesh = Mesh.rectangle(1, 1, n, n, element=element)
    nodes = mesh.nodes.copy()
    inner = np.setdiff1d(mesh.elements[:, :4], mesh.node_sets["boundary"])
    nodes[inner, :2] += np.random.default_rng(seed).uniform(-0.22, 0.22, (len(inner), 2)) / n
    if element == "quad8":
        corners = nodes[mesh.elements[:, :4]]
        nodes[mesh.elements[:, 4:]] = (corners + np.roll(corners, -1, axis=1)) / 2
    return Mesh(nodes, mesh.elements, node_sets=mesh.node_sets)


def cantilever(loads=None, laminate=COUPLED, element="quad8", n=3, **options):
    """A curved panel, clamped along one curved edge."""
    mesh = Mesh.cylindrical_panel(0.5, 0.4, (0, 45), n, n, element=element)
    options.setdefault("supports", [Support.clamped("left")])
    return ShellModel(mesh, laminate, loads=loads or {"p": Pressure()}, **options)
