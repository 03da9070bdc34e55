"""Ready-made reliability problems with known answers, and the shell models of the studies."""

from . import _public, _studies  # noqa: F401  They fill the catalogue.
from ._catalogue import Problem, load, names
from ._shells import cross_ply_plate, hinged_panel, wing

__all__ = ["Problem", "cross_ply_plate", "hinged_panel", "load", "names", "wing"]
