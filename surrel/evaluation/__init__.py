"""Calling the user's model."""

from ._external import ExternalSolver
from ._limit_state import LimitState
from ._runs import Runs, read_journal

__all__ = ["ExternalSolver", "LimitState", "Runs", "read_journal"]
