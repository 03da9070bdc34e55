"""Plain Monte Carlo with nine lognormal inputs, against OpenTURNS and pystra at their best.

The limit state is a cheap vectorised sum, so the time is the libraries' own. Each peer runs with
several block sizes, and its best time counts. pystra needs Python 3.12, and is left out if missing.
"""

from importlib.util import find_spec

import numpy as np
import openturns as ot
from _peers import openturns_event
from _timing import best_time, print_header, print_machine, print_row, scale_argument

from surrel import MonteCarlo, RandomVector, lognormal

N = scale_argument(__doc__) * 1_000_000
BLOCKS = (1000, 10_000, 100_000)
inputs = RandomVector({f"x{i}": lognormal(mean=1, cov=0.2) for i in range(9)})


def margin(X):
    return 10.5 - X.sum(axis=1)


def by_surrel(n):
    return MonteCarlo(margin, inputs, target_cov=None, max_calls=n, random_state=0).fit().pf_


def by_openturns(n, block, *, symbolic):
    event, _, joint = openturns_event(lambda X: margin(X)[:, None], inputs)
    event = event()
    if symbolic:
        formula = ot.SymbolicFunction(inputs.names, ["10.5 - " + " - ".join(inputs.names)])
        output = ot.CompositeRandomVector(formula, ot.RandomVector(joint))
        event = ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)
    algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(n // block)
    algorithm.setMaximumCoefficientOfVariation(0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def by_openturns_sampler(n, block):
    joint = openturns_event(margin, inputs)[2]
    blocks = (np.asarray(joint.getSample(block)) for _ in range(n // block))
    return np.mean([np.mean(margin(X) <= 0) for X in blocks])


def by_pystra(n, block):
    import pystra

    model = pystra.StochasticModel()
    for name in inputs.names:
        model.add_variable(pystra.Lognormal(name, 1.0, 0.2))
    limit_state = pystra.LimitState(lambda **x: 10.5 - sum(x.values()))
    options = pystra.SimulationOptions(n_samples=n, block_size=block, target_cov=0)
    return (
        pystra.CrudeMonteCarlo(model, limit_state, options=options, rng=0).run().failure_probability
    )


peers = {
    "OpenTURNS, Python function": (N, lambda n, block: by_openturns(n, block, symbolic=False)),
    "OpenTURNS, symbolic function": (N, lambda n, block: by_openturns(n, block, symbolic=True)),
    "OpenTURNS's sampler, counted in NumPy": (N, by_openturns_sampler),
}
if find_spec("pystra"):
    peers["pystra"] = (N // 10, by_pystra)

print_machine()
print_header("library", "pf", f"seconds for {N:,} points", "over surrel")
ours, pf = best_time(lambda: by_surrel(N))
print_row("surrel", pf, ours, 1.0)
for name, (n, run) in peers.items():
    times = (best_time(lambda n=n, run=run, b=b: run(n, b), repeats=3, budget=1) for b in BLOCKS)
    seconds, pf = min(times)
    print_row(name, float(pf), seconds * N / n, seconds * N / n / ours)
