"""The series of an sktime panel are matched by key, and may come and go."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import (
    APESelector,
    InputError,
    RegARIMA,
    RegARIMAEnsemble,
    RegARIMASelector,
    SkarimaWarning,
)
from tests.series import dated, noise

pytestmark = pytest.mark.filterwarnings("ignore:.*(is short|too few for a season|has 1 )")
LEVELS = {"jam": 50, "oil": 200, "tea": 20}


def panel(names, first, stop):
    series = {
        n: dated(LEVELS[n] * (1 + noise(48, 0.02, LEVELS[n])), "MS")[first:stop] for n in names
    }
    return pd.concat(series, names=["item", "time"]).to_frame("y")


@pytest.mark.parametrize(
    "model",
    [
        RegARIMAEnsemble(),
        RegARIMAEnsemble(pool=True),
        RegARIMASelector(),
        APESelector({"mean": RegARIMA(), "walk": RegARIMA(order=(0, 1, 0), constant=False)}),
    ],
)
def test_items_come_and_go(model):
    model.fit(panel(["jam", "oil"], 0, 36))
    model.update(pd.concat([panel(["tea"], 28, 38), panel(["oil"], 36, 38)]))
    for one in model, pickle.loads(pickle.dumps(model)):
        found = one.predict([1]).y
        assert_allclose(found.droplevel("time")[list(LEVELS)], list(LEVELS.values()), rtol=0.1)
        assert found["jam"].index < found["oil"].index == found["tea"].index
        assert one.predict_interval([1]).index.equals(found.index)


def test_x_is_matched_by_key_and_an_ended_item_needs_none():
    X = panel(LEVELS, 0, 48).rename(columns={"y": "x"})
    y = (3 * X.x + noise(144, 0.01)).to_frame("y")
    times = X.index.get_level_values("time").unique()
    model = RegARIMA().fit(y.loc[["oil", "tea"], times[:36], :].sort_index(), X)
    model.update(y.loc[["tea"], times[36:40], :], X)
    found = model.predict([1], X.drop(index="oil"))
    assert found.index.tolist() == [("tea", times[40])]
    assert_allclose(found, y.loc[found.index], atol=0.1)
    with pytest.raises(InputError, match="In the series 'tea'"):
        model.predict([1], X.drop(index="tea"))
    with pytest.raises(InputError, match="no rows for the series 'jam'"):
        RegARIMA().fit(y, X.drop(index="jam"))


def test_columns_of_y_are_matched_by_name():
    y = panel(["jam", "oil"], 0, 40).y.unstack(0)
    model = RegARIMA().fit(y[:36]).update(y[36:][["oil", "jam"]])
    assert_allclose(model.predict([1])[["jam", "oil"]], [[50, 200]], rtol=0.05)
    with pytest.raises(InputError, match="fit saw"):
        model.update(y[36:].rename(columns={"oil": "tea"}))


def test_a_failed_update_leaves_every_series_as_it_was():
    model = RegARIMA(box_cox=0).fit(panel(["jam", "oil"], 0, 36))
    before, later = model.predict(2), panel(LEVELS, 30, 40)
    later.iloc[-1] = -1
    with pytest.raises(InputError, match="In the series 'tea'"):
        model.update(later)
    assert model.predict(2).equals(before)


def test_keys_that_are_all_new_are_reported():
    model = RegARIMA().fit(panel(["jam", "oil"], 0, 36))
    with pytest.warns(SkarimaWarning, match="all are taken as new"):
        model.update(panel(["tea"], 0, 40))


@pytest.mark.filterwarnings("ignore:y's index skips 1 time")
@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("pool", [True, False])
def test_a_young_series_has_its_panels_step(count, pool):
    young = panel(["tea"], 0, 36)[-3::2][-count:]
    model = RegARIMAEnsemble(pool=pool).fit(pd.concat([panel(["jam", "oil"], 0, 36), young]))
    assert model.predict(2).y["tea"].index.equals(model.predict(2).y["jam"].index)


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
def test_a_panel_does_not_shape_a_later_fit():
    season = 100 * np.exp(0.6 * np.sin(np.arange(48) * np.pi / 6))
    y = pd.concat({i: dated(season + noise(48, 2, i), "MS") for i in range(6)}).to_frame("y")
    flat, fitted = dated(100 + noise(48, 1), "MS")[-4:], RegARIMAEnsemble(pool=True).fit(y)
    expected = RegARIMAEnsemble().fit(flat).predict(3)
    copies = [pickle.loads(pickle.dumps(fitted)) for _ in range(3)]
    assert copies[0].shared_effects_.equals(fitted.shared_effects_)
    member = fitted.forecasters_.iloc[0, 0]
    for model in copies[0], copies[1].reset(), copies[2].set_params(pool=False), fitted, member:
        assert model.fit(flat).predict(3).equals(expected)
