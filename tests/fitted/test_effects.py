import numpy as np
import pandas as pd
import pytest

from skarima_select import ARMAX, InputError, RegARIMA, RegARIMAEnsemble, RegARIMASelector
from tests.dense import arma
from tests.series import dated


def shop(seed, freq="MS", n=96):
    rng = np.random.default_rng(seed)
    X = dated(1.0 * (rng.random(n + 12) < 0.3), freq).to_frame("promo")
    X = X.assign(price=10 + arma(seed, n + 12, [0.5]), noise=rng.normal(size=n + 12))
    y = 100 * np.exp(0.2 * X.promo - 0.1 * (X.price - 10) + 0.04 * arma(seed + 50, n + 12, [0.5]))
    return y[:n], X[:n], X[n:]


@pytest.mark.parametrize("covariance", ["observed", "hac"])
def test_for_a_linear_model_it_is_the_coefficient(covariance):
    y, X, future = shop(0)
    model = RegARIMA(order=(1, 0, 0), covariance=covariance).fit(y, X)
    expected = model.coef_table(0.9).loc[X.columns, ["estimate", "lower", "upper"]]
    for given in None, future, X, future.to_numpy():
        np.testing.assert_allclose(model.effect_table(given, 0.9), expected, rtol=1e-6)


def test_a_rational_lag_builds_up_over_the_steps():
    y, X, future = shop(0)
    model = ARMAX(denominator=1).fit(y, X)
    expected = model.impulse_response_table(11, cumulative=True).xs(11, level="lag")
    found = model.effect_table(future)
    mean = model.impulse_response(11).cumsum().mean()
    np.testing.assert_allclose(found.effect, mean, rtol=1e-6)
    np.testing.assert_allclose(
        (found.upper - found.effect)[:2], 1.96 * expected.stderr[:2], rtol=0.2
    )


@pytest.mark.parametrize(("freq", "n"), [("MS", 96), ("D", 300)])
@pytest.mark.parametrize("model", [RegARIMAEnsemble(), RegARIMASelector(box_cox=0)])
def test_it_is_the_change_in_the_forecasts(model, freq, n):
    covered = []
    for seed in range(6):
        y, X, future = shop(seed, freq, n)
        table = model.fit(y, X).effect_table(future)
        on, off = (model.predict(12, future.assign(promo=flag)).mean() for flag in (1, 0))
        assert table.effect.promo == pytest.approx(on - off)
        base = 100 * np.exp(-0.1 * (future.price - 10))
        truth = [np.expm1(0.2) * base.mean(), -0.1 * (base * np.exp(0.2 * future.promo)).mean(), 0]
        covered += list((table.lower < truth) & (truth < table.upper))
        assert (table.upper - table.lower).max() < 8
    assert np.mean(covered) > 0.8


@pytest.mark.parametrize("model", [ARMAX(delay=2, numerator=1), RegARIMASelector(lags=2)])
def test_lags_count_with_their_column(model):
    y, X, future = shop(0)
    y = y + 5 * X.price.shift(2).fillna(10)
    on, off = (model.fit(y, X).predict(12, future.assign(price=future.price + k)) for k in (1, 0))
    assert model.effect_table(future).effect.price == pytest.approx((on - off).mean())


def test_the_summary_shows_the_whole_ensembles_effect():
    model = RegARIMAEnsemble().fit(*shop(1)[:2])
    row = model.summary().split("Effects on y")[1].split("promo")[1].split()[:3]
    np.testing.assert_allclose(np.array(row, float), model.effect_table().loc["promo"], rtol=1e-3)


def test_without_regressors_it_is_empty(airline):
    model = RegARIMA().fit(airline)
    assert model.effect_table().shape == (0, 3)
    with pytest.raises(InputError, match="coverage"):
        model.effect_table(coverage=95)


def test_counts_categories_and_closures():
    covered = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        X = dated(pd.Categorical(rng.choice(list("abc"), 400)), "D").to_frame("kind")
        X["shut"] = rng.random(400) < 0.1
        y = rng.poisson(np.where(X.kind == "b", 2.0, 0.5)) * ~X.shut
        table = RegARIMAEnsemble(sp=7).fit(y, X).effect_table(X.assign(shut=False))
        covered.append(pd.Series([1.5, 0]).between(*table[["lower", "upper"]][:2].to_numpy().T))
        assert table.effect["shut"] < -0.3
    assert np.mean(covered) >= 0.85
