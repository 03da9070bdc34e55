"""Regressors that stand in for an expensive model."""

from ._kriging import KrigingRegressor
from ._mars import MARSRegressor
from ._mlp import MLPRegressor

__all__ = ["KrigingRegressor", "MARSRegressor", "MLPRegressor"]
