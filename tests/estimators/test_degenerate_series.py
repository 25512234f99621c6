"""Series that are degenerate, tiny or oddly scaled."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skarima_select import RegARIMA, SkarimaError
from tests.dense import arma
from tests.forecasters import ALL

pytestmark = pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")


def assert_sound(model, steps=14, X=None):
    quantiles = model.predict_quantiles(steps, X, alpha=[0.025, 0.1, 0.5, 0.9, 0.975]).to_numpy()
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles) >= 0).all()
    assert np.isfinite(model.predict(steps, X)).all()
    assert model.describe() in model.summary()


@pytest.mark.parametrize("value", [0.0, 7.5, -3e-9, 1e12])
def test_a_constant_forecasts_itself(forecaster, value):
    model = forecaster.fit(pd.Series(np.full(40, value)))
    assert_allclose(model.predict(5), value, rtol=1e-9, atol=1e-11 * (value == 0))
    assert_sound(model)


def test_a_line_continues(automatic):
    model = automatic.fit(pd.Series(np.arange(1, 101)))
    assert_allclose(model.predict(5), np.arange(101, 106))
    assert_sound(model)


def test_an_exact_season_repeats(automatic):
    model = automatic.set_params(sp=4).fit(pd.Series(np.tile([3.0, 1, 4, 1.5], 10)))
    assert_allclose(model.predict(4), [3, 1, 4, 1.5])


def test_regressors_that_explain_everything(forecaster):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["a", "b"])
    y = 5 + 2 * X.a - X.b
    model = forecaster.fit(y[:50], X)
    assert_allclose(model.predict(10, X), y[50:])
    assert_sound(model, 10, X)


@pytest.mark.parametrize("n", range(1, 37))
def test_every_short_length_works(automatic, airline, n):
    model = automatic.fit(airline[:n])
    assert_sound(model)
    assert model.predict(12).between(50, 500).all()


@pytest.mark.parametrize("factor", [1e-9, 1e12])
@pytest.mark.parametrize("box_cox", [None, 0, 0.5])
def test_the_units_of_y_change_nothing(automatic, airline, factor, box_cox):
    plain, scaled = (
        automatic.clone().set_params(box_cox=box_cox).fit(airline * f) for f in (1, factor)
    )
    assert scaled.describe() == plain.describe()
    assert_allclose(scaled.predict_interval(12) / factor, plain.predict_interval(12), rtol=1e-5)


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_the_units_of_x_change_nothing(forecaster, uschange, factor):
    y, X = uschange
    other = X.assign(Income=X.Income * factor)
    plain, scaled = forecaster.clone().fit(y[:-4], X), forecaster.fit(y[:-4], other)
    assert scaled.describe() == plain.describe()
    assert_allclose(scaled.predict_interval(4, other), plain.predict_interval(4, X), atol=1e-5)


def test_a_huge_level_costs_no_accuracy():
    y = arma(0, 100, [0.6])
    near, far = (RegARIMA(order=(1, 0, 1)).fit(y + level).params_[:2] for level in (0, 1e9))
    assert_allclose(far, near, atol=1e-4)


values = st.one_of(
    st.floats(allow_infinity=False, allow_nan=False),
    st.floats(-10, 10),
    st.sampled_from([0.0, 1.0, np.nan]),
)
shapes = st.sampled_from([np.array, np.cumsum, np.sort, np.abs, lambda v: np.tile(v, 4)])


@pytest.mark.parametrize("template", ALL, ids=lambda f: type(f).__name__)
@settings(max_examples=120)
@given(
    items=st.one_of(
        *(st.lists(v, min_size=1, max_size=40) for v in (values, st.floats(0.01, 1e6)))
    ),
    shape=shapes,
    freq=st.sampled_from(["Y", "Q"]),
    box_cox=st.sampled_from([None, None, 0, -1, "auto"]),
)
def test_any_series_gives_sound_intervals_or_our_error(template, items, shape, freq, box_cox):
    with np.errstate(all="ignore"):
        y = shape(items)
    model = template.clone().set_params(box_cox=box_cox)
    try:
        model.fit(pd.Series(y, pd.period_range("2000", periods=len(y), freq=freq)))
    except SkarimaError:
        assert not model.is_fitted
    else:
        assert_sound(model)
