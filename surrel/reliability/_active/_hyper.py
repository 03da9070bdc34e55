"""The hyperparameters of a mode's Gaussian process, and their prior.

The warped margin has the covariance

    s^2 (k(|A'(b - b')|) + 1 + sum_i v_i (1 + t_i))

with a trend term t_i for each of: a plane in standard space, a plane in physical units, the squares
of the variables, their sum, and a full quadratic; b is the point in either set of coordinates. With
the trends in the covariance, the likelihood weighs them like any other hyperparameter, and they
need no more runs than they have terms. Weak priors keep the first fits tame.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._typing import Array, Indices


class Form(NamedTuple):
    """The discrete choices of a process."""

    kernel: str = "gaussian"
    warped: bool = False
    sheared: bool = False  # whether the axes of the kernel may lie askew
    physical: bool = False  # whether the kernel measures distances in physical units


class Prior(NamedTuple):
    """A normal prior within bounds, and what the form's extra freedom must gain in likelihood."""

    mean: Array
    precision: Array
    bounds: Array
    price: float


@cache
def prior(form: Form, d: int) -> Prior:
    """Return the prior of the vector: ln lengths (d), ln v (5), the warp (2), and any shears."""
    n_shears = d * (d - 1) // 2 if form.sheared else 0
    #          mean, std, least, most
    entries = [(1 + np.log(d) / 2, 1, -2.5, 6)] * d
    entries += [(mean, 5, -12, 14) for mean in (0, -1, -3, -3, -2)]
    entries += [(0, 3, -4, 5), (0, 3, -3, 3)] + [(0, 1, -20, 20)] * n_shears
    table = np.array(entries, dtype=float)
    covariance = np.diag(table[:, 1] ** 2)
    covariance[:d, :d] += 1.5  # The lengths are less sure together than apart.
    price = 2 * form.warped + 3 * n_shears**0.75
    return Prior(table[:, 0], np.linalg.inv(covariance), table[:, 2:], price)


@dataclass(frozen=True)
class Hyper:
    """A form with its continuous choices, in the order of :func:`prior`."""

    form: Form
    d: int
    vector: Array

    @classmethod
    def default(cls, form: Form, d: int) -> "Hyper":
        """Return the centre of the prior."""
        return cls(form, d, prior(form, d).mean)

    def parts(self, vector: Array | None = None) -> tuple[Array, Array, Array, Array]:
        """Return views of the lengths, trends, warp and shears, of this vector or another."""
        v, d = self.vector if vector is None else vector, self.d
        return v[:d], v[d : d + 5], v[d + 5 : d + 7], v[d + 7 :]

    def metric(self) -> Array:
        """Return A: a unit triangle of shears, over the lengths."""
        lengths, _, _, shears = self.parts()
        triangle = np.eye(self.d)
        if self.form.sheared:
            triangle[above_diagonal(self.d)] = shears
        return triangle * np.exp(-lengths)

    def penalty(self) -> tuple[float, Array]:
        """Return minus the log prior, and its gradient."""
        mean, precision, _, price = prior(self.form, self.d)
        gradient = precision @ (self.vector - mean)
        return float(gradient @ (self.vector - mean)) / 2 + price, gradient


@cache
def above_diagonal(d: int) -> tuple[Indices, Indices]:
    """Return where the shears stand in the metric."""
    rows, columns = np.triu_indices(d, 1)
    return rows, columns
