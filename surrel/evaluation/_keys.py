"""When two runs are the same run: a point and its fixed parameters, up to their last bits."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

# Another BLAS or a trip through a text file moves a number by up to about 1e-14 of itself; the
# smallest step that a method takes on purpose is about 1e-10.
TOLERANCE = 1e-13


@dataclass(frozen=True)
class Key:
    """The values of the variables, and the fixed parameters as :func:`as_plain` gives them."""

    point: list[float]
    fixed: Mapping[str, Any]

    @property
    def numbers(self) -> list[float]:
        """The point, and then the fixed parameters that are numbers, in order of their names."""
        return [
            *self.point,
            *(value for _, value in sorted(self.fixed.items()) if is_number(value)),
        ]

    def locate(self) -> tuple[float, float]:
        """Return a number to index the key by, and how far from it that of the same key may lie.

        It is the sum of sin(j) sign(x_j) (1000 + ln |x_j|). The logarithm turns a relative
        tolerance into an absolute one, and the irrational weights keep a grid's points apart.
        """
        numbers = self.numbers
        locator = math.fsum(
            math.sin(j) * math.copysign(1000 + math.log(abs(x)), x)
            for j, x in enumerate(numbers, start=1)
            if x and math.isfinite(x)
        )
        return locator, 100 * TOLERANCE * len(numbers)

    def distance(self, other: "Key") -> float:
        """Return the largest relative difference between the keys' values."""
        if self.fixed.keys() != other.fixed.keys():
            return math.inf
        fixed = [(value, other.fixed[name]) for name, value in self.fixed.items()]
        return max(
            difference(*pair) for pair in [*zip(self.point, other.point, strict=True), *fixed]
        )


def difference(a: Any, b: Any) -> float:
    """Return the relative difference of two numbers; all else is equal or infinitely far apart."""
    if a == b and is_number(a) == is_number(b):
        return 0.0
    rounded = is_number(a) and is_number(b) and float in (type(a), type(b))
    return abs(a - b) / max(abs(a), abs(b)) if rounded and math.isfinite(a - b) else math.inf


def is_number(value: Any) -> bool:
    """Whether a plain value is a number, which a truth value is not."""
    return type(value) in (int, float)


def as_plain(fixed: Mapping[str, Any]) -> dict[str, Any]:
    """Return fixed parameters as they read back from JSON."""
    plain = {}
    for name, value in fixed.items():
        try:
            plain[name] = json.loads(json.dumps(value, default=_plain_value, allow_nan=False))
        except (TypeError, ValueError):
            raise TypeError(
                f"A journal cannot tell one value of the fixed parameter {name!r} from another: it "
                f"takes finite numbers, text, and lists and dicts of them; got {value!r}. Bind it "
                "to the model with functools.partial, and name it in model_version."
            ) from None
    return plain


def _plain_value(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, PurePath):
        return str(value)
    raise TypeError(value)
