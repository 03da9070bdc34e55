"""Design under a reliability target."""

from ._inverse import solve_for_beta
from ._optimizer import ReliabilityOptimizer
from ._stacking import StackingRules
from ._targets import jcss_target

__all__ = ["ReliabilityOptimizer", "StackingRules", "jcss_target", "solve_for_beta"]
