"""Study C (Santana, 2021): a finite-element plate with five and with seven random variables.

The printed load of 50 kN/m leaves a strength ratio above 8, so the load is found here that gives
the published beta = 2.40 with five variables. It is then the mean of the loads with seven.
"""

import sys
import time

import numpy as np
from scipy.stats import norm

from surrel import ActiveLearning, MonteCarlo, RandomVector, lognormal
from surrel.composites import GRAPHITE_EPOXY, FirstPlyFailure
from surrel.problems import cross_ply_plate

quick = "--quick" in sys.argv
n_samples, seeds = (2**15, range(1)) if quick else (2**20, range(10))

plate = cross_ply_plate()
means = {name: getattr(GRAPHITE_EPOXY, name) for name in ("Xt", "Xc", "Yt", "Yc", "S")}
five = RandomVector({name: lognormal(mean=mean, cov=0.2) for name, mean in means.items()})

# The plate is linear, so the strength ratio under a unit load is the load at which it fails.
strengths = dict(zip(five.names, five.sample(n_samples, random_state=0).T, strict=True))
failure_loads = np.exp(FirstPlyFailure(plate)(Nx=1, Ny=1, **strengths).min(axis=1))
load = round(np.quantile(failure_loads, norm.cdf(-2.4)), -2)
print(f"Nx = Ny = {load / 1e3:.1f} kN/m gives beta = 2.40")

loads = {"Nx": load, "Ny": load}
seven = RandomVector({name: lognormal(mean=m, cov=0.2) for name, m in (means | loads).items()})
cases = [
    (five, FirstPlyFailure(plate, fixed=loads), "2.40", "3.56 % from 144"),
    (seven, FirstPlyFailure(plate), "1.99", "1.47 % from 135"),
]

start = time.process_time()
for _ in range(10):
    plate.solve(**loads).critical()
one_solve = (time.process_time() - start) / 10

for inputs, g, published_beta, published_error in cases:
    start = time.process_time()
    MonteCarlo(g, inputs, target_cov=None, max_calls=48_600, random_state=0).fit()
    cost = (time.process_time() - start) / one_solve
    options = {"sampling": "sobol", "target_cov": None, "max_calls": n_samples}
    beta = MonteCarlo(g, inputs, **options, random_state=0).fit().beta_
    runs = [ActiveLearning(g, inputs, random_state=seed).fit() for seed in seeds]
    errors = [100 * abs(run.beta_ / beta - 1) for run in runs]
    calls = [run.n_calls_ for run in runs]
    print(f"\n{len(inputs.names)} variables: 48,600 samples cost {cost:.0f} solves")
    print(f"  Monte Carlo      beta = {beta:.3f} (published {published_beta})")
    print(
        f"  active learning  {np.median(errors):.2f} % from {np.median(calls):.0f} calls, at worst "
        f"{max(errors):.2f} % and {max(calls)} calls (published {published_error})"
    )
