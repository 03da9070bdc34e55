"""Fitted estimators as users would store them, and what each answers.

``python -m tests.stored.estimators FILE`` writes them with their answers. A release that changes
what a pickle holds adds a file; the older files stay as they are.
"""

import gzip
import pickle
import sys

import numpy as np

import surrel
from surrel import RandomVector, gumbel, lognormal
from surrel.composites import T300_5208, FirstPlyFailure, Laminate
from surrel.optimize import ReliabilityOptimizer
from surrel.sensitivity import SobolIndices

INPUTS = RandomVector(
    {"Nx": gumbel(mean=250e3, std=50e3), "Yt": lognormal(mean=40e6, cov=0.1)}, {("Nx", "Yt"): 0.2}
)
POINTS = np.array([[2e5, 3.9e7], [3.1e5, 4.4e7], [4e5, 3.5e7]])


def fitted():
    g = FirstPlyFailure(Laminate(T300_5208, "[0/90]s", ply_thickness=0.3e-3))
    X = INPUTS.sample(20, random_state=0)
    y = g(Nx=X[:, 0], Yt=X[:, 1]).min(axis=1)
    waiting = surrel.ActiveLearning(None, INPUTS, random_state=0)
    for n in 5, 2:
        asked = waiting.ask(n)
        waiting.tell(asked, g(Nx=asked[:, 0], Yt=asked[:, 1]))
    waiting.ask(2)
    independent = RandomVector(INPUTS.marginals)
    form, seed = surrel.FORM(g, INPUTS), {"random_state": 0}
    regressors = [name for name in surrel.__all__ if name.endswith("Regressor")]
    samplers = ["MonteCarlo", "ImportanceSampling", "SubsetSimulation", "AutoReliability"]
    return [
        *(getattr(surrel, name)().fit(X, y) for name in regressors),
        *(getattr(surrel, name)(g, INPUTS).fit() for name in ["FOSM", "FORM", "SORM"]),
        *(getattr(surrel, name)(g, INPUTS, **seed).fit() for name in [*samplers, "ActiveLearning"]),
        waiting,
        surrel.SequentialDesign(
            surrel.KrigingRegressor(), g, INPUTS, max_calls=10, n_candidates=50, **seed
        ).fit(),
        surrel.StandardNormalTransformer(INPUTS).fit(X),
        SobolIndices(g, independent, **seed).fit(),
        ReliabilityOptimizer(form, design={"t1": (1e-4, 5e-4)}, **seed).fit(),
    ]


def answers(estimator):
    if hasattr(estimator, "summary"):
        found = [estimator.summary()]
        return found + (answers(estimator.estimator_) if hasattr(estimator, "estimator_") else [])
    methods = [
        name for name in ("predict", "predict_gradient", "transform") if name in dir(estimator)
    ]
    return [getattr(estimator, name)(POINTS) for name in methods]


if __name__ == "__main__":
    with gzip.open(sys.argv[1], "xb") as file:
        pickle.dump([(pickle.dumps(each), answers(each)) for each in fitted()], file)
