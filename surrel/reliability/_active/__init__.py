"""Active learning: the infill loop with a reliability criterion and stopping rule."""

from ._estimator import ActiveLearning

__all__ = ["ActiveLearning"]
