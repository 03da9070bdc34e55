"""Study F (Lopes, 2009): the cheapest steel column, whose design variables are means.

The Euler load lies below the applied load in much of the space, so beta is far from smooth. This
is a numerical benchmark and no real column.
"""

import sys

from surrel import FORM, KrigingRegressor
from surrel.optimize import ReliabilityOptimizer
from surrel.problems import load

PUBLISHED = {3.132: 4000, 7.427: 7000}
SEARCHES = {"gradients": {}, "Kriging of beta": {"surrogate": KrigingRegressor()}}
if "--quick" not in sys.argv:
    SEARCHES |= {"evolution": {"search": "evolution"}, "genetic": {"search": "genetic"}}

problem = load("study_f")
for target, published in PUBLISHED.items():
    print(f"beta >= {target}; published cost {published}")
    for title, options in SEARCHES.items():
        optimizer = ReliabilityOptimizer(
            FORM(problem.limit_state, problem.inputs),
            design={"B__mean": (200, 400), "D__mean": (10, 30), "H__mean": (100, 500)},
            cost=lambda B__mean, D__mean, H__mean: B__mean * D__mean + 5 * H__mean,
            target_beta=target,
            random_state=0,
            **options,
        ).fit()
        sizes = ", ".join(f"{size:.2f}" for size in optimizer.best_design_.values())
        bred = [step["best_cost"] for step in optimizer.history_ if step["stage"] == title]
        print(
            f"  {title:15}  {optimizer.best_cost_:.1f} at ({sizes}), beta = {optimizer.beta_:.3f}, "
            f"{optimizer.n_analyses_} analyses"
            + (f"; {bred[-1]:.1f} before polishing" if bred else "")
        )
