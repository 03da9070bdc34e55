"""Studies C (Santana, 2021) and G (Lopes, 2009): active learning against direct sampling."""

import numpy as np
import pytest

from surrel import ActiveLearning, MonteCarlo, RandomVector, lognormal
from surrel.composites import GLASS_EPOXY_SHELL, GRAPHITE_EPOXY, FirstPlyFailure
from surrel.problems import cross_ply_plate, hinged_panel, wing

LOADS = {"Nx": 252.8e3, "Ny": 252.8e3}


def random_strengths(material, **others):
    means = {name: getattr(material, name) for name in ("Xt", "Xc", "Yt", "Yc", "S")} | others
    return RandomVector({name: lognormal(mean=mean, cov=0.2) for name, mean in means.items()})


def sampled_beta(g, inputs, n):
    options = {"sampling": "sobol", "target_cov": None, "max_calls": n, "random_state": 0}
    return MonteCarlo(g, inputs, **options).fit().beta_


def test_wing_deflects_as_its_reference():
    tip = wing(30).solve(P=1000).displacement_at((2, 0.4, 0))[2]
    assert tip == pytest.approx(0.15784, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("random_loads", [False, True])
def test_study_c(random_loads):
    inputs = random_strengths(GRAPHITE_EPOXY, **(LOADS if random_loads else {}))
    g = FirstPlyFailure(cross_ply_plate(), fixed=None if random_loads else LOADS)
    beta = sampled_beta(g, inputs, 2**19)
    runs = [ActiveLearning(g, inputs, random_state=seed).fit() for seed in range(3)]
    assert np.median([abs(run.beta_ / beta - 1) for run in runs]) < 0.01
    assert random_loads or beta == pytest.approx(2.40, abs=0.015)


@pytest.mark.slow
def test_study_g():
    g = FirstPlyFailure(hinged_panel(), fixed={"p": 250e3})
    inputs = random_strengths(GLASS_EPOXY_SHELL)
    learned = ActiveLearning(g, inputs, random_state=0).fit()
    assert learned.beta_ == pytest.approx(sampled_beta(g, inputs, 2**17), rel=0.015)
