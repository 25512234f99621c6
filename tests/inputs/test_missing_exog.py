"""Regressors as businesses keep them: blanks, codes, fixed attributes and holes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import InputError, RegARIMA, RegARIMAEnsemble, SkarimaWarning
from skarima_select.inputs.exog.columns import SourceColumn
from skarima_select.inputs.exog.missing_values import Imputation
from tests.dense import arma
from tests.forecasters import AUTOMATIC, each
from tests.series import dated, noise

model = each([*AUTOMATIC, RegARIMA()])
Y = dated(100 + noise(63, 3), "D")
SALES = np.isin(np.arange(63), [5, 16, 24, 37, 49, 62])


@pytest.mark.parametrize(
    "column",
    [
        np.where(SALES, "sale", None),
        np.where(SALES, "sale", " "),
        pd.Categorical(np.where(SALES, "sale", None)),
        pd.array(np.where(SALES, "sale", None), "string"),
        np.where(SALES, 1.0, np.nan),
        np.where(SALES, 20.0, np.nan),
        np.where(SALES, True, None),
        np.where(SALES, "a", "0"),
        [("a" if sale else "0" if day % 2 else 0) for day, sale in enumerate(SALES)],
    ],
)
def test_a_blank_or_a_code_means_no_event(model, column):
    X = pd.DataFrame({"event": column}, Y.index)
    model = pickle.loads(pickle.dumps(model.fit((Y + 50 * SALES)[:60], X)))
    assert_allclose(model.predict(3, X), [100, 100, 150], atol=5)
    assert len(model.regressors_) == 1


@pytest.mark.parametrize("values", [[0, 1, "n/a"], [2.5, 3.5, "oops"], ["1,200", "900", "-"]])
def test_numbers_with_stray_text_stay_an_error(values):
    column = [*np.resize(np.array(values[:2], object), 62), values[2]]
    with pytest.raises(InputError, match=r"'x' has .* where a number is needed"):
        RegARIMA().fit(Y, pd.DataFrame({"x": column}, Y.index))


@pytest.mark.parametrize(
    "value",
    [
        np.nan,
        None,
        "",
        pd.NaT,
        pd.Timestamp("2010"),
        pd.Period("2010"),
        pd.Timedelta(1),
        "1,200",
        "a",
    ],
)
def test_a_column_that_never_changes_is_set_aside(model, value):
    with pytest.warns(SkarimaWarning, match="set aside 'fixed") as caught:
        model.fit(Y[:60], pd.DataFrame({"fixed": value}, Y.index))
    assert len(caught) == 1
    assert_allclose(model.predict(3), 100, atol=3)
    assert np.isfinite(model.update(Y[60:]).predict(3)).all()


def test_a_gap_is_bridged_by_the_conditional_normal():
    x = arma(0, 400, [0.8])
    gaps = np.isin(np.arange(400), [0, 50, 51, 52, 398, 399])
    guess, known = Imputation.of(np.where(gaps, np.nan, x), SourceColumn("x")), x[~gaps]
    memory = 1 - np.mean(np.diff(known) ** 2) / known.var() / 2
    cov = known.var() * memory ** np.abs(np.arange(400) - np.arange(400)[:, None])
    weights = np.linalg.solve(cov[~gaps][:, ~gaps], cov[~gaps][:, gaps])
    assert_allclose(guess.values[gaps], known.mean() + (known - known.mean()) @ weights)
    left = cov[gaps][:, gaps] - cov[gaps][:, ~gaps] @ weights
    assert_allclose(guess.deviations[gaps] ** 2, left.diagonal())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("memory", [0.0, 0.98])
def test_missing_values_bias_neither_the_effect_nor_the_interval(model, memory, seed):
    x = dated(15 + 3 * arma(seed + 9, 207, [memory]), "D")
    y = 100 + 2 * x + noise(207, 1, seed)
    X = pd.DataFrame({"heat": x.mask((noise(207, 1, seed + 5) > 1) & (np.arange(207) < 200))})
    before = X.copy()
    with pytest.warns(SkarimaWarning, match=r"'heat' has \d+ blanks, first at 2021") as caught:
        model.fit(y[:200], X)
    assert len(caught) == 1
    assert_allclose(model.predict(7, X), 100 + 2 * x[200:], atol=1.5)
    assert np.ptp(model.predict_interval(1, X, 0.95).to_numpy()) < 1.4 * 3.92
    assert model.observed().equals(y[:200].rename(model.observed().name))
    assert X.equals(before)


def test_a_price_that_is_blank_before_a_launch():
    price = dated(np.r_[np.full(100, np.nan), 5 + noise(67, 0.5, 1)], "D")
    signal = (200 - 20 * price).fillna(0)
    y, X = (signal + noise(167, 2) * (signal > 0))[:160], price.to_frame("price")
    with pytest.warns(SkarimaWarning, match="'price' has 100 blanks"):
        model = RegARIMAEnsemble().fit(y, X)
    assert_allclose(model.predict(7, X), signal[160:], atol=4)


def test_blanks_and_new_levels_in_an_update(model):
    X = pd.DataFrame(
        {"price": 5 + noise(63, 1, 1), "event": np.where(SALES, "sale", "no")}, Y.index
    )
    y, later = Y + 50 * SALES - 10 * (X.price - 5), X.copy()
    later.iloc[56] = np.nan, "fair"
    with pytest.warns(SkarimaWarning, match=r"'price' has 1 blank.*'event' has 1 unseen level"):
        model.fit(y[:55], X).update(y[55:60], later, update_params=False)
    assert_allclose(model.predict(3, X), y[60:], atol=10)
    with pytest.warns(SkarimaWarning, match=r"'price' has 1 blank"):
        model.fit(y[:55], X).update(y[55:60], later)
    assert "fair" in model.fitted_model().sample.columns.sources[1].levels
    assert_allclose(model.predict(3, X), y[60:], atol=10)


@pytest.mark.parametrize("hole", ["row", "blank", "level"])
def test_a_hole_in_the_future_widens_its_step_alone(model, hole):
    promo = dated(np.random.default_rng(1).integers(0, 2, 67), "D")
    X = pd.DataFrame({"promo": promo.map({0: "off", 1: "on"}) if hole == "level" else 1.0 * promo})
    model.fit((100 + 30 * promo + noise(67, 3))[:60], X)
    whole, future = model.predict_interval(7, X).to_numpy(), X[60:].copy()
    future.iloc[3] = "new" if hole == "level" else np.nan
    future = future.dropna() if hole == "row" else future
    with pytest.warns(SkarimaWarning, match=r"'promo' has 1 .*, first at 2021-03-08") as caught:
        found = model.predict_interval(7, future).to_numpy()
    assert len(caught) == 1
    assert_allclose(np.delete(found, 3, axis=0), np.delete(whole, 3, axis=0), rtol=1e-6)
    assert found[3, 0] < 100 < 130 < found[3, 1]
    with pytest.warns(SkarimaWarning):
        paths = model.simulate(7, future, random_state=0)
    assert paths.iloc[3].std() > 3 * paths.iloc[2].std()


@pytest.mark.parametrize("blanks", [1, 2])
def test_a_blank_first_step_is_filled_whatever_the_horizon(model, blanks):
    X = pd.DataFrame({"visits": noise(63, seed=1)}, Y.index)
    model.fit((Y + 20 * X.visits)[:60], X)
    X.iloc[60 : 60 + blanks] = np.nan
    with pytest.warns(SkarimaWarning, match="'visits' has . blank"):
        short, long = model.predict(blanks, X), model.predict(3, X)
    assert_allclose(short, long[:blanks], atol=1)


def test_a_hole_in_the_future_with_count_members():
    promo = dated(1.0 * (noise(107, seed=1) > 0), "D").to_frame("promo")
    y = pd.Series(np.random.default_rng(0).poisson(0.2 + 3 * promo.promo), promo.index)
    model = RegARIMAEnsemble(bias_adjust=True).fit(y[:100], promo)
    promo.iloc[102] = np.nan
    with pytest.warns(SkarimaWarning):
        mean, paths = model.predict([3], promo[100:]).item(), model.simulate(7, promo, 4000, 0)
    assert 0.6 < mean < 2.8
    assert paths.iloc[2].mean() == pytest.approx(mean, rel=0.15)


def test_a_future_that_is_wholly_absent_names_past_only(model):
    X = pd.DataFrame({"visits": noise(63, seed=1)}, Y.index)
    model.fit((Y + 20 * X.visits)[:60], X)
    for future in (
        None,
        X[:60],
        X.where(X.index.to_series() < X.index[60], axis=0),
        X.set_axis(["a"], axis=1),
    ):
        with pytest.raises(InputError, match=r"'visits'.*past_only"):
            model.predict(3, future)
