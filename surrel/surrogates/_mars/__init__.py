"""Multivariate adaptive regression splines (Friedman, 1991)."""

from ._regressor import MARSRegressor

__all__ = ["MARSRegressor"]
