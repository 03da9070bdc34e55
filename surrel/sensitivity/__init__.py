"""Which inputs drive an output, the failure event or beta."""

from ._sobol import SobolIndices

__all__ = ["SobolIndices"]
