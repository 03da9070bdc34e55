"""The check of options that are switches."""

import numpy as np


def check_flag(name: str, value: object) -> None:
    """Refuse anything but True and False; the text "False" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
