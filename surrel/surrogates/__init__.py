"""Regressors that stand in for an expensive model."""

from ._kriging import KrigingRegressor

__all__ = ["KrigingRegressor"]
