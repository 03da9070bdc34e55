import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from surrel.surrogates import GRNNRegressor

from .cases import LINE, QUERY, X8, X30, Y8, Y30, halton, rms, smooth


def kernel(A, B, width):
    return np.exp(-0.5 * np.square((A[:, None] - B) / width).sum(axis=2))


def test_it_is_the_weighted_local_mean():
    weight = 1.0 + np.arange(30) % 3
    K = kernel(QUERY, X30, [0.1, 0.3]) * weight
    model = GRNNRegressor(width=[0.1, 0.3]).fit(X30, Y30, sample_weight=weight)
    assert_allclose(model.predict(QUERY), K @ Y30 / K.sum(axis=1))
    assert_allclose(model.width_, [0.1, 0.3])


def test_the_widths_minimise_the_leave_one_out_error():
    X = halton(200)
    y = smooth(X) + np.random.default_rng(0).normal(0, 0.1, 200)

    def error(width):
        K = kernel(X, X, width) - np.eye(200)
        return rms(K @ y / K.sum(axis=1) - y)

    width = GRNNRegressor().fit(X, y).width_
    for factor in ([1.2, 1], [0.8, 1], [1, 1.2], [1, 0.8]):
        assert error(width) < error(width * factor)


def test_an_idle_input_gets_a_large_width_also_with_many_points():
    X = halton(2100, 3)
    width = GRNNRegressor().fit(X, smooth(X)).width_
    assert width[2] > 10 * width[0]


def test_an_even_grid_gives_no_staircase():
    slopes = GRNNRegressor().fit(X8, Y8).predict_gradient(LINE[60:140])
    assert slopes.max() < -0.1


@given(st.floats(-1e9, 1e9), st.floats(-1e9, 1e9))
def test_predictions_stay_in_the_range_of_the_data_however_far_away(a, b):
    model = GRNNRegressor(width=0.05).fit(X30, Y30)
    assert Y30.min() - 1e-12 <= model.predict([[a, b]])[0] <= Y30.max() + 1e-12
    assert np.isfinite(model.predict_gradient([[a, b]])).all()


def test_a_bad_width_is_refused():
    with pytest.raises(ValueError, match="width must be a finite number > 0; got -1"):
        GRNNRegressor(width=-1).fit(X30, Y30)
