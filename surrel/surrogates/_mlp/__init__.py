"""Small neural networks, trained to high accuracy."""

from ._regressor import MLPRegressor

__all__ = ["MLPRegressor"]
