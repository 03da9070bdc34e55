"""Values as text for the fields of an input deck."""

import math
import re
from numbers import Integral, Real
from typing import Any

_FREE_WIDTH = 20  # Abaqus and CalculiX read no more of a number than this.
_FIT = re.compile(r"(?P<nastran>nastran)?(?P<width>\d+)")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?(\d*)")


def format_field(value: Any, spec: str) -> str:
    """Return ``value`` as the format ``spec`` of a placeholder asks, or raise a ValueError."""
    is_real = isinstance(value, Real)
    if is_real and not math.isfinite(value):
        raise ValueError("it is not finite")
    if not is_real and not (isinstance(value, str) and value.isprintable()):
        raise ValueError("a field takes a number, or one line of text")
    if is_real and (fit := _FIT.fullmatch(spec)):
        width = int(fit["width"])
        return fit_real(float(value), width, nastran=bool(fit["nastran"])).rjust(width)
    if is_real and not spec:
        return (
            str(int(value)) if isinstance(value, Integral) else fit_real(float(value), _FREE_WIDTH)
        )
    if is_real and spec.endswith("d"):
        if value != int(value):
            raise ValueError("it is not a whole number")
        value = int(value)
    text = format(value, spec)
    if (found := _WIDTH.match(spec)) and 0 < int(found[1] or 0) < len(text):
        raise ValueError(f"{text!r} would overflow the field")
    return text


def fit_real(value: float, width: int, *, nastran: bool = False) -> str:
    """Return the most digits of ``value`` that ``width`` characters hold, with a decimal point.

    Nastran's exponents do without the letter: 1.2346+9.
    """
    if len(shortest := repr(value)) <= width and "e" not in shortest:
        return shortest
    n_digits = len(shortest.partition("e")[0].replace(".", "").strip("-0")) or 1
    for digits in range(n_digits, 0, -1):
        mantissa, exponent = f"{value:#.{digits - 1}e}".split("e")
        power = int(exponent)
        plain = f"{value:#.{max(digits - 1 - power, 0)}f}"
        scientific = f"{mantissa}{power:+}" if nastran else f"{mantissa}e{power}"
        for text in (plain, re.sub(r"^(-?)0(?=\.\d)", r"\1", plain), scientific):
            if len(text) <= width:
                return text
    raise ValueError(f"it does not fit in {width} characters")
