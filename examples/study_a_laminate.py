"""Study A (Lopes, 2009, 5.4.3): first-ply failure of a laminate with nine random variables."""

from surrel import FORM, ActiveLearning, MonteCarlo, RandomVector, lognormal
from surrel.composites import T300_5208, FirstPlyFailure, Laminate

laminate = Laminate(T300_5208, "[0/45/45/0]", ply_thickness=[2.39e-3, 1.58e-3, 2.74e-3, 0.937e-3])
loads = {"Nx": 100e3, "Ny": 200e3, "Nxy": 40e3, "Mx": 0.1}
strengths = {name: getattr(T300_5208, name) for name in ("Xt", "Xc", "Yt", "Yc", "S")}
inputs = RandomVector(
    {name: lognormal(mean=mean, cov=0.2) for name, mean in (loads | strengths).items()}
)
g = FirstPlyFailure(laminate)

print("Published beta: 3.000 by sampling, 2.995 by FORM")
for analysis in (
    ActiveLearning(g, inputs, random_state=0),
    FORM(g, inputs),
    MonteCarlo(g, inputs, target_cov=0.01, random_state=0),
):
    analysis.fit()
    print(f"{type(analysis).__name__:15} beta {analysis.beta_:.3f} {analysis.n_calls_:10,} calls")
