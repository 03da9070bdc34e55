"""Surrogates for structural reliability, as scikit-learn estimators."""

from .probability import *  # noqa: F403

__version__ = "0.1.0"
