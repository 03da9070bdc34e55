import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from surrel.doe import factorial, plackett_burman, screen
from surrel.plot import ResidualDisplay, ScreeningDisplay

from .artists import NOT_MATH, labelled, points, texts

PREDICTED = np.linspace(10, 20, 40)
NOISE = np.random.default_rng(0).normal(0, 0.1, 40)


def test_parity_and_the_four_residual_plots():
    observed = pd.Series(PREDICTED + NOISE, name=NOT_MATH)
    display = ResidualDisplay.from_predictions(observed, PREDICTED)
    display.figure_.canvas.draw()
    parity, fitted, order, normal, histogram = display.ax_
    assert parity.get_ylabel() == f"Observed {NOT_MATH}"
    assert_allclose(parity.lines[0].get_xydata(), np.c_[PREDICTED, observed])
    assert_allclose(*parity.lines[1].get_data())
    assert_allclose(fitted.lines[0].get_xydata(), np.c_[PREDICTED, NOISE])
    assert_allclose(order.lines[0].get_xydata(), np.c_[1:41, NOISE])
    quantiles = stats.norm.ppf((np.arange(40) + 0.7) / 40.4)  # Benard's median ranks
    assert_allclose(normal.lines[0].get_xdata(), quantiles, atol=0.01)
    assert_allclose(normal.lines[0].get_ydata(), np.sort(NOISE))
    assert sum(bar.get_height() for bar in histogram.patches) == 40


def test_a_failed_check_stands_over_the_panel_that_shows_it():
    observed = PREDICTED + NOISE + 0.05 * (PREDICTED - 15) ** 2
    ax = plt.subplot()
    assert ResidualDisplay.from_predictions(observed, PREDICTED, kind="fitted", ax=ax).ax_ is ax
    assert "Trend check FAILED" in ax.get_title(loc="left")


@given(st.sampled_from([0.0, 1e-15, 1e9]), st.sampled_from([0.0, 1.0]))
def test_the_histogram_holds_every_run_whatever_the_scatter(scatter, bias):
    observed = PREDICTED + bias + scatter * NOISE
    ax = ResidualDisplay.from_predictions(observed, PREDICTED, kind="histogram").ax_
    plt.close("all")
    assert sum(bar.get_height() for bar in ax.patches) == 40


def test_each_panel_needs_its_own_axes_and_a_known_kind():
    with pytest.raises(ValueError, match="ax must hold 5 axes"):
        ResidualDisplay.from_predictions(PREDICTED + NOISE, PREDICTED, ax=plt.subplot())
    with pytest.raises(ValueError, match="kind must be one of 'parity'"):
        ResidualDisplay.from_predictions(PREDICTED + NOISE, PREDICTED, kind=["qq"])


@pytest.fixture(scope="module")
def screening():
    X = factorial([(0, 1), (10, 20), (0, 1), (0, 1)])
    return screen(X, 3 * X[:, 0] - 0.5 * X[:, 1] + NOISE[:16] / 10, names=[NOT_MATH, "b", "c", "d"])


def test_the_pareto_chart_ranks_the_effects_beside_lenths_margins(screening):
    display = ScreeningDisplay.from_screening(screening)
    display.figure_.canvas.draw()
    ax = display.ax_
    assert texts(ax.get_yticklabels())[:2] == ["b", NOT_MATH]
    for label, row, size in [("Lowers the response", 0, 5), ("Raises the response", 1, 3)]:
        bar = labelled(ax, label)[0]
        assert (bar.get_center()[1], bar.get_width()) == pytest.approx((row, size), abs=0.1)
    margin = points(ax, "Lenth's margin, 95 %")[0, 0]
    assert max(labelled(ax, "Within the margin").datavalues) < margin == screening.margin
    assert points(ax, "Simultaneous margin")[0, 0] == screening.simultaneous_margin


def test_main_effects_join_the_means_at_both_levels(screening):
    display = ScreeningDisplay.from_screening(screening, kind="main_effects")
    display.figure_.canvas.draw()
    means = [line.get_ydata() for line in display.ax_.lines]
    assert_allclose(means, [(-7.5, -4.5), (-3.5, -8.5), *[(-6, -6)] * 3], atol=0.1)
    assert texts(display.ax_.get_xticklabels())[1] == "b\n10 to 20"


def test_of_many_main_effects_the_largest_are_drawn():
    X = plackett_burman([(0, 1)] * 19)
    ax = ScreeningDisplay.from_screening(screen(X, X @ np.arange(19)), kind="main_effects").ax_
    assert_allclose([np.ptp(line.get_ydata()) for line in ax.lines[:-1]], np.arange(4, 19))
    assert ax.get_xlabel() == "The largest 15 of 19"
