"""Stacking notation, such as ``[±45/0_2]s``."""

import re
from typing import NoReturn

MAX_PLIES = 10_000

# One character for one, so that an error can point into the text as it was typed.
_PLAIN = str.maketrans("\N{MINUS SIGN}\N{EN DASH}ₛₜSTº[]", "--stst°()")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_SIGNS = {"±": [1, -1], "+-": [1, -1], "+/-": [1, -1], "∓": [-1, 1], "-+": [-1, 1], "-/+": [-1, 1]}
_SIGNS |= {"+": [1], "-": [-1], "": [1]}
_BAR = "[\N{COMBINING MACRON}\N{COMBINING OVERLINE}]"


def parse_stacking(text: str) -> list[float]:
    """Return the ply angles that ``text`` stands for, from the bottom to the top."""
    reader = _Reader(text)
    angles = reader.sequence(depth=0)
    if reader.take(r"\Z") is None:
        reader.fail("expected '/' or the end")
    if reader.barred is not None:
        reader.fail("a barred ply must come last in a symmetric group", reader.barred)
    return angles


class _Reader:
    """Recursive descent: a sequence of items, each an angle or a bracketed sequence."""

    def __init__(self, text: str) -> None:
        self.typed, self.text, self.at = text, text.translate(_PLAIN), 0
        self.barred: int | None = None  # where a mid-plane ply waits for its "s"

    def take(self, pattern: str) -> str | None:
        match = re.compile(rf"\s*({pattern})").match(self.text, self.at)
        if match is None:
            return None
        self.at = match.end()
        return match[1]

    def fail(self, reason: str, at: int | None = None) -> NoReturn:
        at = self.at if at is None else at
        raise ValueError(
            f"Cannot read the stacking at character {at + 1}: {reason}.\n"
            f"    {self.typed}\n    {' ' * at}^"
        )

    def sequence(self, depth: int) -> list[float]:
        angles = self.item(depth)
        while self.barred is None and self.take("[/,;]"):
            angles = self.limited(angles + self.item(depth))
        return angles

    def item(self, depth: int) -> list[float]:
        if not self.take(r"\("):
            angles = self.angle()
            count = self.take(r"_\{[0-9]+\}|_[0-9]+|[₀-₉]+")
            return self.repeated(angles, count) if count else angles
        if depth > 20:
            self.fail("too many nested brackets")
        angles = self.sequence(depth + 1)
        if not self.take(r"\)"):
            self.fail("expected '/' or a closing bracket")
        suffix = self.take(r"_\{[0-9st]+\}|_?[0-9₀-₉st]+") or ""
        for step in re.findall("[0-9₀-₉]+|s", suffix):
            angles = self.mirrored(angles) if step == "s" else self.repeated(angles, step)
        return angles

    def angle(self) -> list[float]:
        signs = _SIGNS[self.take(r"±|∓|\+/?-|-/?\+|[+-]") or ""]
        start = self.at
        typed = self.take(rf"(?:[0-9]{_BAR}?)+(?:\.(?:[0-9]{_BAR}?)*)?")
        if typed is None:
            self.fail("expected an angle")
        digits, bars = re.subn(_BAR, "", typed)
        if float(digits) > 180 or re.match("0[0-9]", digits):
            self.fail(f"{digits} is no ply angle; write repeats as 0_2 or 45_2", start)
        if bars:
            self.barred = start
        self.take("°")
        return [sign * float(digits) + 0.0 for sign in signs]

    def repeated(self, angles: list[float], count: str) -> list[float]:
        times = int(count.strip("_{}").translate(_SUBSCRIPTS))
        if times == 0 or self.barred is not None:
            self.fail("cannot repeat a barred ply, or repeat 0 times", self.at - 1)
        return self.limited(angles * min(times, MAX_PLIES // len(angles) + 1))

    def mirrored(self, angles: list[float]) -> list[float]:
        lower = angles if self.barred is None else angles[:-1]
        self.barred = None
        return self.limited(angles + lower[::-1])

    def limited(self, angles: list[float]) -> list[float]:
        if len(angles) > MAX_PLIES:
            self.fail(f"a laminate has at most {MAX_PLIES:,} plies", self.at - 1)
        return angles
