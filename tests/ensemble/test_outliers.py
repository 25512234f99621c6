import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skarima_select import RegARIMA, RegARIMAEnsemble, RegARIMASelector, SkarimaWarning
from skarima_select.ensemble.outliers.gls_search import CandidateOutlier
from skarima_select.kernels.outliers import outlier_gains
from tests.dense import AIRLINE, arma
from tests.series import dated, hourly_load, noise

quiet = pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")


def test_gains_are_those_of_least_squares():
    whitening, z = noise((20, 15)), noise(15, seed=1)
    gains = outlier_gains(whitening.T @ whitening, whitening.T @ whitening @ z, 0.7, 3)
    for row, (kind, length) in enumerate([("LS", 1), ("TC", 1), ("AO", 1), ("AO", 2), ("AO", 3)]):
        for start in range(13):
            columns = whitening @ CandidateOutlier(kind, start, length).shapes(15)
            fitted = columns @ np.linalg.lstsq(columns, whitening @ z, rcond=None)[0]
            assert gains[row, start] == pytest.approx(fitted @ fitted, rel=1e-5)


@pytest.mark.parametrize(
    ("rows", "factors", "kinds"),
    [
        (slice(-1, None), 0.1, {"AO"}),
        (slice(-1, None), 3, {"AO"}),
        (slice(-7, -6), 3, {"AO"}),
        (slice(-16, -10), [0.5, 0.2, 0.3, 0.5, 0.7, 0.9], {"AO", "TC"}),
        (slice(None, -10), 0.6, {"LS"}),
    ],
)
@pytest.mark.parametrize("how", ["fit", "update", "filter"])
def test_outliers_do_not_carry_the_airline_forecast_away(airline, rows, factors, kinds, how):
    y = airline[:-12].copy()
    y.iloc[rows] *= factors
    model = RegARIMAEnsemble().fit(y if how == "fit" else y[:-18])
    model = model if how == "fit" else model.update(y[-18:], update_params=how == "update")
    assert_allclose(model.predict(12), airline[-12:], rtol=0.11)
    assert set(model.outliers_.kind[model.outliers_.t.abs() > 8]) <= kinds
    assert (*model.outliers_.index, "without 1958-0")[0] in model.summary()
    assert pickle.loads(pickle.dumps(model)).predict_interval(3).equals(model.predict_interval(3))


def test_an_outlying_last_value_may_be_a_new_level_until_more_data_tell(airline):
    y = airline[:-12].copy()
    y.iloc[-1] = 40
    assert RegARIMAEnsemble(robust=False).fit(y).predict(1).item() < 300
    model = RegARIMAEnsemble().fit(y)
    low, high = model.predict_interval([6], coverage=0.95).iloc[0]
    assert low < 70
    assert airline.iloc[-7] < high < 650
    assert "may be a new level" in model.summary()
    paths = model.simulate([6], n_paths=4000, random_state=0).iloc[0]
    assert paths.quantile([0.05, 0.5]).tolist() == pytest.approx(
        model.predict_quantiles([6], alpha=[0.05, 0.5]).iloc[0], rel=0.05
    )
    parts = model.predict_components([0, 1])
    assert_allclose(parts.sum(axis=1), model.predict([0, 1]))
    assert parts.outliers.iloc[0] == pytest.approx(0, abs=1e-6)  # no earlier value foretold it
    assert model.predict_residuals().iloc[-1] < -300
    for refit in False, True:
        for factor in 1, 0.1:
            later = pickle.loads(pickle.dumps(model)).update(factor * airline[-12:-6], None, refit)
            assert_allclose(
                later.predict_interval([1], coverage=0.8).iloc[0], factor * 622, rtol=0.2
            )


@pytest.mark.parametrize("seed", range(4))
def test_a_collapse_stays_positive(seed):
    pattern = np.resize([60, 60, 70, 80, 90, 100, 120, 120, 100, 80, 60, 60], 54) + noise(
        54, 2, seed
    )
    forecast = RegARIMAEnsemble().fit(dated([*pattern, 15, 12], "MS")).predict(6)
    assert forecast.between(3, 100).all()


def test_a_daily_collapse_over_some_weeks_stays_positive():
    level = np.r_[np.full(420, 5000), np.geomspace(5000, 450, 25), np.full(12, 450)]
    y = dated(level * (1 - 0.15 * (np.arange(457) % 7 == 5)) * np.exp(noise(457, 0.04)), "D")
    assert RegARIMAEnsemble().fit(y).predict(28).between(200, 1200).all()


@pytest.mark.parametrize(("hours", "factor"), [(1, 0.2), (5, 0.01), (1, 4)])
def test_an_outage_in_the_last_hours(hours, factor):
    signal, y, X = hourly_load(1524)
    y = y[:1500] * np.where(np.arange(1500) < 1500 - hours, 1, factor)
    assert np.abs(RegARIMAEnsemble().fit(y, X).predict(24, X) - signal[1500:]).mean() < 1


