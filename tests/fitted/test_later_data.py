"""However the data arrive, an update ends close to a fresh fit, and `fit` forgets earlier fits."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks import scenarios, simulated, updates
from skarima_select import RegARIMA, RegARIMAEnsemble, RegARIMASelector
from tests.series import dated, noise

pytestmark = pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
seeds = pytest.mark.parametrize("seed", range(3))
businesses = st.integers(0, 9999).map(simulated.scenario).filter(lambda s: len(s.y) < 400)


def updated(model, y, first, step, X=None, update_params=True):
    model.fit(y[:first], X)
    for start in range(first, len(y), step):
        model.update(y[start : start + step], X, update_params)
    return pickle.loads(pickle.dumps(model))


@settings(max_examples=25)
@given(businesses, st.integers(1, 6))
def test_updates_end_close_to_a_fresh_fit(s, batches):
    fresh, later = (scenarios.judge(s, updates.quantiles(s, n)) for n in (0, batches))
    assert later["regret"] < 1.25 * fresh["regret"]
    assert later["cover95"] > fresh["cover95"] - 10


@settings(max_examples=10)
@given(businesses, businesses, st.booleans())
def test_a_fit_depends_on_no_earlier_fit_or_update(s, other, update_params):
    used = RegARIMAEnsemble().fit(other.y[:-1], other.X)
    used.update(other.y[-1:], other.X, update_params)
    one, two = (m.fit(s.y, s.X).predict_interval(3, s.X) for m in (used, RegARIMAEnsemble()))
    assert one.equals(two)


@seeds
@pytest.mark.parametrize("update_params", [True, False])
@pytest.mark.parametrize("step", [3, 84])
def test_a_closed_day_can_open(seed, update_params, step):
    y = dated(100 + noise(224, 10, seed), "D")
    y.iloc[6:140:7] = 0
    model = updated(
        RegARIMAEnsemble(), y, 140, step if not update_params else 4 * step, None, update_params
    )
    assert model.predict([7]).item() == pytest.approx(100, abs=15)


@seeds
def test_an_open_day_can_close(seed):
    y = dated(100 + noise(700, 10, seed), "D")
    y.iloc[664::7] = 0
    assert_allclose(updated(RegARIMAEnsemble(), y, 658, 42).predict(7), [100] * 6 + [0], rtol=0.12)


def test_an_update_counts_further_sightings_of_a_closure():
    y = dated(100 + noise(120, 5), "MS")
    X = dated(np.isin(np.arange(121), [50, 113, 117, 120]), "MS").to_frame("shut")
    y[X.shut[:120]] = 0
    model = RegARIMAEnsemble().fit(y[:112], X)
    assert model.predict_quantiles([2], X, 0.95).iloc[0, 0] > 80
    assert model.update(y[112:], X).predict_quantiles([1], X, 0.95).iloc[0, 0] == 0


@seeds
@pytest.mark.parametrize("kind", [RegARIMAEnsemble, RegARIMASelector, RegARIMA])
def test_a_column_that_was_constant_is_taken_up(kind, seed):
    on = (np.random.default_rng(seed).random(321) < 0.2) & (np.arange(321) >= 300)
    on[[305, 320]] = True
    X, y = dated(on, "D").to_frame("promotion"), dated(100 + noise(321, 3, seed) + 50 * on, "D")
    model = updated(kind(), y[:-1], 300, 7, X)
    assert model.predict([1], X).item() == pytest.approx(150, abs=8)


def test_columns_that_updates_leave_out_are_passed_over_in_a_fresh_choice():
    X = pd.DataFrame({name: dated(noise(101, 1, i), "MS") for i, name in enumerate("ab")})
    y = (100 + 10 * X.a + noise(101, 1, 9))[:100]
    model = RegARIMAEnsemble().fit(y[:60], X)
    assert model.regressors_ == ["a"]
    model.update(y[60:], X[["a"]])
    assert model.predict([1], X[["a"]]).item() == pytest.approx(100 + 10 * X.a.iloc[-1], abs=1.5)


@seeds
@pytest.mark.parametrize(
    ("freq", "first", "later"),
    [("h", 1440, 240), ("h", 1440, 900), ("D", 500, 90), ("D", 500, 400)],
)
def test_a_new_level_is_kept_without_a_refit(freq, first, later, seed):
    n, period = first + later, 24 if freq == "h" else 7
    y = dated(100 + 20 * np.sin(2 * np.pi * np.arange(n) / period) + noise(n, 3, seed), freq)
    y.iloc[first + 5 :] += 30
    model = updated(RegARIMAEnsemble(), y, first, later, update_params=False)
    assert model.predict(4 * period)[-period:].mean() == pytest.approx(130, abs=5)


@seeds
def test_a_product_ends_and_returns_without_a_refit(seed):
    y = dated(
        np.random.default_rng(seed).poisson(3, 96) * ~np.isin(np.arange(96), range(60, 84)), "MS"
    )
    model = updated(RegARIMAEnsemble(bias_adjust=True), y[:84], 60, 6, update_params=False)
    assert model.predict(3).max() < 0.2
    assert model.simulate(3, random_state=0).mean().mean() < 0.2
    assert model.predict([-1]).item() < 0.2
    assert model.update(y[84:], update_params=False).predict([1]).item() > 1.5


@seeds
def test_a_stock_out_like_earlier_ones_is_known_without_a_refit(seed):
    y = dated(np.random.default_rng(seed).poisson(30, 300), "D")
    for start, length in (40, 6), (120, 9), (210, 7), (297, 3):
        y.iloc[start : start + length] = 0
    forecast = updated(RegARIMAEnsemble(), y, 280, 5, update_params=False).predict(21)
    assert not forecast[:2].any()
    assert_allclose(forecast[-7:], 30, atol=5)


@pytest.mark.parametrize("kind", [RegARIMAEnsemble, RegARIMASelector, RegARIMA])
@pytest.mark.parametrize(
    ("usual", "unusual"), [(None, "sale"), ("none", "sale"), (np.nan, 1.0), (5.0, 4.0)]
)
def test_a_blank_column_or_a_new_category_is_taken_up_night_by_night(kind, usual, unusual):
    on = np.isin(np.arange(111), [101, 104, 105, 108, 110])
    X = dated(0 * on, "D").to_frame().assign(x=[unusual if one else usual for one in on])[["x"]]
    if usual == 5.0:
        X.iloc[3] = np.nan
    y = dated(100 + noise(111, 3) + 50 * on, "D")
    model = updated(kind(), y[:-1], 100, 1, X)
    assert model.predict([1], X).item() == pytest.approx(150, abs=8)


def test_a_categorical_flag_can_be_kept_by_the_name_of_its_dummy():
    X = dated(np.arange(60) % 5 == 0, "MS").astype(int).astype("category").to_frame("promo")
    model = RegARIMASelector(keep=["promo[1]"]).fit(dated(noise(60, 1), "MS"), X)
    assert model.regressors_ == ["promo"]


@seeds
def test_a_product_with_earlier_stock_outs_ends_without_a_refit(seed):
    y = dated(np.random.default_rng(seed).poisson(30, 300), "D")
    y.iloc[[40, 41, 42, 120, 121]] = y.iloc[260:] = 0
    model = updated(RegARIMAEnsemble(bias_adjust=True), y, 240, 60, update_params=False)
    assert model.predict(14).max() < 1
