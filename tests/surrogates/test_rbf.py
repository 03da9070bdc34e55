import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator
from scipy.linalg import LinAlgWarning
from sklearn.exceptions import ConvergenceWarning

from surrel.surrogates import RBFRegressor

from .cases import QUERY, X8, X30, Y8, Y30, differences, halton, rms, smooth

KERNELS = ["gaussian", "inverse_multiquadric", "thin_plate", "cubic"]
each_kernel = pytest.mark.parametrize("kernel", KERNELS)
# With its corners, the plan spans [-1, 1], so that the regressor's own scaling changes nothing.
Z = np.r_[[[-1, -1], [1, 1]], 2 * X30[1:] - 1]
Y = smooth(Z)


@each_kernel
@pytest.mark.parametrize(("degree", "smoothing"), [(1, 0.0), (2, 0.03)])
def test_given_options_reproduce_scipy(kernel, degree, smoothing):
    weight = 1.0 + np.arange(len(Z)) % 3
    options = {"kernel": kernel.replace("plate", "plate_spline"), "epsilon": 2.0, "degree": degree}
    model = RBFRegressor(kernel=kernel, shape=2.0, degree=degree, smoothing=smoothing)
    model.fit(Z, Y, sample_weight=weight)
    expected = RBFInterpolator(Z, Y, smoothing=smoothing / weight, **options)
    assert_allclose(model.predict(QUERY), expected(QUERY), atol=1e-9)
    assert_allclose(model.predict_gradient(QUERY), differences(expected, QUERY), atol=1e-5)
    assert_allclose(model.predict_gradient(Z), differences(expected, Z), atol=1e-5)
    for i in (0, 9, 20):
        rest = np.arange(len(Z)) != i
        other = RBFInterpolator(Z[rest], Y[rest], smoothing=smoothing / weight[rest], **options)
        assert model.loo_residuals_[i] == pytest.approx(Y[i] - other(Z[[i]])[0], abs=1e-8)


@pytest.mark.parametrize(
    "func",
    [
        smooth,
        lambda V: np.abs(V[:, 0] - 0.37) * (1 + V[:, 1]),
        lambda V: 1 / (1 + 25 * np.square(V - 0.5).sum(axis=1)),
    ],
    ids=["smooth", "kinked", "peaked"],
)
def test_the_defaults_beat_scipys(func):
    X, T = halton(380, 3)[:80], halton(380, 3)[80:]
    error = rms(RBFRegressor().fit(X, func(X)).predict(T) - func(T))
    assert error < rms(RBFInterpolator(X, func(X))(T) - func(T))


def test_an_idle_input_gets_a_small_shape_also_with_many_points():
    X = halton(420, 3)
    model = RBFRegressor(kernel="cubic").fit(X, smooth(X))
    assert model.shape_[2] < 0.2 * model.shape_[0]
    assert model.n_centres_ == 420
    assert_allclose(model.predict(X), smooth(X), atol=1e-8)


@each_kernel
def test_smoothing_is_chosen_for_noise_only(kernel):
    X = halton(120)
    assert RBFRegressor(kernel=kernel).fit(X30, Y30).smoothing_ == 0
    y = smooth(X) + np.random.default_rng(0).normal(0, 0.1, 120)
    model = RBFRegressor(kernel=kernel).fit(X, y)
    assert model.kernel_ == kernel
    assert model.smoothing_ > 0
    assert rms(model.predict(QUERY) - smooth(QUERY)) < 0.05


@each_kernel
def test_centres_are_added_until_the_tolerance_is_met(kernel):
    X, counts = halton(100), []
    for tol in (0.03, 1e-3):
        model = RBFRegressor(kernel=kernel, tol=tol).fit(X, smooth(X))
        assert rms(model.predict(X) - smooth(X)) <= tol * smooth(X).std()
        counts.append(model.n_centres_)
    assert counts[0] < counts[1] < 100
    with pytest.warns(ConvergenceWarning, match=f"With {counts[1] - 1} centres"):
        model.set_params(max_centres=counts[1] - 1).fit(X, smooth(X))


def test_each_new_centre_is_the_worst_point_of_the_least_squares_fit():
    columns, unused = np.c_[np.ones(len(Z)), Z], np.ones(len(Z))
    for _ in range(5):
        worst = np.argmax(unused * np.abs(Y - columns @ np.linalg.lstsq(columns, Y)[0]))
        unused[worst] = 0
        columns = np.c_[columns, np.exp(-np.square(Z - Z[worst]).sum(axis=1))]
    model = RBFRegressor(kernel="gaussian", shape=1.0, max_centres=5).fit(Z, Y)
    assert_allclose(model.predict(Z), columns @ np.linalg.lstsq(columns, Y)[0], atol=1e-10)
    without_first = np.linalg.lstsq(columns[1:], Y[1:])[0]
    assert model.loo_residuals_[0] == pytest.approx(Y[0] - columns[0] @ without_first)


@given(st.integers(2, 12), st.integers(1, 5), st.sampled_from(KERNELS), st.integers(0, 99))
def test_any_few_points_are_interpolated(n, d, kernel, seed):
    rng = np.random.default_rng(seed)
    X, y = rng.permuted(np.tile(np.arange(n), (d, 1)), axis=1).T, rng.normal(size=n)
    assert_allclose(RBFRegressor(kernel=kernel, smoothing=0).fit(X, y).predict(X), y, atol=1e-4)


def test_a_plane_needs_no_centres():
    model = RBFRegressor(tol=1e-6).fit(X30, 1 + X30 @ [2, 3])
    assert model.n_centres_ == 0
    assert model.predict([[10, 100]])[0] == pytest.approx(321)


@pytest.mark.parametrize("options", [{}, {"smoothing": 0}, {"kernel": "gaussian"}])
def test_a_far_too_flat_basis_warns(options):
    with pytest.warns(LinAlgWarning, match="ill-conditioned") as caught:
        RBFRegressor(shape=1e-4, **options).fit(X8, Y8)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "linear"}, "kernel must be one of 'auto'"),
        ({"kernel": "cubic", "degree": 0}, "With kernel='cubic', degree must be .* from 1 to 2"),
        ({"shape": 0}, "shape must be a finite number > 0"),
        ({"shape": "wide"}, "got 'wide'"),
        ({"smoothing": -1}, "smoothing, unless"),
        ({"tol": 0}, "tol must be"),
        ({"max_centres": 0}, "max_centres must be"),
        ({"tol": 0.1, "smoothing": 0.1}, "needs a centre at every point"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        RBFRegressor(**options).fit(X30, Y30)


@pytest.mark.parametrize("kernel", ["gaussian", "thin_plate"])
def test_a_row_of_next_to_no_weight_is_as_good_as_left_out(kernel):
    X = np.random.default_rng(0).random((30, 2))
    X[0] = 0.5
    y, weight = np.sin(4 * X[:, 0]) + X[:, 1] ** 2, np.r_[1e-25, np.ones(29)]
    model = RBFRegressor(kernel=kernel, shape=1.0, smoothing=1e-3)
    expected = model.fit(X[1:], y[1:]).predict(X)
    assert_allclose(model.fit(X, y, sample_weight=weight).predict(X), expected, atol=1e-8)
    assert model.loo_residuals_[0] == pytest.approx(y[0] - expected[0], abs=1e-8)
