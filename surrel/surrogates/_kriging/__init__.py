"""Kriging: the estimator, and its numerical core on plain arrays."""

from ._regressor import KrigingRegressor

__all__ = ["KrigingRegressor"]
