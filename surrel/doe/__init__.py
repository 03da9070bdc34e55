"""Sampling plans, each an ``(n, d)`` array in physical units, and screening of their results."""

from ._factorial import (
    box_behnken,
    central_composite,
    factorial,
    fractional_factorial,
    plackett_burman,
)
from ._latin import latin_hypercube
from ._near import sample_near_limit_state
from ._screening import Screening, screen
from ._uniform import uniform_design

__all__ = [
    "Screening",
    "box_behnken",
    "central_composite",
    "factorial",
    "fractional_factorial",
    "latin_hypercube",
    "plackett_burman",
    "sample_near_limit_state",
    "screen",
    "uniform_design",
]
