"""The studies of the source papers that need no finite elements, in SI units unless noted."""

from typing import Any

import numpy as np

from .._typing import Array
from ..composites import GLASS_EPOXY, T300_5208, FirstPlyFailure, Laminate
from ..probability import RandomVector, gumbel, lognormal, normal, weibull
from ._catalogue import Definition, problem

SAMPLED = "pf by importance sampling, to a CoV of 0.2 %"
STRENGTHS = {name: getattr(T300_5208, name) for name in ("Xt", "Xc", "Yt", "Yc", "S")}
LOADS = {"Nx": 100e3, "Ny": 200e3, "Nxy": 40e3, "Mx": 0.1}


def _lognormals(means: dict[str, float]) -> dict[str, Any]:
    return {name: lognormal(mean=mean, cov=0.2) for name, mean in means.items()}


@problem("study_a", pf=1.474e-3, source="Lopes (2009), 5.4.3; pf recomputed independently")
def _study_a() -> Definition:
    """A four-ply laminate with four random loads and five random strengths."""
    thicknesses = [2.39e-3, 1.58e-3, 2.74e-3, 0.937e-3]
    laminate = Laminate(T300_5208, "[0/45/45/0]", ply_thickness=thicknesses)
    return RandomVector(_lognormals(LOADS | STRENGTHS)), FirstPlyFailure(laminate)


@problem("study_b", pf=3.166e-2, source="Santana (2021), 4.1; pf recomputed independently")
def _study_b() -> Definition:
    """A two-ply plate under two random loads; the study varies t1, here 3 mm."""
    laminate = Laminate(GLASS_EPOXY, "[90/0]", ply_thickness=3e-3)
    return RandomVector(_lognormals({"Nx": 200e3, "Ny": 100e3})), FirstPlyFailure(laminate)


@problem("study_d", pf=0.1044, source="Lopes (2009), 6.6.1, other loads; pf recomputed")
def _study_d() -> Definition:
    """A four-ply laminate with random loads, ply angles and ply thicknesses."""
    angles = [0, 45, 45, 0]
    marginals = _lognormals(LOADS)
    marginals |= {f"theta{ply}": normal(mean=a, std=2) for ply, a in enumerate(angles, start=1)}
    marginals |= {f"t{ply}": lognormal(mean=1e-3, cov=0.01) for ply in range(1, 5)}
    laminate = Laminate(GLASS_EPOXY, angles, ply_thickness=1e-3)
    return RandomVector(marginals), FirstPlyFailure(laminate)


@problem("study_e", pf=2.865e-3, source="Lopes (2009), 4.4; " + SAMPLED)
def _study_e() -> Definition:
    """An angle-ply [+a/-a]s under random average stresses; the study varies a, here 30."""
    thickness = 1e-3
    plies = FirstPlyFailure(Laminate(T300_5208, "[±30]s", ply_thickness=thickness / 4))

    def margin(S1: Array, S2: Array, a: float = 30, **strengths: Array) -> Array:
        angles = {"theta1": a, "theta2": -a, "theta3": -a, "theta4": a}
        return plies(Nx=S1 * thickness, Ny=S2 * thickness, **angles, **strengths)

    marginals = {"S1": normal(mean=100e6, std=30e6), "S2": normal(mean=0, std=30e6)}
    marginals |= {name: normal(mean=mean, cov=0.1) for name, mean in STRENGTHS.items()}
    return RandomVector(marginals), margin


@problem("study_f", pf=1.287e-3, source="Lopes (2009), 5.4.1; " + SAMPLED)
def _study_f() -> Definition:
    """A steel column, in N and mm; the study varies the means of B, D and H."""

    def margin(X: Array) -> Array:
        Fs, P1, P2, P3, B, D, H, F0, E = X.T
        load = P1 + P2 + P3
        euler = np.pi**2 * E * B * D * H**2 / (2 * 7500**2)
        return Fs - load * (1 / (2 * B * D) + F0 / (B * D * H) * euler / (euler - load))

    marginals = {
        "Fs": lognormal(mean=400, std=35),
        "P1": normal(mean=5e5, std=5e4),
        "P2": gumbel(mean=6e5, std=9e4),
        "P3": gumbel(mean=6e5, std=9e4),
        "B": lognormal(mean=200, std=3),
        "D": lognormal(mean=17.5, std=2),
        "H": lognormal(mean=100, std=5),
        "F0": normal(mean=30, std=10),
        "E": weibull(mean=21000, std=4200),
    }
    return RandomVector(marginals), margin


@problem("study_j", pf=9.95e-6, source="Nascimento Filho (2011), 3.12; " + SAMPLED)
def _study_j() -> Definition:
    """A beam of square section under a point load; the study varies the mean of its side b."""
    marginals = {
        "a": normal(mean=2, std=0.02),
        "L": normal(mean=6, std=0.02),
        "P": normal(mean=40e3, std=400),
        "Ys": normal(mean=800e6, std=8e6),
        "b": normal(mean=64.090e-3, cov=0.02),
    }
    return RandomVector(
        marginals
    ), lambda a, L, P, Ys, b: Ys / 2 - 3 * P * a * (L - a) / (2 * L * b**3)
