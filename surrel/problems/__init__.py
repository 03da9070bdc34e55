"""Ready-made reliability problems with known answers."""

from . import _public, _studies  # noqa: F401  They fill the catalogue.
from ._catalogue import Problem, load, names

__all__ = ["Problem", "load", "names"]
