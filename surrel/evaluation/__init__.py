"""Calling the user's model."""

from ._limit_state import LimitState

__all__ = ["LimitState"]
