"""`FittedModel` lives without an estimator, and every interface gives its forecasts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skarima_select as sk
from skarima_select.fitted import forecast
from skarima_select.fitted.model import FittedModel
from tests.panels import H, shops, split

STEPS = np.arange(1, 4)


def long_table(y, X):
    return X.assign(unique_id="a", ds=y.index, y=y)


def test_it_forecasts_and_updates_as_its_estimator_does(forecaster, uschange):
    y, X = uschange
    first = FittedModel.fit(forecaster.make_fitter(), y[:160], X)
    before = first.forecast(159 + STEPS, X).points()
    assert_array_equal(before, forecaster.fit(y[:160], X).predict(3, X))
    for reestimate in False, True:
        later = first.update(y[160:170], X, reestimate)
        expected = forecaster.clone().fit(y[:160], X).update(y[160:170], X, reestimate)
        assert_array_equal(later.forecast(169 + STEPS, X).points(), expected.predict(3, X))
    assert_array_equal(first.forecast(159 + STEPS, X).points(), before)


def test_it_cannot_be_changed(airline):
    model = sk.RegARIMA().fit(airline).fitted_model()
    for target, name in (model, "sample"), (model.fitter, "order"):
        with pytest.raises(AttributeError):
            setattr(target, name, None)


def test_an_argument_that_is_set_after_the_fit_still_counts(airline):
    model = sk.RegARIMA(order=(0, 1, 1), box_cox=0).fit(airline)
    model.bias_adjust = True
    assert_array_equal(model.predict(3), model.clone().fit(airline).predict(3))


@pytest.mark.parametrize(
    "model",
    [
        sk.RegARIMAEnsemble(),
        sk.RegARIMAEnsemble(bias_adjust=True),
        sk.RegARIMASelector(box_cox=0, intervals="calibrated", bias_adjust=True),
    ],
)
def test_a_table_gives_the_same_numbers_from_one_distribution(model, airline, monkeypatch):
    fitted = model.clone().fit(airline)
    expected = np.column_stack([fitted.predict(3), fitted.predict_interval(3, coverage=0.8)])
    calls, original = [], forecast.points
    monkeypatch.setattr(forecast, "points", lambda *a: calls.append(1) or original(*a))
    table = long_table(airline, pd.DataFrame(index=airline.index))
    found = sk.forecast_many(model, table, 3, coverage=0.8, n_jobs=1).forecasts
    assert_allclose(found[["forecast", "lower_80", "upper_80"]], expected, rtol=1e-12)
    assert len(calls) == isinstance(model, sk.RegARIMASelector)


class Doubled(sk.RegARIMAEnsemble):
    def predict(self, fh=None, X=None):
        return 2 * super().predict(fh, X)

    def describe(self):
        return "doubled"


class Capped(sk.RegARIMA):
    def fit(self, y, X=None, fh=None):
        return super().fit(y.clip(upper=0.5), X, fh)

    def update(self, y, X=None, update_params=True):
        return super().update(y.clip(upper=0.5), X, update_params)

    def predict_interval(self, fh=None, X=None, coverage=0.9):
        return super().predict_interval(fh, X, coverage).round()


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
def test_a_pooled_table_obeys_a_subclass():
    data, future, _ = split(shops(0, 4))
    options = {"future": future, "id_col": ["family", "item"], "coverage": 0.8, "n_jobs": 1}
    plain, doubled = (
        sk.forecast_many(kind(pool=["family"]), data, H, **options)
        for kind in (sk.RegARIMAEnsemble, Doubled)
    )
    assert_allclose(doubled.forecasts.forecast, 2 * plain.forecasts.forecast)
    assert_allclose(doubled.forecasts.upper_80, plain.forecasts.upper_80)
    assert set(doubled.models.model) == {"doubled"}


@pytest.mark.parametrize("refit", [True, False])
def test_cross_validation_obeys_a_subclass(refit, uschange):
    y, X = uschange
    options = {"n_windows": 2, "refit": refit, "coverage": 0.8, "n_jobs": 1}
    found, expected = (
        sk.cross_validate_many(kind(order=(1, 0, 0)), long_table(values, X), 3, **options).forecasts
        for kind, values in ((Capped, y), (sk.RegARIMA, y.clip(upper=0.5)))
    )
    assert_allclose(found.forecast, expected.forecast)
    assert_allclose(found.upper_80, expected.upper_80.round())


def test_a_subclass_is_given_the_grid_of_its_table():
    months = pd.date_range("2020", periods=30, freq="MS")
    table = pd.DataFrame({"unique_id": ["old"] * 29 + ["new"], "ds": months, "y": 5.0})
    found = sk.forecast_many(Doubled(), table, 1, n_jobs=1).forecasts.set_index("unique_id")
    assert (found.ds["new"], found.forecast["new"]) == (pd.Timestamp("2022-07"), pytest.approx(10))
