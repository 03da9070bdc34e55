"""How often, and from how many analyses, each search finds the best of 4^7 stacking sequences.

Usage: python stacking.py [SEARCHES [N_SEEDS [CASES]]], such as: evolution,surrogate 10 0,1,2

The laminate has 28 plies, symmetric and in pairs. Its loads scale together by one lognormal
factor, so that beta is known in closed form and all designs can be enumerated for comparison.
"""

import sys
from itertools import product

import numpy as np

from surrel import FORM, KrigingRegressor, RandomVector, lognormal
from surrel.composites import GLASS_EPOXY, T300_5208, FirstPlyFailure, Laminate
from surrel.optimize import ReliabilityOptimizer, StackingRules

ANGLES = [-45, 0, 45, 90]
CASES = [  # material, loads in kN/m and kN, further rules
    (T300_5208, {"Nx": 900, "Ny": 400, "Nxy": 250, "Mx": 1.5}, {}),
    (T300_5208, {"Nx": 300, "Mx": 2, "My": 1, "Mxy": 0.6}, {"max_contiguous": 4}),
    (GLASS_EPOXY, {"Nx": -600, "Ny": 200, "Nxy": 150, "My": 0.5}, {"max_contiguous": 4}),
    (T300_5208, {"Ny": 700, "Nxy": 300, "Mx": 1, "Mxy": -0.5}, {"balanced": True}),
    (GLASS_EPOXY, {"Nx": 100, "Nxy": -80, "Mx": 0.6, "My": -0.9, "Mxy": 0.3}, {}),
    (  # Three unlike sequences lie within 0.3 % of each other.
        GLASS_EPOXY,
        {"Nx": -1162.5, "Ny": -623, "Nxy": -136.1, "Mx": 0.617, "My": -0.193, "Mxy": -0.399},
        {"max_contiguous": 4},
    ),
]
SEARCHES = {
    "evolution": {"search": "evolution"},
    "genetic": {"search": "genetic"},
    "surrogate": {"surrogate": KrigingRegressor()},
}


def problem(material, loads, further_rules):
    """Return the method, the rules and the greatest beta of all admissible designs."""
    rules = StackingRules(28, ANGLES, symmetric=True, pairs="like", **further_rules)
    half = np.repeat(list(product(ANGLES, repeat=7)), 2, axis=1)
    stacks = np.hstack([half, half[:, ::-1]])
    plies = FirstPlyFailure(Laminate(material, [0] * 28, ply_thickness=0.45e-3))
    angles = {f"theta{ply}": column for ply, column in enumerate(stacks.T, start=1)}
    margins = plies(**angles, **{name: 1e3 * load for name, load in loads.items()}).min(axis=1)
    table = dict(zip(map(tuple, stacks.tolist()), margins, strict=True))

    def margin(factor, **theta):
        return table[tuple(theta[name] for name in angles)] - np.log(factor)

    best = next(i for i in np.argsort(-margins) if not rules.violations(stacks[i]))
    zeta = np.sqrt(np.log(1 + 0.2**2))
    method = FORM(margin, RandomVector({"factor": lognormal(mean=1, cov=0.2)}), n_probes=0)
    return method, rules, margins[best] / zeta + zeta / 2


if __name__ == "__main__":
    defaults = [",".join(SEARCHES), "10", ",".join(map(str, range(len(CASES))))]
    searches, n_seeds, cases = sys.argv[1:] + defaults[len(sys.argv) - 1 :]
    print("case  search     best beta  found  worst beta  analyses: median  most")
    for case in map(int, cases.split(",")):
        method, rules, best = problem(*CASES[case])
        for search in searches.split(","):
            optimizer = ReliabilityOptimizer(method, stacking=rules, **SEARCHES[search])
            fits = (optimizer.set_params(random_state=seed).fit() for seed in range(int(n_seeds)))
            betas, counts = np.array([(fit.beta_, fit.n_analyses_) for fit in fits]).T
            print(
                f"{case:4}  {search:9}  {best:9.4f}  {np.sum(betas > best - 1e-5):2}/{n_seeds:2}  "
                f"{betas.min():10.4f}  {np.median(counts):16.0f}  {counts.max():4.0f}",
                flush=True,
            )
