"""From a limit state and random inputs to the probability of failure."""

from ._monte_carlo import MonteCarlo

__all__ = ["MonteCarlo"]
