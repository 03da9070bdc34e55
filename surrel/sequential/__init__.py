"""The infill loop, with its criteria and stopping rules."""

from ._design import SequentialDesign
from ._state import DesignState

__all__ = ["DesignState", "SequentialDesign"]
