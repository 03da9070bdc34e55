import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrel.composites import T300_5208, Laminate


def angles(text):
    return Laminate(T300_5208, text, 1e-3).angles.tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[0/90]s", [0, 90, 90, 0]),
        ("[0/90]2s", [0, 90, 0, 90, 90, 0, 90, 0]),
        ("[0/90]_{2s}", [0, 90, 0, 90, 90, 0, 90, 0]),
        ("[0/90]s2", [0, 90, 90, 0, 0, 90, 90, 0]),
        ("[±45/0_2]S", [45, -45, 0, 0, 0, 0, -45, 45]),
        ("[+-45, 90]s", [45, -45, 90, 90, -45, 45]),
        ("[(0/90)3/45]T", [0, 90, 0, 90, 0, 90, 45]),
        ("[0₂/∓45]ₛ", [0, 0, -45, 45, 45, -45, 0, 0]),
        ("[0°/−45°]", [0, -45]),
        (" 22.5 / +/-30_2 ", [22.5, 30, -30, 30, -30]),
        ("[0/45/9\u03050\u0305]s", [0, 45, 90, 45, 0]),
    ],
)
def test_notation(text, expected):
    assert angles(text) == expected


@pytest.mark.parametrize(
    ("text", "at"),
    [
        ("[0/9O]s", 5),
        ("[0//90]", 4),
        ("[0/90", 6),
        ("[0/90]x", 7),
        ("", 1),
        ("[02/90]", 2),
        ("[0/452]", 4),
        ("[0_0]", 4),
        ("[0/90\u0305]", 4),
        ("[0]99999999999", 14),
        ("(" * 2000, 23),
    ],
    ids=lambda value: str(value)[:16],
)
def test_error_points_at_the_character(text, at):
    with pytest.raises(ValueError, match=f"character {at}:") as error:
        angles(text)
    assert str(error.value).splitlines()[-1] == " " * (3 + at) + "^"


@given(st.lists(st.integers(-90, 90), min_size=1, max_size=9), st.integers(1, 4))
def test_repeat_then_mirror(group, times):
    half = group * times
    assert angles(f"[{'/'.join(map(str, group))}]{times}s") == half + half[::-1]
