"""Inputs and makers that the tests of the methods share."""

from functools import partial

import pytest
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

import surrel

APPROXIMATE = {"FORM": surrel.FORM, "SORM": surrel.SORM}
WEIGHTED = {
    "importance": partial(surrel.ImportanceSampling, random_state=0),
    "at_points": partial(surrel.ImportanceSampling, proposal="design_points", random_state=0),
    "adaptive": partial(surrel.ImportanceSampling, proposal="adaptive", random_state=0),
    "subset": partial(surrel.SubsetSimulation, random_state=0),
    "auto": partial(surrel.AutoReliability, random_state=0),
}
SAMPLING = {"monte_carlo": partial(surrel.MonteCarlo, random_state=0), **WEIGHTED}
METHODS = {"FOSM": surrel.FOSM, **APPROXIMATE, **SAMPLING}


def normals(d):
    return surrel.RandomVector({f"u{i + 1}": stats.norm() for i in range(d)})


def each(methods):
    """Run a test with every maker of ``methods`` as its argument ``method``."""
    return pytest.mark.parametrize("method", methods.values(), ids=methods)


def rotated(func, d, seed):
    """Return a function of the (n, d) matrix in a random frame, and in other units."""
    rotation = stats.ortho_group.rvs(d, random_state=seed)
    return lambda U: 1e4 * func(U @ rotation)


def unconverged(analysis, match):
    """Fit an analysis that must warn and say that it did not converge."""
    with pytest.warns(ConvergenceWarning, match=match):
        analysis.fit()
    assert not analysis.converged_
    return analysis
