"""Study K (Nascimento Filho, 2011): a suspension top mount, from two tables of runs to beta."""

from pathlib import Path

import numpy as np
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from surrel import (
    FORM,
    SORM,
    ImportanceSampling,
    MARSRegressor,
    RandomVector,
    lognormal,
    normal,
    uniform,
)
from surrel.doe import screen
from surrel.metrics import check_residuals


def read(name):
    path = Path(__file__).parent / "data" / name
    names = path.read_text(encoding="utf-8").splitlines()[0].split(",")
    runs = np.loadtxt(path, delimiter=",", skiprows=1)
    return names[:-1], runs[:, :-1], runs[:, -1]


names, X, stress = read("top_mount_factorial.csv")
screening = screen(X, stress, names=names)
print(screening, "Keep: " + ", ".join(screening.active_variables), sep="\n")

names, X, stress = read("top_mount_lhs.csv")
mars = MARSRegressor(smooth=True).fit(X, stress)
print("\nStress in MPa, with x0, x1, x2 =", ", ".join(names))
print(mars.formula(digits=4))
print(check_residuals(stress, mars.predict(X)))
left_out = cross_val_predict(mars, X, stress, cv=LeaveOneOut())
print(f"Leave-one-out RMSE {root_mean_squared_error(stress, left_out):.2f} MPa (R's earth: 3.5)")

inputs = RandomVector(
    {
        "weight": uniform(low=2917, high=3983),
        "road_load": normal(mean=320, std=711),
        "thickness": normal(mean=2.54, std=0.0108),
        "strength": lognormal(mean=653.56, std=29.76),
    }
)


def margin(weight, road_load, thickness, strength):
    return strength - mars.predict(np.column_stack([weight, road_load, thickness]))


form, sorm = FORM(margin, inputs).fit(), SORM(margin, inputs).fit()
sampled = ImportanceSampling(margin, inputs, target_cov=0.01, random_state=0).fit()
print(f"\nbeta {sampled.beta_:.3f} (FORM {form.beta_:.3f}, SORM {sorm.beta_:.3f})")
print("A power-law fit of the same runs gives 4.34; the target is 4.2.")
