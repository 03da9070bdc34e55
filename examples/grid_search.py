"""Choose among all five surrogate families on study A, and hand the winner to two methods."""

from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline

from surrel import (
    FORM,
    GRNNRegressor,
    KrigingRegressor,
    MARSRegressor,
    MLPRegressor,
    MonteCarlo,
    RBFRegressor,
    StandardNormalTransformer,
    problems,
)
from surrel.doe import sample_near_limit_state
from surrel.metrics import limit_state_scorer

study = problems.load("study_a")
X, plies = sample_near_limit_state(study.limit_state, study.inputs, 150, random_state=0)
g = plies.min(axis=1)  # The weakest ply.

steps = [("standard", StandardNormalTransformer(study.inputs)), ("model", KrigingRegressor())]
grid = [
    {"model": [KrigingRegressor()], "model__kernel": ["gaussian", "matern52"]},
    {"model": [MARSRegressor(smooth=True)], "model__max_degree": [1, 2]},
    {"model": [MLPRegressor(random_state=0)], "model__hidden_layer_sizes": [(4,), (8,)]},
    {"model": [RBFRegressor(), GRNNRegressor()]},
]
folds = KFold(5, shuffle=True, random_state=0)  # The plan's rows come in groups.
search = GridSearchCV(Pipeline(steps), grid, scoring=limit_state_scorer(), cv=folds).fit(X, g)

print("Held-out error near g = 0")
results = search.cv_results_
for row in results["rank_test_score"].argsort():
    options = dict(results["params"][row])
    family = type(options.pop("model")).__name__
    print(f"  {-results['mean_test_score'][row]:.5f}  {family} {options or ''}")

winner = search.best_estimator_
sampled = MonteCarlo(winner, study.inputs, random_state=0).fit()
form = FORM(winner, study.inputs).fit()
print(f"Monte Carlo on the winner: beta {sampled.beta_:.3f} (true 2.973; Lopes, 2009: 3.000)")
print(f"FORM on the winner:        beta {form.beta_:.3f} (true 2.971; Lopes, 2009: 2.995)")
