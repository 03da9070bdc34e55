"""From a limit state and random inputs to the probability of failure."""

from ._form import FORM
from ._monte_carlo import MonteCarlo

__all__ = ["FORM", "MonteCarlo"]
