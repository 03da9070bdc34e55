"""Surrogates for structural reliability, as scikit-learn estimators."""

from .evaluation import *  # noqa: F403
from .probability import *  # noqa: F403
from .reliability import *  # noqa: F403
from .sequential import *  # noqa: F403
from .surrogates import *  # noqa: F403

__version__ = "0.1.0"
