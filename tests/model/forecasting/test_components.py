import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import RegARIMA, RegARIMAEnsemble, plot_components
from tests.model.forecasting.test_bounds_and_closures import shop
from tests.series import dated, hourly_load, noise


def adds_up(model, fh, X=None):
    parts = model.predict_components(fh, X)
    assert_allclose(parts.sum(axis=1, skipna=False), model.predict(fh, X), rtol=0, atol=1e-8)
    return parts


@pytest.mark.parametrize("box_cox", [None, 0, -0.5])
def test_every_forecasters_parts_add_up(forecaster, uschange, box_cox):
    y, X = uschange
    parts = adds_up(forecaster.set_params(box_cox=box_cox).fit(y[:180] + 10, X), range(-179, 8), X)
    assert parts.columns[0] == "trend"
    assert "Income" in parts


def test_means_gaps_outliers_and_closed_days_add_up(airline):
    y = airline.mask(np.isin(np.arange(144), [2, 50]))
    y.iloc[100] *= 1.6
    model = RegARIMA(
        order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), box_cox=0, outliers=5, bias_adjust=True
    )
    parts = adds_up(model.fit(y), range(-143, 13))
    assert parts.outliers.iloc[100] == pytest.approx(0.6 * airline.iloc[100], rel=0.15)
    assert parts.iloc[:13].isna().all(axis=None)
    _, y, X = shop()
    parts = adds_up(RegARIMAEnsemble().fit(y[:300], X), range(-20, 29), X)
    assert_allclose(parts.closed[X.open[279:]], 0)
    assert_allclose(parts.trend, 105, atol=6)


def test_the_known_parts_of_a_daily_series(automatic):
    n, t = 1150, np.arange(1150)
    truth = pd.DataFrame(
        {
            "trend": 100 + 0.02 * t,
            "season_7": 6 * np.sin(2 * np.pi * t / 7),
            "season_365.25": 15 * np.cos(2 * np.pi * t / 365.25),
            "holidays": -25.0 * (t % 97 == 60),
            "price": -4 * noise(n, seed=1),
        },
        dated(t, "D").index,
    )
    X = truth[["price"]] / -4
    automatic.set_params(holidays=list(truth.index[truth.holidays < 0]))
    model = automatic.fit((truth.sum(axis=1) + noise(n))[:-60], X)
    parts = adds_up(model, range(-700, 61), X)
    assert list(parts) == list(truth)
    assert ((parts - truth).dropna().abs().mean() < 0.5).all()
    assert model.predict_components([5], X).iloc[0].to_numpy() == pytest.approx(
        parts.iloc[705], abs=1e-3
    )
    figure = plot_components(model, 60, X)
    assert [ax.get_title("left") for ax in figure.axes if ax.get_title("left")] == ["y", *truth]


@pytest.mark.parametrize("box_cox", [None, 0])
def test_a_season_inside_the_errors_is_told_from_the_level(box_cox):
    t = np.arange(132)
    level = 100 + 0.5 * t
    wave = np.sin(np.pi * t / 6)
    season = 10 * wave if box_cox is None else level * np.expm1(0.1 * wave)
    model = RegARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), box_cox=box_cox)
    parts = model.fit(dated(level + season + noise(132, 0.3), "MS")[:120]).predict_components(
        range(-60, 13)
    )
    assert_allclose(parts.season_12, season[59:], atol=0.7)
    assert_allclose(parts.trend, level[59:], atol=1.5)


def test_a_curved_effect_and_two_short_seasons():
    _, y, X = hourly_load(1548)
    model = RegARIMAEnsemble().fit(y[:1500], X)
    parts = adds_up(model, range(-500, 49), X)
    assert (parts.temperature - 2 * (X.temperature[999:] - 18).abs()).std() < 0.6
    daily = -12 * 6 / 7 * np.cos(2 * np.pi * np.arange(999, 1548) / 24)
    assert np.abs(parts.season_24 - daily).mean() < 0.6
    model.predict(3, X)
    assert len(plot_components(model, history=400).axes) == 8
    assert len(model.predict(X=X)) == 3
