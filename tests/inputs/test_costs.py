"""Unseen levels and long lumpy series: the plain computation's answers, with less work."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import RegARIMA, RegARIMAEnsemble, SkarimaWarning
from skarima_select.ensemble.models.counts.common import fading
from skarima_select.ensemble.models.counts.empirical import MEMORY, EmpiricalMember
from skarima_select.ensemble.models.ridge.member import RidgeMember
from skarima_select.fitted import forecast
from skarima_select.model.forecasting.member import Request
from skarima_select.model.forecasting.regarima_member import RegArimaMember
from skarima_select.model.spec import Data, Spec


@pytest.mark.parametrize("model", [RegARIMA(order=(1, 0, 0)), RegARIMAEnsemble()])
def test_an_unseen_level_needs_no_regression_for_each_known_one(model, monkeypatch):
    rng = np.random.default_rng(0)
    codes = rng.integers(8, size=127)
    X = pd.DataFrame({"kind": [f"k{code}" for code in codes]})
    model.fit(pd.Series(rng.normal(100, 5, 120) + 9 * codes[:120]), X[:120])
    X.iloc[123] = "new"
    with monkeypatch.context() as patch:
        for kind in RidgeMember, RegArimaMember:
            patch.setattr(kind, "regression", None)
        with pytest.warns(SkarimaWarning, match="unseen level"):
            found = model.predict_interval(7, X)
    for kind in RidgeMember, RegArimaMember:
        monkeypatch.setattr(kind, "column_effects", lambda *_: None)
    with pytest.warns(SkarimaWarning, match="unseen level"):
        assert_allclose(found, model.predict_interval(7, X), rtol=1e-9)


def lumpy(n):
    rng = np.random.default_rng(0)
    return (rng.random(n) < 0.4) * rng.lognormal(2, 1, n)


@pytest.mark.parametrize(("life", "period", "columns"), [(5.0, 1, ()), (900.0, 24, (0,))])
@pytest.mark.parametrize("first", [-2, 6100, 8900])
def test_a_block_of_positions_equals_each_by_itself(life, period, columns, first):
    y, X = lumpy(9000), np.random.default_rng(1).normal(size=(9200, 1))
    y[:3] = y[150:6150] = np.nan
    member, data = EmpiricalMember(Spec(columns=columns), life, period, 0.5), Data(y, X)
    positions = np.arange(first, first + 220)
    (found,) = member.distribution(data, positions, Request())
    for at, masses in list(zip(positions[:, None], found.masses, strict=True))[::7]:
        if not len(past := np.flatnonzero(~np.isnan(y[: max(at[0], 0)]))[-MEMORY:]):
            assert np.isnan(masses).all()
            continue
        weights = member.weights(data, past, at, at)[0] * fading(y[past] > 0, life)[-1]
        expected = np.bincount(np.searchsorted(found.values, y[past]), weights, len(masses))
        expected[0] = 1 - expected[1:].sum()
        assert_allclose(masses, expected, atol=1e-12)


def test_residuals_hold_a_bounded_table_of_masses(monkeypatch):
    model = RegARIMAEnsemble(bias_adjust=True).fit(pd.Series(lumpy(200)))
    model.update(pd.Series(lumpy(3600))[200:], update_params=False)
    shapes, plain = [], EmpiricalMember.distribution

    def recorded(*arguments):
        shapes.append((found := plain(*arguments))[0].masses.shape)
        return found

    monkeypatch.setattr(EmpiricalMember, "distribution", recorded)
    found = model.predict_residuals()
    assert (np.max(shapes, axis=0) <= [500, 0.45 * (MEMORY + 500)]).all()
    monkeypatch.setattr(forecast, "_STEPS_AT_ONCE", 10**6)
    assert_allclose(found, model.predict_residuals(), atol=1e-9)
