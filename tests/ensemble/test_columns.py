"""Regressors that have seldom moved, and regressors whose sign is given."""

import pickle

import numpy as np
import pandas as pd
import pytest

from skarima_select import (
    InputError,
    RegARIMAEnsemble,
    RegARIMASelector,
    SkarimaWarning,
    forecast_many,
)
from tests.series import dated, noise

pytestmark = pytest.mark.filterwarnings("ignore:y (has|is short)")
SHAPES = {
    "noise": lambda rng, t, n: rng.normal(size=(len(t), 3)),
    "slow": lambda rng, t, n: rng.normal(size=(len(t), 3)).cumsum(axis=0) / 4,
    "late": lambda rng, t, n: rng.lognormal(size=(len(t), 3)).clip(0, 4) * (t >= n - 10)[:, None],
}


def errors(shape, n, effect):
    """The mean error with three columns, of which the first has the effect, and without them."""
    found, t = [], np.arange(n + 26)
    for seed in range(12):
        rng = np.random.default_rng(seed)
        season = np.convolve(np.tile(rng.normal(0, 0.25, 52), 5), np.ones(3) / 3, "same")[t]
        X = pd.DataFrame(SHAPES[shape](rng, t, n), dated(t, "W").index).add_prefix("x")
        y = 100 * np.exp(
            season + 0.6 * (t % 52 == 47) + effect * X.x0 + rng.normal(0, 0.05, n + 26)
        )
        forecasts = (RegARIMAEnsemble().fit(y[:n], x).predict(26, x) for x in (X, None))
        found.append([(one / y[n:] - 1).abs().mean() for one in forecasts])
    return np.mean(found, axis=0)


@pytest.mark.filterwarnings("ignore:X's column")
@pytest.mark.parametrize("shape", SHAPES)
def test_useless_columns_cost_little_and_a_real_one_is_used(shape):
    assert np.divide(*errors(shape, 91, 0.0)) < 1.1
    assert np.divide(*errors(shape, 91, 0.25)) < 0.7


def misleading(seed, freq, n, level):
    """Sales that a promotion lifts, and that happened to rise with the price."""
    rng = np.random.default_rng(seed)
    X = dated(10 + noise(n + 6, 1, seed), freq).to_frame("price")
    X["promo"] = 1.0 * (rng.random(n + 6) < 0.3)
    y = rng.poisson(level * np.exp(0.15 * (X.price - 10) + 0.4 * X.promo))
    return pd.Series(y, X.index)[:n], X


SIGNS = {"price": -1, "promo": 1}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("freq", "n", "level"), [("MS", 60, 200), ("D", 300, 200), ("D", 300, 1)])
def test_every_member_obeys_the_signs(freq, n, level, seed):
    y, X = misleading(seed, freq, n, level)
    model = RegARIMAEnsemble(monotonic_cst=SIGNS, bias_adjust=True).fit(y[:-20], X)
    for step in range(3):
        usual, cheap, promoted = (
            model.predict_members(6, X.assign(price=price, promo=promo)).to_numpy()
            for price, promo in ((10, 0), (9, 0), (10, 1))
        )
        assert (cheap >= usual - 1e-9).all()
        assert (promoted >= usual - 1e-9).all()
        assert model.effect_table().effect.promo > 0.1 * level
        model = pickle.loads(pickle.dumps(model))
        model.update(y[-20:][: 10 * step + 10], X, update_params=bool(step))
    assert RegARIMAEnsemble().fit(y, X).effect_table().effect.price > 0


@pytest.mark.parametrize("options", [{}, {"keep": ["price"]}, {"lags": 1}, {"outliers": "auto"}])
def test_the_selector_leaves_out_a_wrong_sign(options):
    y, X = misleading(0, "MS", 60, 200)
    model = RegARIMASelector(monotonic_cst=[-1, 1], **options).fit(y, X)
    assert "price" not in model.regressors_
    assert model.params_["promo"] > 50


def test_the_pooled_member_obeys_them_too():
    series = {item: misleading(item, "MS", 48, 200) for item in range(8)}
    table = pd.concat({i: X.assign(y=y) for i, (y, X) in series.items()}, names=["unique_id", "ds"])
    table = table.reset_index()
    future = table[table.y.isna()].drop(columns="y")
    past = table.dropna().query("unique_id > 1 or (unique_id == 1 and ds > '2024-08')")
    model = RegARIMAEnsemble(pool=True, monotonic_cst=SIGNS)
    usual, cheap = (
        forecast_many(model, past, 6, future=future.assign(price=price), n_jobs=1, progress=False)
        for price in (10.0, 9.0)
    )
    assert usual.forecasts.unique_id.nunique() == 8
    assert (cheap.forecasts.forecast >= usual.forecasts.forecast - 1e-6).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cost": -1}, "'cost', which is not a column"),
        ({"price": 2}, "Give -1, 0 or 1"),
        ({"price": "down"}, "Give -1, 0 or 1"),
        ({"kind": 1}, "no order"),
        ([1], "each of X's 3 columns"),
    ],
)
def test_bad_constraints(automatic, given, message):
    y, X = misleading(0, "MS", 60, 200)
    with pytest.raises(InputError, match=message):
        automatic.set_params(monotonic_cst=given).fit(y, X.assign(kind=np.resize(list("abc"), 66)))


def test_a_price_that_is_held_within_reach_is_named():
    X = dated(10 + noise(365, 0.15), "D").to_frame("price")
    model = RegARIMAEnsemble().fit(100 * (X.price / 10) ** -2 * np.exp(noise(365, 0.2, 1)), X)
    with pytest.warns(SkarimaWarning, match="'price' is 8 .* cuts its effect short"):
        model.predict([1], np.array([[8.0]]))
