"""Design under a reliability target."""

from ._inverse import solve_for_beta
from ._targets import jcss_target

__all__ = ["jcss_target", "solve_for_beta"]
