import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from surrel.evaluation._fields import format_field
from surrel.evaluation._template import Template


def fill(content, **values):
    return Template.from_bytes(content, "deck.inp").fill(values)


@pytest.mark.parametrize(
    ("value", "spec", "text"),
    [
        (0.1, "", "0.1"),
        (np.float64(2.1e11), "", "210000000000.0"),
        (1e-5, "", "0.00001"),
        (1e22, "", "1.e22"),
        (-1.2345678901234567e-5, "", "-1.23456789012346e-5"),
        (np.int64(4), "", "4"),
        ("STEEL", "", "STEEL"),
        ("STEEL", "8", "STEEL   "),
        (200, "8", "   200.0"),
        (0.0, "2", "0."),
        (1 / 3, "8", ".3333333"),
        (-1 / 3, "8", "-.333333"),
        (1234567.8, "8", "1234568."),
        (9999999.9, "8", "1.0000e7"),
        (1.23456789e11, "8", "1.235e11"),
        (1.23456789e9, "nastran8", "1.2346+9"),
        (-1.23456789e-9, "nastran8", "-1.235-9"),
        (1.23456789e11, "12.5E", " 1.23457E+11"),
        (0.25, "<8.3f", "0.250   "),
        (0.25, ".1e", "2.5e-01"),
        (4.0, "5d", "    4"),
    ],
)
def test_formats(value, spec, text):
    assert format_field(value, spec) == text


@settings(max_examples=300)
@given(st.floats(-1e99, 1e99), st.integers(8, 24), st.sampled_from(["", "nastran"]))
@example(-9.9999999e-10, 8, "")
def test_a_field_has_its_width_a_decimal_point_and_the_digits_that_fit(value, width, style):
    text = format_field(value, f"{style}{width}")
    assert len(text) == width
    assert "." in text
    read = float(re.sub(r"(?<=[\d.])(?=[-+])", "e", text))
    assert abs(read - value) <= 5.01 * 10.0 ** (7 - width) * abs(value)


@pytest.mark.parametrize(
    ("value", "spec", "message"),
    [
        (123456.0, "6.2f", "overflow"),
        (-1e-100, "5", "does not fit"),
        ("TITANIUM", "4", "overflow"),
        (4.5, "5d", "whole number"),
        (np.inf, "", "not finite"),
        ("1\n*INCLUDE", "", "one line"),
        (None, "", "a number"),
        (1.0, "F8.3", "Python's"),
    ],
)
def test_a_value_that_would_spoil_the_deck_is_refused(value, spec, message):
    with pytest.raises(ValueError, match=f"'deck.inp', line 3.*{message}"):
        fill(f"a\r\nb\r{{{{x:{spec}}}}}".encode(), x=value)


@given(st.binary(), st.binary())
@example(b"$E ${E} {E} %E% {{1,2},{3}} \\1 \xe9\t \r\n{", b"}\r\x1a")
def test_all_else_is_copied_byte_for_byte(before, after):
    if not re.search(rb"\{\{\s*[^\d\s]", before + b" " + after):
        deck = fill(b"*" + before + b"{{E}}" + after, E=1.5)
        assert deck == b"*" + before + b"1.5" + after


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("utf-8", ""), ("cp1252", ""), ("shift_jis", "")]
    + [(name, "\ufeff") for name in ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]],
)
def test_a_deck_keeps_its_encoding_and_line_ends(encoding, mark):
    deck = mark + "** 45° ply\r\n{{ E }},{{t : 6 }},{{E}}\r\n"
    expected = mark + "** 45° ply\r\n1.5,  0.25,1.5\r\n"
    assert fill(deck.encode(encoding), E=1.5, t=0.25) == expected.encode(encoding)


def test_names_may_be_greek():
    assert fill("{{θ1}}".encode(), θ1=45.0) == b"45.0"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"{{E}}\n{{t}, 3", r"line 2: '\{\{t\}, 3' is not a placeholder"),
        (b"{{2*t}} {{t/4}}", "not a placeholder"),
        ("{{épaisseur}} {{E}}".encode("cp1252"), "UTF-8"),
        (b"{E} $E", "no placeholder"),
        ("{{E}}".encode("utf-16-le"), "UTF-16 without"),
    ],
)
def test_a_mistyped_template_is_refused(content, message):
    with pytest.raises(ValueError, match=message):
        fill(content)
