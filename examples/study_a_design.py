"""Study A (Lopes, 2009): the thinnest [0/45/45/0] laminate with beta >= 3.

The two inner plies have one angle, so only the sum of their thicknesses matters.
"""

import time

from surrel import FORM, ImportanceSampling, KrigingRegressor
from surrel.optimize import ReliabilityOptimizer
from surrel.problems import load

problem = load("study_a")
sampling = ImportanceSampling(problem.limit_state, problem.inputs, target_cov=0.01, random_state=0)

for title, surrogate in [("gradients", None), ("Kriging of beta", KrigingRegressor())]:
    start = time.process_time()
    optimizer = ReliabilityOptimizer(
        FORM(problem.limit_state, problem.inputs),
        design=dict.fromkeys(["t1", "t2", "t3", "t4"], (0.5e-3, 3e-3)),
        cost=lambda t1, t2, t3, t4: 1e3 * (t1 + t2 + t3 + t4),
        target_beta=3.0,
        surrogate=surrogate,
        random_state=0,
    ).fit()
    sampling.set_params(fixed=optimizer.best_design_).fit()
    plies = ", ".join(f"{1e3 * t:.3f}" for t in optimizer.best_design_.values())
    print(f"{title}: {optimizer.best_cost_:.3f} mm ({plies})")
    print(f"  beta = {optimizer.beta_:.3f} by FORM, {sampling.beta_:.3f} by importance sampling")
    print(
        f"  {optimizer.n_analyses_} analyses, {optimizer.n_calls_:,} calls, "
        f"{time.process_time() - start:.1f} s"
    )
print("published: 7.30 to 7.66 mm, in 4 minutes to 9.7 hours; its networks learn from 300 analyses")
