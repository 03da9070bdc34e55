"""Stopping rules: each says whether the design is done."""

from collections.abc import Callable
from typing import TypeAlias

from ._criteria import GOOD_R2, expected_feasibility, u_function
from ._state import DesignState

StoppingRule: TypeAlias = Callable[[DesignState], bool]


def accuracy_has_settled(state: DesignState) -> bool:
    """Stop when R2 >= 0.975 and the RMSE moved by at most 0.005 (1 + RMSE) (Santana, 2021)."""
    if len(state.history) < 2:
        return False
    before, now = state.history[-2:]
    return now["r2"] >= GOOD_R2 and abs(before["rmse"] - now["rmse"]) <= 0.005 * (
        1 + before["rmse"]
    )


def signs_are_sure(state: DesignState) -> bool:
    """Stop when U >= 2 at every candidate, and runs lie on both sides of zero."""
    return _has_both_signs(state) and bool(u_function(state).max() <= -2)


def feasibility_is_spent(state: DesignState) -> bool:
    """Stop when no EFF exceeds 0.001 of the spread of y, and runs lie on both sides of zero."""
    return _has_both_signs(state) and bool(
        expected_feasibility(state).max() <= 1e-3 * state.y.std()
    )


STOPPING_RULES: dict[str, StoppingRule] = {
    "jin_jung": accuracy_has_settled,
    "u": signs_are_sure,
    "eff": feasibility_is_spent,
}


def _has_both_signs(state: DesignState) -> bool:
    least = state.y.reshape(len(state.y), -1).min(axis=1)
    return bool(least.min() <= 0 < least.max())
