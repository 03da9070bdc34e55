from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrel.composites import T300_5208, Laminate
from surrel.optimize import StackingRules
from surrel.optimize._space import DesignSpace
from surrel.optimize._stacking import lamination_parameters


@pytest.mark.parametrize(
    ("rules", "angles", "expected"),
    [
        ({}, [0, 30, 45, -90], {"angles": 1}),
        ({"symmetric": True}, [0, 45, 90, -45, 0], {"symmetric": 1}),
        ({"symmetric": True}, [90, 135, -45, -90], {}),
        ({"balanced": True}, [45, 45, 45, -45, 0, 90], {"balanced": 2}),
        ({"pairs": "like"}, [0, 0, 45, -45], {"pairs": 1}),
        ({"pairs": "opposite"}, [90, 90, 45, -45, 45, 45], {"pairs": 1}),
        ({"max_contiguous": 2}, [0, 0, 0, 90, -90, 90, 90, 0], {"max_contiguous": 3}),
    ],
)
def test_violations(rules, angles, expected):
    assert StackingRules(len(angles), **rules).violations(angles) == expected


@given(st.integers(1, 6), st.booleans(), st.booleans(), st.sampled_from([None, "like", "opposite"]))
def test_the_space_holds_each_lawful_sequence_once(n, symmetric, balanced, pairs):
    n = 4 if pairs else n
    options = {"symmetric": symmetric, "balanced": balanced, "pairs": pairs, "max_contiguous": 2}
    rules = StackingRules(n, [-45, 45, 90], **options)
    space = DesignSpace(None, rules)
    designs = (space.design(np.array(x)) for x in product([1 / 6, 3 / 6, 5 / 6], repeat=len(space)))
    built = [tuple(design.values()) for design in designs if not any(space.faults(design).values())]
    assert sorted(built) == [s for s in product(rules.angles, repeat=n) if not rules.violations(s)]


def test_lamination_parameters_fix_the_stiffness():
    stacks = np.random.default_rng(0).uniform(-90, 90, (30, 5))
    stiffness = np.array([Laminate(T300_5208, list(s), 1.0).abd.ravel() for s in stacks])
    features = np.column_stack([np.ones(30), lamination_parameters(stacks)])
    fitted = features @ np.linalg.lstsq(features, stiffness)[0]
    assert fitted == pytest.approx(stiffness, abs=1e-9 * stiffness.max())


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"n_plies": 0}, "n_plies"),
        ({"angles": [90, -90]}, "different directions"),
        ({"angles": "[0/90]s"}, "list of angles"),
        ({"angles": [0, np.nan]}, "Each of angles"),
        ({"pairs": True}, "'like', 'opposite'"),
        ({"pairs": "like", "symmetric": True}, "multiple of 4"),
        ({"max_contiguous": 0}, "max_contiguous"),
    ],
)
def test_bad_rules(options, text):
    with pytest.raises(ValueError, match=text):
        StackingRules(**{"n_plies": 6, **options})


def test_the_wrong_number_of_plies():
    with pytest.raises(ValueError, match="hold 4 plies"):
        StackingRules(4).violations([0, 90])
