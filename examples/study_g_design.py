"""Study G (Lopes, 2009): the most reliable stacking of the nonlinear panel. It takes minutes.

Seven pairs of plies are chosen from four angles, with at most four like plies together. A Kriging
model learns beta, so that few of the 16,384 sequences are analysed. The thesis gives no
dimensions, so the published betas belong to a panel that may not be this one.
"""

import sys

from surrel import FORM, ImportanceSampling, KrigingRegressor, RandomVector, lognormal
from surrel.composites import GLASS_EPOXY_SHELL, FirstPlyFailure
from surrel.optimize import ReliabilityOptimizer, StackingRules
from surrel.problems import hinged_panel

quick = "--quick" in sys.argv
angles = [45, 90] if quick else [-45, 0, 45, 90]

names = ("Xt", "Xc", "Yt", "Yc", "S")
inputs = RandomVector({k: lognormal(mean=getattr(GLASS_EPOXY_SHELL, k), cov=0.2) for k in names})
plies = FirstPlyFailure(hinged_panel(3 if quick else 4), fixed={"p": 250e3})


def weakest_ply(**variables):
    return plies(**variables).min(axis=1)


print(f"As first laid: beta = {FORM(weakest_ply, inputs).fit().beta_:.3f} (published 2.063)")

optimizer = ReliabilityOptimizer(
    FORM(weakest_ply, inputs),
    stacking=StackingRules(28, angles, symmetric=True, pairs="like", max_contiguous=4),
    surrogate=KrigingRegressor(),
    check=ImportanceSampling(weakest_ply, inputs, target_cov=0.1 if quick else 0.02),
    random_state=0,
    tol=0.05 if quick else 1e-3,
).fit()
print(optimizer.summary())
print(f"By FORM: beta = {optimizer.history_[-1]['best_beta']:.3f} (published 4.792)")
