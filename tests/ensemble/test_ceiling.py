import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from skarima_select import RegARIMAEnsemble
from tests.series import dated, noise

TRUTH = 100 * expit((np.arange(60) - 24) / 7)


def adoption(seed=0):
    return dated(100 * expit((np.arange(36) - 24) / 7 + noise(36, 0.1, seed)), "MS")


@pytest.mark.parametrize("seed", range(6))
def test_a_series_that_levels_off_follows_its_curve(seed):
    forecast = RegARIMAEnsemble(ceiling=100).fit(adoption(seed)).predict(24)
    assert_allclose(forecast, TRUTH[36:], atol=3)
    assert (forecast.diff()[2:] > 0).all()
    assert forecast.max() < 100


@pytest.mark.parametrize("y", [adoption(), dated(np.minimum(97 + noise(50, 3), 100), "MS")])
def test_nothing_passes_it(automatic, y):
    model = automatic.set_params(ceiling=100, bias_adjust=True).fit(y)
    for one in model, pickle.loads(pickle.dumps(model)).update([100.0]):
        parts = one.predict_components(24)
        bounds = one.predict_quantiles(24, alpha=[0.5, 0.999])
        for values in bounds, one.simulate(24, random_state=0), parts.trend, one.predict(24):
            assert 90 < np.max(values.to_numpy()) <= 100
        assert_allclose(parts.sum(axis=1), one.predict(24))


def test_a_distant_ceiling_changes_nothing(airline):
    free, capped = (RegARIMAEnsemble(ceiling=c).fit(airline).predict(12) for c in (None, 1e4))
    assert_allclose(free, capped)


def test_data_above_it_are_refused(automatic):
    with pytest.raises(ValueError, match=r"ceiling is 50, but y is 5\d.* at \d{4}-.*Raise"):
        automatic.clone().set_params(ceiling=50).fit(adoption())
    model = automatic.set_params(ceiling=100).fit(adoption())
    before = model.predict(3)
    with pytest.raises(ValueError, match="y is 120"):
        model.update([120.0])
    assert model.predict(3).equals(before)


@pytest.mark.parametrize("seed", range(4))
def test_a_series_that_is_often_full_is_cut_off_there(seed):
    model = RegARIMAEnsemble(ceiling=100, bias_adjust=True)
    model.fit(dated(np.minimum(100 + noise(150, 8, seed), 100), "D"))
    assert model.predict([7]).item() == pytest.approx(100 - 8 * 0.399, abs=2)
    assert model.predict_interval([7], coverage=0.9).iloc[0, 0] == pytest.approx(87, abs=5)
    model.set_params(ceiling=1).fit(dated(noise(200, seed=seed) < 0.84, "D"))
    assert model.predict(7).mean() == pytest.approx(0.8, abs=0.15)
