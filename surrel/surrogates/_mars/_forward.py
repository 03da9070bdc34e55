"""The forward pass: add the product of an old term and a new factor that helps most."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from .._blocks import blocks
from ._knots import KnotGrid, spaced_knots
from ._prune import complexity, gcv
from ._spline import Factor, Term, columns_of

# All candidates are compared on this many knots a column; the winner's knot is then refined.
COARSE_KNOTS = 48
# A vector with less than this share of its squared length outside the basis adds nothing to it.
DEPENDENT = 1e-10
# A hinge that is smaller than this on [-1, 1] would only tell rounding errors in x apart.
LEAST_HINGE = 1e-9
# The pass ends after this many steps in a row that together lower the GCV by less than this share.
PATIENCE, PROGRESS = 3, 0.005
WORK_ENTRIES = 2**19


@dataclass(frozen=True)
class Limits:
    """The options of the forward pass, with every default worked out."""

    max_degree: int
    max_terms: int
    penalty: float
    min_span: int
    end_span: int
    allow_linear: bool
    tol: float


class Choice(NamedTuple):
    """A parent term and the factor to multiply it by; knot 0 is the linear factor."""

    parent: int
    column: int
    knot: int


class Candidates:
    """For every parent, column and knot: what is needed to tell the gain of ``parent * hinge``.

    With ``c`` that product less its projection on the basis, and ``c0`` the same for the linear
    factor, these are ``c.c``, ``c.c0`` and ``c.residual``, each of shape (d, knots, parents). A
    new basis vector only subtracts its own share, so no product is ever computed twice.
    """

    def __init__(self, grid: KnotGrid, n_rows: int) -> None:
        self.grid = grid
        self._parents = np.empty((n_rows, 0))
        self._sums = np.empty((4, *grid.knots.shape, 0))

    def add(self, parent: Array, Q: Array, residual: Array, end_span: int, used: list[int]) -> None:
        """Admit a parent, already times the root of the weights, that has the columns ``used``."""
        own, cross = self.grid.squares(parent[:, None] ** 2)
        products = self.grid.products(np.c_[Q, residual] * parent[:, None])
        inside, match = products[..., :-1], products[..., -1:]
        right = self.grid.totals((parent != 0)[:, None].astype(float))
        barred = np.minimum(right, right[:, :1] - right) < end_span
        barred[:, 0] = False
        barred[used] = True
        floor = np.where(barred, np.inf, DEPENDENT * own + LEAST_HINGE**2 * (parent @ parent))
        own = own - _dot(inside, inside)[..., None]
        cross = cross - _dot(inside, inside[:, :1])[..., None]
        self._sums = np.concatenate([self._sums, [own, cross, match, floor]], axis=-1)
        self._parents = np.c_[self._parents, parent]

    def project_out(self, q: Array, coef: float) -> None:
        """Account for a new unit basis vector, ``coef`` times which has left the residual."""
        for part in blocks(self._parents.shape[1], max(16, WORK_ENTRIES // len(q))):
            inside = self.grid.products(self._parents[:, part] * q[:, None])
            own, cross, match, _ = self._sums[..., part]
            own -= inside**2
            cross -= inside * inside[:, :1]
            match -= coef * inside

    def gains(self) -> tuple[Array, Array]:
        """Return the fall in the residual sum of squares, and the terms it takes.

        Knot 0 stands for the linear factor alone, any other for both hinges at that knot, which
        span the same space as one hinge and the linear factor. What is barred gains nothing.
        """
        own, cross, match, floor = self._sums
        is_new = own[:, :1] > floor[:, :1]
        inverse = is_new / np.where(is_new, own[:, :1], 1.0)
        linear = match[:, :1] ** 2 * inverse
        length = own - cross**2 * inverse
        is_valid = length > floor
        hinge = (match - cross * match[:, :1] * inverse) ** 2 / np.where(is_valid, length, 1.0)
        gain = np.where(is_valid, linear + hinge, 0.0)
        gain[:, :1] = linear
        size = np.broadcast_to(1.0 + is_new, gain.shape).copy()
        size[:, 0] = 1.0
        return gain, size


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


class ForwardPass:
    """Friedman's (1991) algorithm 2, on an orthonormal basis of the weighted terms."""

    def __init__(self, Z: Array, y: Array, weight: Array, limits: Limits) -> None:
        self._Z, self._limits, self._root = Z, limits, np.sqrt(weight / weight.sum())
        self._residual = self._root * y
        self._Q = np.empty((limits.max_terms, len(Z)))
        span = max(limits.min_span, math.ceil(len(Z) / COARSE_KNOTS))
        self._refines = span > limits.min_span
        self._candidates = Candidates(KnotGrid(Z, [spaced_knots(z, span) for z in Z.T]), len(Z))
        self._parents: list[Term] = []
        self._terms: list[Term] = []

    def run(self, start: list[Term]) -> list[Term]:
        """Return the terms grown from those of ``start``, the first of which is the constant."""
        for term in start:
            self._add(term)
        limits, least, idle = self._limits, math.inf, 0
        while len(self._terms) < limits.max_terms and idle < PATIENCE:
            rss = float(self._residual @ self._residual)
            choice = self._choose(rss)
            if choice is None or not self._grow(choice):
                break
            left = float(self._residual @ self._residual)
            score = gcv(left, complexity(self._terms, limits.penalty), len(self._Z))
            least, idle = (score, 0) if score < least * (1 - PROGRESS) else (least, idle + 1)
            if min(left, rss - left) <= limits.tol:
                break
        return self._terms

    def _choose(self, rss: float) -> Choice | None:
        """Return the candidate that leaves the least GCV, so a knot must pay for itself."""
        limits = self._limits
        gain, size = self._candidates.gains()
        if not limits.allow_linear:
            gain[:, 0] = 0.0
        gain[size > limits.max_terms - len(self._terms)] = 0.0
        cost = size * (1 + limits.penalty / 2)
        cost[:, 0, 0] = 1.0
        spare = len(self._Z) - complexity(self._terms, limits.penalty) - cost
        is_open = (gain > 0) & (spare > 0)
        if not is_open.any():
            return None
        # The floor and the tolerance let order decide ties, not the last digits of the input.
        left = np.full_like(gain, np.inf)
        np.divide(np.maximum(rss - gain, 1e-9 * rss), spare**2, out=left, where=is_open)
        is_best = left.transpose(2, 0, 1) <= left.min() * (1 + 1e-9)
        return Choice(*map(int, np.unravel_index(np.argmax(is_best), is_best.shape)))

    def _grow(self, choice: Choice) -> bool:
        """Add the chosen terms, and return whether any was new."""
        parent = self._parents[choice.parent]
        knot = float(self._candidates.grid.knots[choice.column, choice.knot])
        if not choice.knot:
            return self._add((*parent, Factor(choice.column, 0, knot)))
        if self._refines:
            knot = self._refine(choice)
        return sum(self._add((*parent, Factor(choice.column, s, knot))) for s in (1, -1)) > 0

    def _refine(self, choice: Choice) -> float:
        """Return the best knot between the two coarse neighbours of the chosen one."""
        z, coarse = self._Z[:, choice.column], self._candidates.grid.knots[choice.column]
        low, chosen, high = np.append(coarse, z.max())[choice.knot - 1 : choice.knot + 2]
        knots = spaced_knots(z[(z >= low) & (z <= high)], self._limits.min_span)
        fine = Candidates(KnotGrid(z[:, None], [np.union1d(knots, chosen)]), len(z))
        self._admit(fine, self._parents[choice.parent], [])
        gain = fine.gains()[0].ravel()[1:]
        return float(fine.grid.knots[0, 1 + np.argmax(gain >= gain.max() * (1 - 1e-9))])

    def _add(self, term: Term) -> bool:
        """Add a term unless the basis is full or already spans it."""
        if len(self._terms) == self._limits.max_terms:
            return False
        Q, q = self._Q[: len(self._terms)], self._weighted(term)
        length = q @ q
        for _ in range(2):  # Gram-Schmidt needs a second round to be orthogonal to rounding.
            q -= (Q @ q) @ Q
        if q @ q <= DEPENDENT * length:
            return False
        q /= np.linalg.norm(q)
        coef = float(q @ self._residual)
        self._residual -= coef * q
        self._Q[len(self._terms)] = q
        self._terms.append(term)
        self._candidates.project_out(q, coef)
        if len(term) < self._limits.max_degree:
            self._parents.append(term)
            self._admit(self._candidates, term, list(columns_of(term)))
        return True

    def _admit(self, candidates: Candidates, parent: Term, used: list[int]) -> None:
        # A product of hinges is large only in a corner, so it must rest on twice the rows.
        end_span = self._limits.end_span * (2 if parent else 1)
        Q = self._Q[: len(self._terms)].T
        candidates.add(self._weighted(parent), Q, self._residual, end_span, used)

    def _weighted(self, term: Term) -> Array:
        return self._root * math.prod(f.value(self._Z[:, f.column]) for f in term)
