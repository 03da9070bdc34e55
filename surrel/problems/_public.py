"""Test problems from the reliability literature."""

from functools import partial

import numpy as np

from .._typing import Array
from ..probability import RandomVector, exponential, lognormal, normal, uniform
from ..probability._marginals import Marginal
from ._catalogue import Definition, problem

CHALLENGE = "TNO Black-box Reliability Challenge 2019 (Rozsas and Slobbe), as in otbenchmark; "
WAARTS = "Waarts (2000), Schueremans and Van Gemert (2005), Echard et al. (2011); "
EXACT = "pf in closed form"
QUADRATURE = "pf by quadrature"
SAMPLED = "pf by importance sampling with 6e6 points, to a CoV of about 0.1 %"
ROOT2 = np.sqrt(2)


def _numbered(*marginals: Marginal) -> RandomVector:
    return RandomVector({f"x{j}": marginal for j, marginal in enumerate(marginals, start=1)})


def _standard(d: int) -> RandomVector:
    return _numbered(*[normal(mean=0, std=1)] * d)


@problem("r_minus_s", pf=7.864960353e-2, source="otbenchmark; " + EXACT)
def _r_minus_s() -> Definition:
    """A normal resistance against a normal load."""
    inputs = RandomVector({"R": normal(mean=4, std=1), "S": normal(mean=2, std=1)})
    return inputs, lambda R, S: R - S


@problem("axial_beam", pf=2.919819462e-2, source="OpenTURNS; " + QUADRATURE)
def _axial_beam() -> Definition:
    """A bar in tension, with a lognormal strength."""
    inputs = RandomVector({"R": lognormal(mean=300, std=30), "F": normal(mean=75e3, std=5e3)})
    return inputs, lambda R, F: R - F / (100 * np.pi)


def _branches(x1: Array, x2: Array, k: float = 6) -> Array:
    bowl, along, across = 3 + 0.1 * (x1 - x2) ** 2, (x1 + x2) / ROOT2, x1 - x2
    return np.column_stack([bowl - along, bowl + along, k / ROOT2 - across, k / ROOT2 + across])


def _least_branch(x1: Array, x2: Array, k: float) -> Array:
    return _branches(x1, x2, k).min(axis=1)


@problem("four_branch_6", pf=4.457331491e-3, source=WAARTS + QUADRATURE)
def _four_branch_6() -> Definition:
    """Four failure regions in one function, with k = 6."""
    return _standard(2), partial(_least_branch, k=6)


@problem("four_branch_7", pf=2.222795066e-3, source=WAARTS + QUADRATURE)
def _four_branch_7() -> Definition:
    """Four failure regions in one function, with k = 7."""
    return _standard(2), partial(_least_branch, k=7)


@problem("four_branch_modes", pf=4.457331491e-3, source=WAARTS + QUADRATURE)
def _four_branch_modes() -> Definition:
    """The four branches as four failure modes, with k = 6."""
    return _standard(2), _branches


def _spring_margin(m: Array, c1: Array, c2: Array, r: Array, F1: Array, t1: Array) -> Array:
    return 3 * r - np.abs(2 * F1 / (c1 + c2) * np.sin(np.sqrt((c1 + c2) / m) * t1 / 2))


def _spring_inputs(force: Marginal) -> RandomVector:
    return RandomVector(
        {
            "m": normal(mean=1, std=0.05),
            "c1": normal(mean=1, std=0.1),
            "c2": normal(mean=0.1, std=0.01),
            "r": normal(mean=0.5, std=0.05),
            "F1": force,
            "t1": normal(mean=1, std=0.2),
        }
    )


@problem("oscillator", pf=2.860395e-2, source="Gayton et al. (2003); " + SAMPLED)
def _oscillator() -> Definition:
    """An undamped oscillator under a pulse."""
    return _spring_inputs(normal(mean=1, std=0.2)), _spring_margin


@problem("oscillator_rare", pf=9.142952e-6, source="Echard et al. (2013); " + SAMPLED)
def _oscillator_rare() -> Definition:
    """The oscillator under a weaker pulse, which rarely fails."""
    return _spring_inputs(normal(mean=0.6, std=0.1)), _spring_margin


@problem("rastrigin", pf=7.29793e-2, source="Echard et al. (2011); " + QUADRATURE)
def _rastrigin() -> Definition:
    """Rastrigin's function, with dozens of small failure regions."""
    return _standard(2), lambda X: 10 - (X**2 - 5 * np.cos(2 * np.pi * X)).sum(axis=1)


@problem("corr_lognormal", pf=3.768043967e-4, source="A beam's plastic moment; " + EXACT)
def _corr_lognormal() -> Definition:
    """A beam in bending, with three correlated lognormals."""
    inputs = RandomVector(
        {
            "fy": lognormal(mean=40, std=4),
            "Z": lognormal(mean=50, std=2.5),
            "M": lognormal(mean=900, std=225),
        },
        correlation={("fy", "Z"): 0.4, ("fy", "M"): 0.2, ("Z", "M"): 0.3},
    )
    return inputs, lambda fy, Z, M: fy * Z - M


@problem("RP8", pf=7.892001e-4, source=CHALLENGE + SAMPLED)
def _rp8() -> Definition:
    """A sum of six lognormals."""
    loads = lognormal(mean=50, std=10), lognormal(mean=40, std=8)
    inputs = _numbered(*[lognormal(mean=120, std=12)] * 4, *loads)
    return inputs, lambda X: X @ np.array([1.0, 2, 2, 1, -5, -5])


