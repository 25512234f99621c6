"""A source that the library has never heard of, added as docs/architecture.md describes."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from skarima_select import FormatError, RegARIMAEnsemble
from skarima_select.ensemble import sources
from skarima_select.ensemble.sources.base import Proposal, ProposedMember, Source
from skarima_select.model.forecasting.member import Normal
from skarima_select.model.spec import Spec
from tests.series import noise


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
        means = np.array([np.nanmean(task.data.y[i::17]) for i in range(17)])
        return Proposal.of([Cycle(means)], np.ones(1), task.data)


@pytest.mark.parametrize("X", [None, pd.DataFrame({"x": noise(140, seed=2)})])
def test_a_new_source_works_throughout(X, request):
    request.addfinalizer(lambda: sources.SOURCES.pop("cycles", None))
    sources.register(Cycles())
    truth = np.resize(100 + noise(17, 10), 140)
    y = pd.Series(truth + noise(140, seed=1))
    model = RegARIMAEnsemble(sp=1).fit(y[:110], X)
    model.update(y[110:120], X).update(y[120:130], X, update_params=False)
    assert "kind: cycles 100%" in model.summary()
    assert model.describe().endswith("a cycle of 17")
    assert model.forecast_history(1, 125).errors.abs().max(axis=None) < 4
    saved = pickle.dumps(model)
    assert pickle.loads(saved).predict(10, X).tolist() == pytest.approx(truth[130:], abs=2)
    assert model.simulate(10, X).mean(axis=1).tolist() == pytest.approx(truth[130:], abs=2)
    del sources.SOURCES["cycles"]
    with pytest.raises(FormatError, match="Register the source"):
        pickle.loads(saved)
