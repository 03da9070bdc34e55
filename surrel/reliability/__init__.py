"""From a limit state and random inputs to the probability of failure."""

from ._form import FORM
from ._fosm import FOSM
from ._monte_carlo import MonteCarlo
from ._sorm import SORM

__all__ = ["FORM", "FOSM", "SORM", "MonteCarlo"]
