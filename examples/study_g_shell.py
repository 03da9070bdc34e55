"""Study G (Lopes, 2009): a geometrically nonlinear cylindrical panel with random strengths.

The thesis gives no dimensions, so the published beta belongs to a panel that may not be this one.
Only strengths vary, and so one path to the full load serves all the samples.
"""

import sys

from surrel import ActiveLearning, MonteCarlo, RandomVector, lognormal
from surrel.composites import GLASS_EPOXY_SHELL, FirstPlyFailure
from surrel.problems import hinged_panel

PRESSURE = 250e3
n_elements, target_cov = (4, 0.1) if "--quick" in sys.argv else (8, 0.015)

panel = hinged_panel(n_elements)
solution = panel.solve(p=PRESSURE)
print(f"The panel snaps through at {solution.instabilities[0] * PRESSURE / 1e3:.0f} kPa.")
print(f"At 250 kPa its strength ratio is {solution.critical().ratio:.2f}.")

names = ("Xt", "Xc", "Yt", "Yc", "S")
inputs = RandomVector({k: lognormal(mean=getattr(GLASS_EPOXY_SHELL, k), cov=0.2) for k in names})
g = FirstPlyFailure(panel, fixed={"p": PRESSURE})

sampled = MonteCarlo(g, inputs, target_cov=target_cov, random_state=0).fit()
learned = ActiveLearning(g, inputs, random_state=0).fit()
print(f"Monte Carlo      beta = {sampled.beta_:.3f} from {sampled.n_calls_:,} calls")
print(f"active learning  beta = {learned.beta_:.3f} from {learned.n_calls_} calls")
print("published        beta = 2.063 from 15,250 calls")
