"""Terms as text, in the user's units."""

import math
from collections.abc import Sequence

from ..._typing import Array
from ._spline import Factor, Term


def term_text(term: Term, names: Sequence[str], ranges: Array, digits: int) -> str:
    """Return a term as a Python expression; ``ranges`` is the extent of each column."""
    factors = (_factor_text(f, names[f.column], ranges[f.column], digits) for f in term)
    return " * ".join(factors) or "1"


def sum_text(coef: Array, terms: Sequence[str], digits: int) -> str:
    """Return the sum of the terms, the first of which is the constant, one on each line."""
    lines = [
        f"{'-' if c < 0 else '+'} {abs(c):.{digits}g} * {term}"
        for c, term in zip(coef[1:], terms[1:], strict=True)
    ]
    return "\n".join([f"{coef[0]:.{digits}g}", *lines])


def _factor_text(factor: Factor, name: str, extent: float, digits: int) -> str:
    # A knot far from zero needs more digits to keep its place within the column's extent.
    spare = int(math.log10(max(abs(factor.knot) / extent, 1.0)))
    knot = factor.knot if abs(factor.knot) > 1e-14 * extent else 0.0
    size = f"{abs(knot):.{digits + spare}g}"
    if factor.sign < 0:
        distance = f"{'-' if knot < 0 else ''}{size} - {name}"
    else:
        distance = f"{name} {'+' if knot < 0 else '-'} {size}" if knot else name
    if not factor.sign:
        return f"({distance})" if knot else distance
    if factor.after:
        return f"hinge({distance}, {factor.before:.{digits}g}, {factor.after:.{digits}g})"
    return f"max(0, {distance})"
