"""Networks of radial basis functions."""

from ._regressor import RBFRegressor

__all__ = ["RBFRegressor"]
