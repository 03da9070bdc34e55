"""Study E (Lopes, 2009): the angle a of the most reliable [+a/-a]s laminate.

The stress along x is N(100, 30) MPa, and that along y is N(m, 30) MPa. The reference values were
recomputed on a grid of 5 degrees, with beta to within 0.02.
"""

import sys

from surrel import FORM, ImportanceSampling
from surrel.optimize import ReliabilityOptimizer
from surrel.problems import load

REFERENCE = {-50: (20, 3.40), 0: (30, 2.76), 50: (40, 2.47), 100: (45, 2.31)}
SEARCHES = {
    "5-degree grid": {"design": {"a": range(0, 91, 5)}},
    "gradients": {"design": {"a": (0, 90)}},
    "genetic": {"design": {"a": (0, 90)}, "search": "genetic", "population_size": 10},
}

problem = load("study_e")
for m in [0] if "--quick" in sys.argv else REFERENCE:
    print("m = {} MPa; reference: a = {}, beta = {:.2f}".format(m, *REFERENCE[m]))
    model, fixed = (problem.limit_state, problem.inputs), {"S2__mean": m * 1e6}
    for title, options in SEARCHES.items():
        optimizer = ReliabilityOptimizer(
            FORM(*model, fixed=fixed),
            check=ImportanceSampling(*model, fixed=fixed, target_cov=0.01),
            random_state=0,
            **options,
        ).fit()
        print(
            f"  {title:13}  a = {optimizer.best_design_['a']:4.1f}, beta = {optimizer.beta_:.3f} "
            f"by sampling, from {optimizer.n_analyses_} analyses"
        )
