import contextlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import RegARIMAEnsemble, RegARIMASelector, SkarimaWarning
from tests.series import dated, noise


def markdowns(n, freq):
    X = pd.DataFrame(
        {"x": np.random.default_rng(1).random(n + 4)}, dated(np.zeros(n + 4), freq).index
    )
    return np.exp(4 + 1.2 * X.x + noise(n + 4, 0.1))[:n], X


@pytest.mark.parametrize(("n", "freq"), [(36, "MS"), (150, "W"), (400, "D")])
@pytest.mark.parametrize("value", [30, -30])
def test_the_ensemble_stays_near_the_range_of_the_data(n, freq, value):
    y, X = markdowns(n, freq)
    X.iloc[-2] = value
    model = RegARIMAEnsemble().fit(y, X)
    with pytest.warns(SkarimaWarning, match=f"column 'x' is {value} at .* holds it near"):
        forecast = model.predict(4, X)
    assert y.min() / 3 < forecast.iloc[2] < 2.5 * y.max()
    assert (forecast.iloc[2] > y.median()) == (value > 0)
    assert_allclose(forecast.iloc[:2], np.exp(4 + 1.2 * X.x[n:-2]), rtol=0.2)


def test_every_forecaster_names_a_far_column_only_if_it_matters(forecaster):
    y, X = markdowns(80, "MS")
    X["idle"] = noise(84, seed=3)
    model = forecaster.fit(y, X)
    model.predict(4, X.assign(idle=8.0))
    with pytest.warns(SkarimaWarning, match="column 'x' is 30") as caught:
        model.predict_interval(4, X.assign(x=30.0))
    assert len(caught) == 1


@pytest.mark.parametrize("power", [1, 2])
def test_a_time_trend_extrapolates(automatic, power):
    X = pd.DataFrame({"t": np.arange(1.0, 121) ** power / 60 ** (power - 1)})
    signal = 10 + 2 * X.t
    model = automatic.set_params(d=0).fit((signal + noise(120, 0.5))[:60], X)
    assert_allclose(model.predict(60, X), signal[60:], rtol=0.03)


def shop(n=328):
    index, rng = dated(np.zeros(n), "D").index, np.random.default_rng(0)
    is_open = (index.day_of_week < 6) & (rng.random(n) > 0.06)
    signal = pd.Series(is_open * (100 + 30 * (index.day_of_week == 4)), index)
    return signal, signal * np.exp(noise(n, 0.03, 1)), pd.DataFrame({"open": is_open}, index)


@pytest.mark.parametrize("coding", ["open", "closed", "text"])
def test_closed_days_are_zero_and_do_not_distort_open_days(automatic, coding):
    signal, y, X = shop()
    X = {"open": X, "closed": ~X, "text": X.map(lambda on: "closed")}[coding]
    if coding == "text":
        X.loc[y > 0, "open"] = np.resize(["early", "late"], (y > 0).sum())
    model = automatic.set_params(box_cox=0).fit(y[:300], X)
    assert_allclose(model.predict(28, X), signal[300:], rtol=0.03)
    shut = (signal[300:] == 0).to_numpy()
    for table in model.predict_interval(28, X), model.predict_var(28, X), model.simulate(28, X, 9):
        assert (table[shut] == 0).all(axis=None)
        assert (table[~shut] > 0).all(axis=None)
    assert "always 0 when" in model.summary()
    assert model.forecast_history(1, 290, step=3).errors.abs().max(axis=None) < 15
    assert_allclose(model.update(y[300:314], X).predict(14, X), signal[314:], rtol=0.03)


def test_closed_days_do_not_rule_out_the_log_transform():
    _, y, X = shop()
    assert 0 in RegARIMAEnsemble().fit(y, X).candidates_.box_cox.tolist()


def test_hours_that_are_always_zero_need_no_flag():
    signal = np.maximum(-np.cos(2 * np.pi * np.arange(744) / 24), 0).round(9)
    model = RegARIMAEnsemble().fit(dated(signal * np.exp(noise(744, 0.1)), "h")[:720])
    assert_allclose(model.predict(24), signal[720:], rtol=0.1)


def test_chance_zeros_are_not_taken_for_closures():
    y, rng = np.random.default_rng(0).poisson(0.7, 120).astype(float), np.random.default_rng(1)
    X = np.zeros((120, 1))
    X[rng.choice(np.flatnonzero(y == 0), 3)] = 1
    assert "always 0" not in RegARIMAEnsemble().fit(y, X).summary()


@pytest.mark.parametrize("update_params", [False, True])
def test_a_sale_on_a_closed_day_overturns_the_closure(automatic, update_params):
    _, y, X = shop()
    y = y[:310] + 5 * (np.arange(310) >= 300)
    told = pytest.warns(SkarimaWarning, match="taken as closed, so the model is fitted afresh")
    with contextlib.nullcontext() if update_params else told:
        automatic.fit(y[:300], X).update(y[300:], X, update_params)
    assert automatic.predict(7, X).equals(automatic.clone().fit(y, X).predict(7, X))


def test_a_log_model_keeps_a_closure_that_it_could_not_do_without():
    _, y, X = shop()
    model = RegARIMASelector(box_cox=0).fit(y[:300], X)
    with pytest.warns(SkarimaWarning, match="leaves such values out"):
        model.update(y[300:310] + 5, X)
    assert (model.predict(7, X) == 0).any()
