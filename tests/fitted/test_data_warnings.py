"""A forecast from regressors that the past cannot tell apart comes with a warning."""

import warnings

import numpy as np
import pandas as pd
import pytest

from skarima_select import RegARIMA, RegARIMAEnsemble, SkarimaWarning
from tests.series import noise

WEEKS = pd.date_range("2022-01-03", periods=103, freq="W-MON")


def promoted(seed):
    """Sales that follow the price, which a promotion always cuts by about a fifth."""
    rng = np.random.default_rng(seed)
    promo = 1.0 * (rng.random(103) < 0.15)
    X = pd.DataFrame({"promo": promo, "price": 5 - promo + rng.normal(0, 0.01, 103)}, WEEKS)
    return (9000 * X["price"] ** -2.5 * rng.lognormal(0, 0.07, 103))[:100], X


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", [RegARIMA(), RegARIMAEnsemble()], ids=["one", "ensemble"])
def test_a_price_that_leaves_its_promotion_is_named(model, seed):
    y, X = promoted(seed)
    model = model.clone().fit(y, X)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model.predict(3, X)
    X.iloc[101] = 0.0, 4.2
    with pytest.warns(SkarimaWarning, match="'promo' and 'price' .* part at 2023-12-11"):
        model.predict(3, X)


def test_trends_that_part_slowly_are_not():
    t = np.arange(200.0, 360)
    X = pd.DataFrame({"t": t, "square": t**2})
    y = pd.Series(t + np.random.default_rng(0).normal(size=160))[:120]
    assert np.corrcoef(X[:120].T)[0, 1] > 0.99
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        RegARIMA().fit(y, X).predict(40, X)


def test_a_used_column_that_has_lately_been_constant_gives_no_overflow():
    X = pd.DataFrame({"a": np.r_[np.arange(50) % 3, np.full(2050, 0.3), 1.0], "b": noise(2101, 1)})
    model = RegARIMA().fit((5 * X.a + X.b + noise(2101, 0.1, 1))[:-1], X)
    assert model.predict([1], X).item() == pytest.approx(5 + X.b.iloc[-1], abs=0.2)
