"""FORM and SORM against OpenTURNS on smooth problems: digits, calls and seconds.

Every point that either library sends to the limit state is counted. OpenTURNS runs its
Abdo-Rackwitz solver from the means, with its default tolerances and central differences, and again
with forward differences, which are cheaper. The problems have about 6 variables and at most 20;
--scale takes a sum of loads with so many times those numbers instead.
"""

import warnings

import numpy as np
import openturns as ot
from _peers import counted, openturns_event
from _timing import best_time, print_header, print_machine, print_row, scale_argument
from scipy.stats import gmean

from surrel import FORM, SORM, RandomVector, lognormal, problems

SMOOTH = ["r_minus_s", "axial_beam", "oscillator", "oscillator_rare", "corr_lognormal"]
SMOOTH += ["RP8", "RP22", "RP38", "RP54", "RP107", "study_f", "study_j"]


def many_variables(d):
    """Return a problem of ``d`` lognormal loads of unlike weight, with beta near 3."""
    inputs = RandomVector({f"x{j}": lognormal(mean=1, cov=0.2) for j in range(d)})
    weights = np.linspace(1, 2, d)
    capacity = weights.sum() + 0.6 * np.linalg.norm(weights)
    return problems.Problem(f"{d} loads", "", inputs, lambda X: capacity - X @ weights, np.nan, "")


def openturns(problem, method=ot.FORM, *, forward=False):
    """Return the result and the number of calls."""
    model = counted(problem)
    event, function, inputs = openturns_event(model, problem.inputs)
    stds = np.array(inputs.getStandardDeviation())
    differences = ot.NonCenteredFiniteDifferenceGradient if forward else None
    differences = differences or ot.CenteredFiniteDifferenceGradient
    function.setGradient(differences(1e-5 * stds, function.getEvaluation()))
    function.setHessian(ot.CenteredFiniteDifferenceHessian(1e-3 * stds, function.getEvaluation()))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getMean())
    solver.setMaximumCallsNumber(100_000)
    analysis = method(solver, event())
    analysis.run()
    return analysis.getResult(), model.n_calls


scale = scale_argument(__doc__)
chosen = map(problems.load, SMOOTH) if scale == 1 else map(many_variables, [6 * scale, 20 * scale])
warnings.simplefilter("ignore")
print_machine()
print_header(
    *["problem", "FORM beta", "off by", "SORM off by", "calls", "without probes"],
    *["OpenTURNS", "forward", "ms", "OpenTURNS ms"],
)
table = []
for problem in chosen:
    seconds, form = best_time(FORM(problem.limit_state, problem.inputs).fit)
    bare = FORM(problem.limit_state, problem.inputs, n_probes=0).fit()
    peer_seconds, (result, calls) = best_time(lambda problem=problem: openturns(problem))
    second = openturns(problem, ot.SORM)[0]
    ours = SORM(problem.limit_state, problem.inputs).fit().estimates_
    theirs = {  # On RP54, Tvedt's formula gives no probability in either library.
        formula: getattr(second, f"getEventProbability{formula.title()}")()
        for formula in ("breitung", "hohenbichler", "tvedt")
        if np.isfinite(ours[formula])
    }
    table.append([form.n_calls_, bare.n_calls_, calls, openturns(problem, forward=True)[1]])
    table[-1] += [1e3 * seconds, 1e3 * peer_seconds]
    print_row(
        problem.name,
        f"{form.beta_:.5f}",
        f"{abs(form.beta_ / result.getHasoferReliabilityIndex() - 1):.0e}",
        f"{max([abs(ours[formula] / pf - 1) for formula, pf in theirs.items()]):.0e}",
        *table[-1],
    )
print_row("geometric mean", "", "", "", *gmean(table).tolist())
