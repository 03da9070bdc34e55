"""Study H (Hoffbauer and António): 95 % intervals for pf from k failures in 10,000 runs.

The reference values are quantiles of the Beta distribution. They correct the paper's lower limits.
"""

import numpy as np

from surrel import MonteCarlo, RandomVector, normal

references = {  # k: exact (Clopper and Pearson), and Bayesian with a uniform prior
    1: ((2.532e-6, 5.570e-4), (2.422e-5, 5.570e-4)),
    13: ((6.924e-4, 2.2220e-3), (7.655e-4, 2.2218e-3)),
    72: ((5.6377e-3, 9.0587e-3), (5.7257e-3, 9.0578e-3)),
}
inputs = RandomVector({"load": normal(mean=0, std=1)})
analysis = MonteCarlo(None, inputs, target_cov=None, max_calls=10_000, random_state=0)

# A seed draws the same loads in every run, so a strength between two of them sets the count.
loads = []
analysis.set_params(limit_state=lambda load: loads.extend(load) or 1 - load).fit()
analysis.set_params(limit_state=lambda load, strength: strength - load)

print(" k  interval  reference                 measured")
for k, (exact, bayesian) in references.items():
    analysis.set_params(fixed={"strength": np.sort(loads)[-k]}).fit()
    rows = {"exact": (*exact, *analysis.interval(0.95))}
    rows["Bayesian"] = (*bayesian, *analysis.interval(0.95, prior=(1, 1)))
    for name, ends in rows.items():
        print(
            f"{analysis.n_failures_:2}  {name:8}",
            "{:.4e} to {:.4e}  {:.4e} to {:.4e}".format(*ends),
        )
