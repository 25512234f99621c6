import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import curve_fit

from skarima_select import InputError, RegARIMA, RegARIMASelector
from tests.dense import arma

SINCE = np.arange(100) - 70
SHAPES = {
    "step": 1.0 * (SINCE >= 0),
    "pulse": 1.0 * (SINCE == 0),
    "ramp": np.maximum(SINCE + 1.0, 0),
    "decay": (SINCE >= 0) * 0.8 ** np.abs(SINCE),
}


def monthly(values):
    return pd.Series(values, pd.period_range("2000-01", periods=len(values), freq="M"))


@pytest.mark.parametrize("kind", SHAPES)
def test_with_white_errors_it_is_least_squares(kind):
    y = monthly(20 + 4 * SHAPES[kind] + arma(0, 100))
    decay = 0.8 if kind == "decay" else None
    report = (
        RegARIMA(covariance="gauss_newton")
        .fit(y)
        .intervention("2005-11", kind, decay=decay, n_boot=0)
    )
    peer = sm.OLS(y.to_numpy(), sm.add_constant(SHAPES[kind])).fit()
    expected = np.array([peer.params[1], *peer.conf_int()[1]])
    np.testing.assert_allclose(report.coefficient[["estimate", "lower", "upper"]], expected)
    assert report.coefficient.pvalue == pytest.approx(peer.pvalues[1])
    total = report.total("2005-11", "2006-04")
    np.testing.assert_allclose(
        total[["effect", "lower", "upper"]], expected * SHAPES[kind][70:76].sum()
    )
    assert total.percent == pytest.approx(100 * total.effect / (y[70:76].sum() - total.effect))
    np.testing.assert_allclose(
        report.effects.effect, peer.params[1] * SHAPES[kind][70:], atol=1e-12
    )
    np.testing.assert_allclose(report.plot().lines[1].get_ydata()[0], y.iloc[70] - peer.params[1])


def test_on_logs_it_is_a_percentage_and_gaps_are_filled(airline):
    y = airline * np.where(np.arange(144) >= 120, 0.8, 1)
    y.iloc[130] = np.nan
    model = RegARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), box_cox=0)
    report = model.fit(y).intervention("1959-01", n_boot=99)
    size = model.clone().fit(y, (np.arange(144) >= 120)[:, None]).params_[0]
    np.testing.assert_allclose(report.effects.percent, 100 * np.expm1(size), rtol=1e-4)
    total = report.total()
    assert total.effect == pytest.approx(report.effects.effect.sum())
    assert total.lower < (0.8 - 1) * airline[120:].sum() < total.upper
    assert "sum of 24 steps" in report.summary()
    assert list(model.params_.index) == ["ma.L1", "ma.S.L12"]


def test_an_estimated_decay_matches_nonlinear_least_squares():
    # The profile likelihood and the delta method agree only where the effect is clear.
    y = 20 + 40 * SHAPES["decay"] + arma(1, 100)
    report = RegARIMA().fit(y).intervention(70, "decay", n_boot=0)
    (_, b, d), C = curve_fit(
        lambda k, a, b, d: a + (k >= 0) * b * d ** abs(k), SINCE, y, (20, 40, 0.8)
    )
    assert (report.coefficient.estimate, report.decay) == pytest.approx((b, d), rel=1e-3)
    k, total = np.arange(10), report.total(70, 79)
    slopes = np.array([0, (d**k).sum(), (b * k * d ** (k - 1)).sum()])
    width = 2 * 1.985 * np.sqrt(slopes @ C @ slopes)
    assert total.upper - total.lower == pytest.approx(width, rel=0.03)


def test_the_interval_of_a_decay_fades_with_it():
    for seed in range(5):
        y = 20 + 6 * np.r_[np.zeros(50), 0.8 ** np.arange(350)] + arma(seed, 400, [0.4])
        report = RegARIMA(order=(1, 0, 0)).fit(y).intervention(50, "decay", n_boot=39)
        assert report.effects[["lower", "upper"]][100:].abs().max().max() < 0.1


def test_a_sandwich_does_not_shrink_the_error_of_a_pulse():
    y = arma(0, 100)
    models = RegARIMA().fit(y), RegARIMA(covariance="hac").fit(y)
    plain, robust = (m.intervention(50, "pulse", n_boot=0).coefficient.stderr for m in models)
    assert robust == pytest.approx(plain, rel=0.1)


def test_the_bootstrap_interval_covers():
    covered = []
    for seed in range(600):
        model = RegARIMA(order=(1, 0, 0), outliers=9.0).fit(
            3 * SHAPES["step"] + arma(seed, 100, [0.7])
        )
        total = model.intervention(70, n_boot=39, random_state=seed + 1000).total()
        covered.append(total.lower < 90 < total.upper)
    assert 0.93 <= np.mean(covered) <= 0.97


def test_an_outlier_found_there_is_the_intervention():
    model = RegARIMASelector(outliers="auto", d=0).fit(8 * SHAPES["step"] + arma(2, 100))
    assert list(model.outliers_.time) == [70]
    assert model.intervention(70, n_boot=0).coefficient.estimate == pytest.approx(8, abs=0.6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": "1999-01"}, "from 2000-02 to 2008-04"),
        ({"time": "soon"}, "not a time"),
        ({"time": "2005-11"}, "already describes"),
        ({"time": "2003-01", "kind": "jump"}, "kind"),
        ({"time": "2003-01", "decay": 0.5}, "kind='decay'"),
        ({"time": "2008-04", "kind": "decay"}, "too near"),
        ({"time": "2003-01", "n_boot": 5}, "at least 19"),
    ],
)
def test_bad_arguments(arguments, message):
    model = RegARIMA().fit(monthly(arma(0, 100)), SHAPES["step"][:, None])
    with pytest.raises(InputError, match=message):
        model.intervention(**arguments)


@pytest.mark.parametrize("period", [("2006-01", "2030-01"), ("2007-01", "2006-01"), ("x", None)])
def test_a_period_must_lie_in_y(period):
    report = RegARIMA().fit(monthly(arma(0, 100))).intervention("2005-11", n_boot=0)
    with pytest.raises(InputError, match="Give times from"):
        report.total(*period)
