"""Finite elements for laminated shells, linear and geometrically nonlinear.

A :class:`ShellModel` becomes a limit state through :class:`surrel.composites.FirstPlyFailure` or
:class:`DeflectionLimit`.
"""

from ._deflection import DeflectionLimit
from ._loads import EdgeLoad, PointLoad, Pressure, SurfaceForce, Temperature
from ._mesh import Mesh
from ._model import ShellModel
from ._solution import CriticalPoint, ShellPath, ShellSolution
from ._supports import Support

__all__ = [
    "CriticalPoint",
    "DeflectionLimit",
    "EdgeLoad",
    "Mesh",
    "PointLoad",
    "Pressure",
    "ShellModel",
    "ShellPath",
    "ShellSolution",
    "Support",
    "SurfaceForce",
    "Temperature",
]
