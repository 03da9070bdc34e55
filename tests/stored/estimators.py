"""Fitted estimators as users would store them, and what each answers.

``python -m tests.stored.estimators FILE`` writes them with their answers. A release that changes
what a pickle holds adds a file; the older files stay as they are.
"""

import gzip
import pickle
import sys

import numpy as np
from sklearn.base import clone

import surrel
from surrel import LimitState, RandomVector, gumbel, lognormal, problems
from surrel.composites import T300_5208, FirstPlyFailure, Laminate
from surrel.fem import DeflectionLimit, Mesh, Pressure, ShellModel, Support
from surrel.metrics import beta_scorer
from surrel.optimize import ReliabilityOptimizer, StackingRules
from surrel.sensitivity import SobolIndices

from .solver import solver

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
        ReliabilityOptimizer(form, stacking=StackingRules(4, [0, 90], symmetric=True)).fit(),
        surrel.SequentialDesign(surrel.RBFRegressor(), max_calls=9, **seed).fit(X, y),
        surrel.ActiveLearning(g, INPUTS, estimator=surrel.KrigingRegressor(), **seed).fit(),
        surrel.MonteCarlo(g, INPUTS, design_params=["t1"], **seed).fit([[3e-4]]),
        beta_scorer(INPUTS, 1.0),
        *(surrel.FORM(*each).fit() for each in limit_states()),
    ]


def limit_states():
    """Yield each other kind of model that an analysis may hold, with its inputs."""
    yield LimitState(solver()), INPUTS
    for name in "RP8", "study_a":
        problem = problems.load(name)
        yield LimitState(problem.limit_state, model_version="1"), problem.inputs
    laminate = Laminate(T300_5208, "[0/45]", ply_thickness=2e-3)
    inputs = RandomVector({"p": lognormal(mean=3e4, cov=0.2), "E1": lognormal(mean=181e9, cov=0.1)})
    options = {"supports": [Support.clamped("boundary")], "loads": {"p": Pressure()}}
    for element, nonlinear in ("tri3", False), ("quad8", False), ("quad8", True):
        mesh = Mesh.rectangle(0.3, 0.3, 2, 2, element=element)
        model = ShellModel(mesh, laminate, nonlinear=nonlinear, **options)
        yield DeflectionLimit(model, 3e-3) if nonlinear else FirstPlyFailure(model), inputs


def answers(estimator):
    if callable(estimator):
        return [estimator(lambda Nx, Yt: Yt - 130 * Nx)]
    if hasattr(estimator, "design_params_"):
        return [estimator.transform([[3e-4]]).round(1)]
    if hasattr(estimator, "summary"):
        found = [estimator.summary()]
        if isinstance(estimator, surrel.FORM):  # Its model must still run.
            found.append(clone(estimator).fit().beta_)
        return found + (answers(estimator.estimator_) if hasattr(estimator, "estimator_") else [])
    methods = [
        name for name in ("predict", "predict_gradient", "transform") if name in dir(estimator)
    ]
    return [getattr(estimator, name)(POINTS) for name in methods]


if __name__ == "__main__":
    with gzip.open(sys.argv[1], "xb") as file:
        pickle.dump([(pickle.dumps(each), answers(each)) for each in fitted()], file)
