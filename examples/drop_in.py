"""Swap surrel's regressors into scikit-learn code, where only the import changes."""

import warnings

from sklearn import neural_network
from sklearn.datasets import make_friedman1
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import surrel

X, y = make_friedman1(200, n_features=5, random_state=0)


def existing_code(label, regressor):
    pipeline = make_pipeline(StandardScaler(), regressor)
    scores = cross_val_score(pipeline, X, y, cv=3, scoring="neg_root_mean_squared_error")
    print(f"{label:<32} RMSE {-scores.mean():.3f}")


options = {"hidden_layer_sizes": (12,), "activation": "tanh", "max_iter": 2000, "random_state": 0}
with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
    existing_code(
        "sklearn MLPRegressor, L-BFGS", neural_network.MLPRegressor(solver="lbfgs", **options)
    )
existing_code("surrel MLPRegressor", surrel.MLPRegressor(**options))

existing_code("sklearn LinearRegression", LinearRegression())
existing_code("surrel MARSRegressor", surrel.MARSRegressor())
existing_code("surrel KrigingRegressor", surrel.KrigingRegressor())