def test_a_promotion_is_no_outlier_but_a_new_level_is_followed():
    X = pd.DataFrame({"promo": np.arange(130) % 11 == 9})
    signal = (50 + 80 * X.promo) * np.where(np.arange(130) < 108, 1, 1.5)
    model = RegARIMAEnsemble().fit((signal + noise(130))[:120], X)
    assert model.outliers_.kind[model.outliers_.time == 108].item() == "LS"
    assert_allclose(model.predict(10, X), signal[120:], rtol=0.12)


@pytest.mark.parametrize("refit", ["none", "parameters"])
def test_a_history_finds_its_outliers_as_it_goes(airline, refit):
    y = airline.copy()
    y.iloc[130] *= 0.2
    errors = RegARIMAEnsemble().fit(y).forecast_history(1, 128, refit).errors[1]
    assert errors.iloc[2] < -250
    assert errors.drop(y.index[130]).abs().max() < 60


@pytest.mark.parametrize("model", [RegARIMA(**AIRLINE), RegARIMASelector()])
@pytest.mark.parametrize("row", [-1, -3])
def test_single_models_name_a_late_outlier(airline, model, row):
    y = airline.copy()
    y.iloc[row] = 40
    message = f'40 at {y.index[row]} is an outlier.*outliers="auto"'
    with pytest.warns(SkarimaWarning, match=message):
        model.clone().fit(y)
    with pytest.warns(SkarimaWarning, match=message):
        model.clone().fit(y[:-3]).update(y[-3:], update_params=False)
    assert len(model.clone().set_params(outliers="auto").fit(y).outliers_)


def test_the_selector_says_when_it_goes_below_zero():
    y = np.linspace(50, 2, 30) + 0.5 * arma(0, 30)
    with pytest.warns(SkarimaWarning, match="nonnegative=True"):
        assert RegARIMASelector().fit(y).predict(9).min() < 0
    model = RegARIMASelector(nonnegative=True).fit(y)
    assert model.update([1.0]).predict(9).min() == model.predict_interval(9).min(axis=None) == 0


@quiet
@pytest.mark.parametrize("n", range(1, 37))
def test_no_short_positive_series_loses_its_level(automatic, n):
    for seed in range(4):
        y = dated(np.r_[120, 135, 210, 200, 170 + noise(32, 35, seed)][:n], "MS")
        assert automatic.fit(y).predict(3).between(0.75 * y.min(), 1.25 * y.max()).all()


@quiet
def test_four_values_keep_their_mean():
    assert RegARIMASelector().fit([120, 135, 210, 200]).predict(3).between(120, 250).all()


@quiet
@pytest.mark.parametrize("repeats", [1, 2])
def test_a_short_noisy_series_has_a_sensible_upper_bound(repeats):
    model = RegARIMAEnsemble().fit([30, 12, 6, 28, 11, 25] * repeats)
    assert 30 < model.predict_interval([12], coverage=0.95).iloc[0, 1] < 200


@quiet
@pytest.mark.parametrize("position", [5, 135, 136, 137, 138])
@pytest.mark.parametrize("sp", [1, 12])
def test_one_sale_among_zeros(automatic, position, sp):
    forecast = automatic.set_params(sp=sp).fit(20.0 * (np.arange(139) == position)).predict(14)
    assert np.abs(forecast).max() < 0.5


@quiet
@settings(max_examples=120)
@given(
    st.sampled_from(["short", "sparse", "collapse", "trend", "growth", "spike"]),
    st.integers(2, 90),
    st.sampled_from(["MS", "QS", "W", "D", "YS"]),
    st.integers(0, 999),
)
def test_forecasts_are_finite_and_within_reach(kind, n, freq, seed):
    rng, t = np.random.default_rng(seed), np.arange(n)
    wobble = np.exp(rng.uniform(0.01, 0.5) * rng.standard_normal(n))
    y = {
        "short": 20 * wobble[: 2 + n % 9] ** 2,
        "sparse": rng.poisson(3, n) * (rng.random(n) < 0.25),
        "collapse": 100 * wobble * np.where(t < n - 1 - seed % 5, 1, 0.1),
        "trend": (10 + t) * wobble,
        "growth": 1.03**t * wobble,
        "spike": 10 * wobble * np.where(t == n - 1 - seed % 4, 30, 1),
    }[kind]
    low, middle, high = (
        RegARIMAEnsemble()
        .fit(dated(y, freq, "1950"))
        .predict_quantiles(6, alpha=[0.025, 0.5, 0.975])
        .values.T
    )
    assert ((low >= 0) & (low <= middle) & (middle <= high)).all()
    assert middle.max() <= 3 * y.max()
    assert high.max() <= 15 * (y.max() or 1) + 1e-9
