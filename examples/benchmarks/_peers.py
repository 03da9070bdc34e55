"""surrel's problems as OpenTURNS sees them."""

import numpy as np
import openturns as ot

from surrel.evaluation._evaluator import Evaluator

FAMILIES = {
    "norm": lambda m: ot.Normal(m.mean(), m.std()),
    "lognorm": lambda m: ot.LogNormalMuSigma(m.mean(), m.std(), 0).getDistribution(),
    "gumbel_r": lambda m: ot.GumbelMuSigma(m.mean(), m.std()).getDistribution(),
    "weibull_min": lambda m: ot.WeibullMinMuSigma(m.mean(), m.std(), 0).getDistribution(),
    "expon": lambda m: ot.Exponential(1 / m.std(), m.support()[0]),
}


def counted(problem):
    """Return the limit state as a function of the (n, d) matrix, with a count ``n_calls``."""
    return Evaluator(problem.limit_state, problem.inputs.names)


def openturns_event(model, inputs):
    """Return a maker of the failure event, its vectorised function, and the joint distribution."""
    marginals = [FAMILIES[m.dist.name](m) for m in inputs.marginals.values()]
    copula = ot.IndependentCopula(len(inputs))
    if np.triu(inputs.correlation, 1).any():
        matrix = np.where(np.eye(len(inputs)), 1, inputs.copula_correlation)
        copula = ot.NormalCopula(ot.CorrelationMatrix(matrix.tolist()))
    joint = ot.JointDistribution(marginals, copula)
    function = ot.PythonFunction(len(inputs), 1, func_sample=lambda X: model(np.asarray(X)))

    def event():
        margin = ot.CompositeRandomVector(function, ot.RandomVector(joint))
        return ot.ThresholdEvent(margin, ot.LessOrEqual(), 0.0)

    return event, function, joint
