import numpy as np
import pytest

from surrel.metrics import check_residuals

RNG = np.random.default_rng(0)
FITTED, NOISE = RNG.uniform(1, 5, 120), RNG.normal(size=120)


def failed(residuals, fitted=FITTED):
    report = check_residuals(fitted + residuals, fitted)
    return {name for name, check in report.checks.items() if not check.passed}


@pytest.mark.parametrize(
    ("residuals", "expected"),
    [
        (NOISE, set()),
        (0 * NOISE, set()),
        (1e-15 * FITTED, set()),
        (np.sign(NOISE) + 0.1 * NOISE, {"normality"}),
        (NOISE + np.linspace(-2, 2, 120), {"run_order"}),
        (NOISE + 0.8 * (-1) ** np.arange(120), {"run_order"}),
        (NOISE + 0.7 * (FITTED - 3) ** 2 - 1, {"trend"}),
        (NOISE + 1, {"trend"}),
        (0 * NOISE + 1, {"trend"}),
        (NOISE * FITTED, {"spread"}),
    ],
)
def test_each_fault_trips_its_own_check(residuals, expected):
    assert failed(residuals) == expected


def test_an_outlier_is_named():
    report = check_residuals(FITTED + np.where(np.arange(120) == 11, 7, NOISE), FITTED)
    assert not report.passed
    assert "FAILED: row 11 (from 0) stands out" in str(report)
    assert report.rmse == pytest.approx(np.sqrt(np.mean(report.residuals**2)))


def test_false_alarms_come_at_the_stated_rate():
    noise = np.random.default_rng(1).normal(size=(400, 30))
    reports = [check_residuals(FITTED[:30] + r, FITTED[:30]) for r in noise]
    assert 0.93 < np.mean([report.passed for report in reports]) < 0.99
    for name in reports[0].checks:
        assert 0.055 < np.mean([report.checks[name].p_value < 0.1 for report in reports]) < 0.145


def test_units_do_not_matter():
    first, second = (check_residuals(k * (FITTED + NOISE), k * FITTED) for k in (1e-30, 1e30))
    for name, check in first.checks.items():
        assert check.p_value == pytest.approx(second.checks[name].p_value)


def test_many_rows_and_a_constant_fit_are_checked():
    assert not failed(np.random.default_rng(2).normal(size=6000), np.ones(6000))


@pytest.mark.parametrize("y_pred", [FITTED[:-1], np.c_[FITTED, FITTED], FITTED * np.nan])
def test_bad_predictions_are_refused(y_pred):
    with pytest.raises(ValueError, match="y_pred"):
        check_residuals(FITTED, y_pred)