@problem("RP22", pf=4.207305511e-3, source=CHALLENGE + QUADRATURE)
def _rp22() -> Definition:
    """A parabola."""
    return _standard(2), lambda x1, x2: 2.5 - (x1 + x2) / ROOT2 + 0.1 * (x1 - x2) ** 2


@problem("RP25", pf=4.148566294e-5, source=CHALLENGE + QUADRATURE)
def _rp25() -> Definition:
    """A parallel system whose design point is a corner."""
    return _standard(2), lambda x1, x2: np.maximum(x1**2 - 8 * x2 + 16, -16 * x1 + x2 + 32)


@problem("RP31", pf=3.226681210e-3, source=CHALLENGE + QUADRATURE)
def _rp31() -> Definition:
    """A narrow failure region between steep walls."""
    return _standard(2), lambda x1, x2: 2 - x2 + 256 * x1**4


@problem("RP33", pf=2.575597791e-3, source=CHALLENGE + QUADRATURE)
def _rp33() -> Definition:
    """A series system of two planes."""
    return _standard(3), lambda x1, x2, x3: np.minimum(3 * np.sqrt(3) - x1 - x2 - x3, 3 - x3)


@problem("RP38", pf=8.040738e-3, source=CHALLENGE + SAMPLED)
def _rp38() -> Definition:
    """A rational function of seven normals."""

    def margin(X: Array) -> Array:
        x1, x2, x3, x4, x5, x6, x7 = X.T
        above = x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7)
        below = x4 * x5 * (x4 + x6 + 2 * x6 * x7)
        return 155900 - x1 * x2**3 / (2 * x3**3) * above / below

    means = 350, 50.8, 3.81, 173, 9.38, 33.1, 0.036
    return _numbered(*(normal(mean=mean, cov=0.1) for mean in means)), margin


@problem("RP54", pf=9.906030725e-4, source=CHALLENGE + EXACT)
def _rp54() -> Definition:
    """A sum of twenty exponentials."""
    return _numbered(*[exponential(mean=1)] * 20), lambda X: X.sum(axis=1) - 8.951


@problem("RP55", pf=0.5600144283, source=CHALLENGE + EXACT)
def _rp55() -> Definition:
    """Four strips in a square, which fail more often than not."""

    def margin(x1: Array, x2: Array) -> Array:
        gap = np.abs(x1 - x2)
        return np.minimum(0.2 + 0.6 * gap**4 - gap / ROOT2, 5 / ROOT2 - 2.2 - gap)

    return _numbered(*[uniform(low=-1, high=1)] * 2), margin


@problem("RP63", pf=3.769436118e-4, source=CHALLENGE + QUADRATURE)
def _rp63() -> Definition:
    """A paraboloid in a hundred variables, whose origin fails."""
    return _standard(100), lambda X: 0.1 * (X[:, 1:] ** 2).sum(axis=1) - 4.5 - X[:, 0]


@problem("RP75", pf=9.819298722e-3, source=CHALLENGE + QUADRATURE)
def _rp75() -> Definition:
    """A saddle with two design points."""
    return _standard(2), lambda x1, x2: 3 - x1 * x2


@problem("RP77", pf=2.690843952e-7, source=CHALLENGE + QUADRATURE)
def _rp77() -> Definition:
    """A rare event behind a jump."""
    inputs = _numbered(normal(mean=10, std=0.5), normal(mean=0, std=1), normal(mean=4, std=1))
    return inputs, lambda x1, x2, x3: np.where(x3 <= 5, x1 - x2 - x3, x3 - x2)


@problem("RP91", pf=6.996152e-4, source=CHALLENGE + SAMPLED)
def _rp91() -> Definition:
    """A series system of a response surface and two stress ratios."""

    def margin(x1: Array, x2: Array, x3: Array, x4: Array, x5: Array) -> Array:
        linear = 0.847 + 0.96 * x2 + 0.986 * x3 - 0.216 * x4
        squares = 0.077 * x2**2 + 0.11 * x3**2 + 7 / 378 * x4**2
        products = x3 * x2 + 0.106 * x2 * x4 + 0.11 * x3 * x4
        stress = np.maximum(np.sqrt(x3**2 + x4**2 - x3 * x4 + 3 * x5**2), np.abs(x4))
        return np.minimum(linear + squares - products, 84000 * x1 / stress - 1)

    moments = (0.07433, 0.005), (0.1, 0.01), (13, 60), (4751, 48), (-684, 11)
    return _numbered(*(normal(mean=mean, std=std) for mean, std in moments)), margin


@problem("RP107", pf=2.866515719e-7, source=CHALLENGE + EXACT)
def _rp107() -> Definition:
    """A plane in ten variables, at beta = 5."""
    return _standard(10), lambda X: 5 * np.sqrt(10) - X.sum(axis=1)


@problem("RP110", pf=3.195788433e-5, source=CHALLENGE + EXACT)
def _rp110() -> Definition:
    """Two modes, with a gradient that leads to the less likely one."""

    def margin(x1: Array, x2: Array) -> Array:
        first = np.where(x1 <= 3.5, 0.85 - 0.1 * x1, 4 - x1)
        return np.minimum(first, np.where(x2 <= 2, 2.3 - x2, 0.5 - 0.1 * x2))

    return _standard(2), margin
