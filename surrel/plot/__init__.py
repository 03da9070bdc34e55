"""Pictures of results, in the manner of scikit-learn's displays.

A ``from_...`` method takes a result, draws it and returns the display. The display keeps the
numbers, and ``plot(ax=...)`` draws them again. Only drawing needs matplotlib, the extra "plot".
"""

from ._convergence import ConvergenceDisplay
from ._design import OptimizationDisplay, SweepDisplay
from ._envelope import EnvelopeDisplay
from ._importance import ImportanceDisplay
from ._limit_state import LimitStateDisplay
from ._plies import PlyStressDisplay
from ._residuals import ResidualDisplay
from ._screening import ScreeningDisplay
from ._shell import ShellDisplay

__all__ = [
    "ConvergenceDisplay",
    "EnvelopeDisplay",
    "ImportanceDisplay",
    "LimitStateDisplay",
    "OptimizationDisplay",
    "PlyStressDisplay",
    "ResidualDisplay",
    "ScreeningDisplay",
    "ShellDisplay",
    "SweepDisplay",
]
