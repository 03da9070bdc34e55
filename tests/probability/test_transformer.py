import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from surrel import RandomVector, StandardNormalTransformer, gumbel, lognormal, normal

INPUTS = RandomVector(
    {"R": lognormal(mean=2, cov=0.5), "S": gumbel(mean=1, std=0.2), "w": normal(mean=0, std=3)},
    correlation={("R", "S"): 0.3},
)
X = INPUTS.sample(60, random_state=0)


@parametrize_with_checks([StandardNormalTransformer()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_reordered_columns_keep_their_variables():
    frame = pd.DataFrame(X, columns=INPUTS.names)[["w", "R", "S"]]
    transformer = StandardNormalTransformer(INPUTS).set_output(transform="pandas")
    U = transformer.fit_transform(frame)
    assert_allclose(U[INPUTS.names], INPUTS.to_standard(X))
    assert_allclose(transformer.inverse_transform(U), frame)


def test_a_pipeline_learns_what_is_linear_in_standard_space():
    pipeline = make_pipeline(StandardNormalTransformer(INPUTS), Ridge())
    search = GridSearchCV(pipeline, {"ridge__alpha": [1e-9, 10]})
    assert search.fit(X, INPUTS.to_standard(X) @ [1, 2, 3]).best_score_ == pytest.approx(1)


def test_wrong_inputs_are_refused():
    with pytest.raises(ValueError, match=r"shape \(n, 3\)"):
        StandardNormalTransformer(INPUTS).fit(X[:, :2])
    with pytest.raises(TypeError, match="must be a RandomVector"):
        StandardNormalTransformer({"R": normal(mean=0, std=1)}).fit(X)
