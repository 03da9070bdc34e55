"""Study D (Lopes, 2009, 6.6.1): glass/epoxy laminates under random loads.

The paper's ply thickness is missing; 3 mm reproduces its tables. The loads that it prints for the
twelve-variable laminate give no failures, so that case takes 100, 200 and 40 kN/m and 0.1 N m/m.
"""

from surrel import FORM, ImportanceSampling, MonteCarlo, RandomVector, lognormal, problems
from surrel.composites import GLASS_EPOXY, FirstPlyFailure, Laminate

cross_ply = FirstPlyFailure(Laminate(GLASS_EPOXY, "[0/90]", ply_thickness=3e-3))
cases = [  # loads, their mean in kN/m, published pf
    (["Nx"], 243.717, 0.223),
    (["Nx"], 284.056, 0.500),
    (["Nx"], 323.154, 0.750),
    (["Nx", "Ny"], 199.524, 0.036),
    (["Nx", "Ny"], 251.559, 0.336),
    (["Nx", "Ny"], 300.541, 0.765),
]

print("loads    mean, kN/m  published  Monte Carlo    FORM")
for loads, mean, published in cases:
    inputs = RandomVector(dict.fromkeys(loads, lognormal(mean=1e3 * mean, cov=0.2)))
    sampled = MonteCarlo(cross_ply, inputs, sampling="sobol", target_cov=0.001, random_state=0)
    pfs = sampled.fit().pf_, FORM(cross_ply, inputs).fit().pf_
    print(f"{', '.join(loads):8} {mean:10} {published:10.3f} {pfs[0]:12.4f} {pfs[1]:7.4f}")

twelve = problems.load("study_d")
analysis = ImportanceSampling(twelve.limit_state, twelve.inputs, target_cov=0.003, random_state=0)
print("\nTwelve variables; published, for other loads: pf = 0.0636")
print(analysis.fit().summary())
