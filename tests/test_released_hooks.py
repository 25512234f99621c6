"""Programs that extend the library as the architecture page of release 0.3 described."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from skarima_select.ensemble.sources.base import Proposal, ProposedMember, Source
from skarima_select.ensemble.treatments import QUESTIONS
from skarima_select.ensemble.treatments.base import Hypothesis
from skarima_select.estimators.base.direct import DirectFit

from skarima_select import RegARIMA, RegARIMAEnsemble, RegARIMASelector, forecast_many
from skarima_select.ensemble import combination, sources
from skarima_select.estimators.base import file_format
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.model.estimate import estimate
from skarima_select.model.forecasting.member import Normal
from skarima_select.model.forecasting.mixture import Treatment
from skarima_select.model.spec import Factor, Spec
from skarima_select.selection.table import Choice
from tests.series import dated, noise


@dataclass(frozen=True)
class Cycle(ProposedMember):
    means: np.ndarray
    spec = Spec(title="a cycle of 17")

    def distribution(self, data, positions, request):
        return [Normal(1.0, self.means[positions % 17], np.ones(len(positions)))]

    def paths(self, data, positions, request, draw):
        return draw.rng.normal(self.means[positions % 17], 1, (draw.n_paths, len(positions)))


class Cycles(Source):
    name, records = "cycles", {"member.cycle": Cycle}

    def propose(self, task):
        assert task.loan is None
        means = np.array([np.nanmean(task.data.y[i::17]) for i in range(17)])
        return Proposal.of([Cycle(means)], np.ones(1), task.data)


def test_a_source():
    sources.register(Cycles())
    truth = np.resize(100 + noise(17, 10), 140)
    y = pd.Series(truth + noise(140, seed=1))
    model = RegARIMAEnsemble(sp=1).fit(y[:110])
    model.update(y[110:120]).update(y[120:130], update_params=False)
    assert "cycles" in sources.SOURCES
    assert [one.source for one in model.fitted_state().choice.mixture.readings] == ["cycles"]
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(10), truth[130:], atol=2)


@dataclass(frozen=True)
class Tripled(Treatment):
    def applied(self, data):
        return data._replace(y=3 * data.y)

    def way_back(self, data, positions):
        def back(piece):
            share, means, deviations, scale = piece
            factor = 3.0 ** -(1 if scale.power is None else scale.power)
            scale = scale._replace(pivot=scale.pivot / 3)
            return [Normal(share, factor * means, factor * deviations, scale)]

        return back

    def restored(self, forecasts, origins, leads):
        return forecasts / 3


@pytest.mark.parametrize("mean", [2, 300])
def test_a_treatment(mean, monkeypatch):
    def question(task, pilot):
        assert pilot().members
        return [Hypothesis(Tripled(), 1.0), Hypothesis(None)]

    y = dated(np.random.default_rng(0).poisson(mean, 60), "MS")
    expected = RegARIMAEnsemble(bias_adjust=True).fit(y).predict(3)
    monkeypatch.setitem(file_format.RECORDS, "treatment.tripled", Tripled)
    combination.QUESTIONS = (*QUESTIONS, question)
    saved = pickle.dumps(RegARIMAEnsemble(bias_adjust=True).fit(y))
    assert b"Tripled" not in saved
    model = pickle.loads(saved)
    assert any(Tripled() in one.treatments for one in model.fitted_state().choice.mixture.readings)
    assert_allclose(model.predict(3), expected, rtol=0.02)


class Walk(Forecaster):
    def _chooser(self, sample):
        return lambda data: Choice.of(estimate(Spec((Factor(0, 1, 0),)), data), ())


class Counted(RegARIMASelector):
    calls = 0

    def _chooser(self, sample):
        Counted.calls += 1
        return super()._chooser(sample)


def test_a_forecaster_that_supplies_a_chooser(airline):
    model = pickle.loads(pickle.dumps(Walk().fit(airline[:100]))).update(airline[100:])
    assert_allclose(model.predict(2), airline.iloc[-1])
    table = pd.DataFrame({"unique_id": 1, "ds": airline.index, "y": airline.to_numpy()})
    assert_allclose(forecast_many(Walk(), table, 2, n_jobs=1).forecasts.forecast, airline.iloc[-1])
    assert Counted().fit(airline).describe() == RegARIMASelector().fit(airline).describe()
    assert Counted.calls == 1


def test_direct_fit_and_history_through(airline):
    model = RegARIMA(order=(0, 1, 1))
    direct = DirectFit(model, airline[:100], None, None)
    direct.take_in(airline[100:120], None)
    model.fit(airline[:100]).update(airline[100:120], update_params=False)
    assert_allclose(direct.forecast(np.array([1, 2]), None, [])[:, 0], model.predict(2))
    history = model.history_through(airline[120:], None, 1, "none", {})
    assert history.actual.tolist() == airline[120:].tolist()
