from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrel.doe import factorial, fractional_factorial, plackett_burman, screen

TABLE = Path(__file__).parents[2] / "examples" / "data" / "top_mount_factorial.csv"
CUBE = factorial([(-1, 1)] * 4)


@pytest.mark.parametrize("library", [pd, pl])
def test_study_k(library):
    runs = library.read_csv(TABLE)
    found = screen(runs[list(runs.columns[:5])], runs["von_mises_MPa"])
    expected = {
        "road_load_N": 365.7,
        "weight_N": 90.2,
        "thickness_mm": -37.2,
        "road_load_N x thickness_mm": -23.3,
        "weight_N x thickness_mm": -6.8,
    }
    assert {name: round(found.effects[name], 1) for name in found.active} == expected
    assert found.active == tuple(expected)
    assert found.active_variables == ("weight_N", "road_load_N", "thickness_mm")
    assert found.pseudo_standard_error == pytest.approx(2.194, abs=5e-4)
    assert found.margin == pytest.approx(5.64, abs=5e-3)
    # Lenth's (1989) multiplier for 15 effects.
    assert found.simultaneous_margin / found.pseudo_standard_error == pytest.approx(5.22, abs=5e-3)
    assert found.ranges["road_load_N"] == (-1813, 2453)
    assert found.means["road_load_N"] == pytest.approx((142.5375, 508.25))
    assert "weight_N" not in found.aliases
    assert found.aliases["weight_N x thickness_mm"] == ("road_load_N x yield_MPa x ultimate_MPa",)
    assert "Interactions within the margin: 8" in str(found)


@given(st.integers(0, 1000))
def test_effects_are_twice_the_coefficients_in_any_order_and_units(seed):
    rng = np.random.default_rng(seed)
    X = rng.permutation(np.vstack([CUBE, CUBE, np.zeros((3, 4))]))
    a, b = rng.uniform(1, 2, 2)
    found = screen(6e10 + X * [1e9, 2e9, 3e9, 1e7], 7 + a * X[:, 1] - 3 * b * X[:, 0] * X[:, 3])
    assert found.active == ("x0 x x3", "x1")
    assert [found.effects[name] for name in found.active] == pytest.approx([-6 * b, 2 * a])
    assert len(found.effects) == 15


def test_idle_effects_seldom_pass_the_margin():
    noise = np.random.default_rng(0).normal(size=(200, 16))
    assert 0.01 < np.mean([len(screen(CUBE, y).active) / 15 for y in noise]) < 0.05


def test_aliases_are_named():
    X = fractional_factorial([(-1, 1)] * 4, generators="a b c abc")
    found = screen(X, X[:, 2] * X[:, 3], names=[*"abcd"])
    assert found.aliases == {"a x b": ("c x d",), "a x c": ("b x d",), "a x d": ("b x c",)}
    assert "active, mixed with c x d" in str(found)


def test_plackett_burman_gives_main_effects_with_their_partial_aliases():
    X = plackett_burman([(-1, 1)] * 9)
    found = screen(X, 4 * X[:, 2] + np.random.default_rng(0).normal(0, 0.1, 12))
    assert (len(found.effects), found.active[0], len(found.aliases["x2"])) == (9, "x2", 28)
    assert "and 25 more" in str(found)


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (CUBE[1:], {}, "not balanced and orthogonal in 'x0'"),
        (factorial([(0, 1)] * 2, [2, 3]), {}, "'x1' has 3"),
        (np.c_[CUBE, np.ones(16)], {}, "'x4' has 1"),
        (np.c_[CUBE, CUBE[:, 1]], {}, "not balanced and orthogonal in 'x1'"),
        (factorial([(0, 1)]), {}, "from 4 to 4,096 runs"),
        (CUBE, {"names": ["a"]}, "4 different names"),
        (CUBE, {"level": 95}, "level"),
    ],
)
def test_what_cannot_be_screened_is_refused(X, options, message):
    with pytest.raises(ValueError, match=message):
        screen(X, np.arange(len(X)), **options)


def test_response_must_match_the_plan():
    with pytest.raises(ValueError, match=r"y must have shape \(16,\)"):
        screen(CUBE, np.ones(15))
