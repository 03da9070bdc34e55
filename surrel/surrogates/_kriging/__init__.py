"""Kriging: the estimator, and its numerical core on plain arrays for loops that refit often."""

from ._likelihood import Parameters
from ._model import KrigingModel
from ._regressor import KrigingRegressor
from ._search import fit_kriging

__all__ = ["KrigingModel", "KrigingRegressor", "Parameters", "fit_kriging"]
