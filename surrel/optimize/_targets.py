"""Targets for the reliability index."""

import warnings

from .._checks import check_number, look_up
from ..reliability._problem import beta_of

_JCSS = {
    "large": {"minor": 3.1, "moderate": 3.3, "large": 3.7},
    "normal": {"minor": 3.7, "moderate": 4.2, "large": 4.4},
    "small": {"minor": 4.2, "moderate": 4.4, "large": 4.7},
}


def check_target(value: object) -> float:
    """Return a target for beta, with a warning if it looks like one for pf."""
    target = check_number("target_beta", value, above=-37, below=37)
    if 0 < target <= 0.05:
        warnings.warn(
            f"target_beta={target:g} allows failure half the time. If that is a pf, give "
            f"target_beta={beta_of(target):.4g}.",
            stacklevel=2,
        )
    return target


def jcss_target(*, consequences: str = "moderate", cost_of_safety: str = "normal") -> float:
    """Return the target beta of the JCSS Probabilistic Model Code (2001).

    The targets are for ultimate limit states and a reference period of one year.

    Parameters
    ----------
    consequences : {"minor", "moderate", "large"}, default="moderate"
        The consequences of failure.
    cost_of_safety : {"large", "normal", "small"}, default="normal"
        The relative cost of making the structure safer.

    Examples
    --------
    >>> jcss_target(consequences="large", cost_of_safety="small")
    4.7
    """
    return look_up("consequences", consequences, look_up("cost_of_safety", cost_of_safety, _JCSS))
