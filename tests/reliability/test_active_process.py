from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from surrel import RandomVector, gumbel, lognormal, normal
from surrel.reliability._active._hyper import Form, Hyper
from surrel.reliability._active._likelihood import Factors, Margins
from surrel.reliability._active._points import Frame
from surrel.reliability._active._selection import SelfTuningKriging
from surrel.reliability._active._surrogate import SystemSurrogate
from surrel.reliability._active._warp import Warp

INPUTS = RandomVector(
    {"a": lognormal(mean=3, cov=0.3), "b": gumbel(mean=1, std=0.3), "c": normal(mean=0, std=1)}
)
U = 1.5 * np.random.default_rng(0).standard_normal((45, 3))
RUNS = Frame(INPUTS).standard(U)
FORMS = st.builds(
    Form, st.sampled_from(["gaussian", "matern32"]), st.booleans(), st.booleans(), st.booleans()
)


@given(st.floats(-4, 4), st.floats(-3, 3))
def test_a_warp_keeps_signs_and_order_and_can_be_undone(log_rate, skew):
    warp, t = Warp(log_rate, skew), np.linspace(-5, 5, 20)
    w = warp.forward(t)
    assert (np.diff(w) > 0).all()
    assert (np.sign(w) == np.sign(t)).all()
    assert_allclose(warp.inverse(w), t, atol=1e-9)


@given(FORMS, st.integers(0, 100))
def test_the_gradient_of_the_cost_matches_differences(form, seed):
    g, hyper = np.sin(U[:, 0]) + U[:, 1] * U[:, 2], Hyper.default(form, 3)
    vector = hyper.vector - 1 + 0.3 * np.random.default_rng(seed).standard_normal(len(hyper.vector))

    def at(vector):
        return Factors(Margins(RUNS, g), replace(hyper, vector=vector)).cost()

    steps = 1e-5 * np.eye(len(vector))
    differences = [(at(vector + h)[0] - at(vector - h)[0]) / 2e-5 for h in steps]
    assert_allclose(at(vector)[1], differences, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("g", "choice", "expected"),
    [
        (np.exp(U[:, 0] + np.sin(U[:, 1])) - 2, "warped", True),
        (np.sin(U[:, 0]) + np.cos(U[:, 1]), "kernel", "gaussian"),
        (np.abs(U[:, 0] - 0.3) + np.abs(U[:, 0] + 1) + U[:, 1], "kernel", "matern32"),
        (np.sin(U[:, 0] + U[:, 1] - U[:, 2]), "sheared", True),
    ],
)
def test_the_form_is_chosen_from_the_data(g, choice, expected):
    kriging = SelfTuningKriging(3)
    for n in 19, 24, 30, 37, 45:
        process = kriging.fit(Frame(INPUTS).standard(U[:n]), g[:n])
    assert getattr(process.hyper.form, choice) == expected
    assert_allclose(process.unwarped(process.predict(RUNS)), g, atol=1e-2)


def test_the_system_surrogate_can_be_fitted_by_itself():
    X, fresh = RUNS.X, INPUTS.sample(20, random_state=1)
    surrogate = SystemSurrogate(INPUTS, "parallel").fit(X, X[:, :2] - 2)
    assert_allclose(surrogate.predict(fresh), fresh[:, :2].max(axis=1) - 2, atol=1e-3)
