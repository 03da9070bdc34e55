"""One meaning for ``random_state`` everywhere."""

from numbers import Integral

import numpy as np

from ._typing import Seed


def as_generator(random_state: Seed) -> np.random.Generator:
    """Return the generator that ``random_state`` stands for, leaving the global state alone."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1, size=4))
    is_seed = isinstance(random_state, Integral) and random_state >= 0
    if is_seed or random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    raise ValueError(
        "random_state must be None, an integer >= 0, a RandomState or a Generator; "
        f"got {random_state!r}."
    )


def as_seed(random_state: Seed) -> int:
    """Return an integer seed, so that several runs can share their random numbers."""
    rng = as_generator(random_state)
    return int(random_state if isinstance(random_state, Integral) else rng.integers(2**31 - 1))
