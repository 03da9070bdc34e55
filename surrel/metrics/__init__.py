"""Scorers that judge a surrogate by what matters for reliability, and checks of its residuals."""

from ._residuals import ResidualCheck, ResidualReport, check_residuals
from ._scorers import beta_scorer, limit_state_scorer

__all__ = [
    "ResidualCheck",
    "ResidualReport",
    "beta_scorer",
    "check_residuals",
    "limit_state_scorer",
]
