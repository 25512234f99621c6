import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skarima_select import RegARIMAEnsemble, SkarimaWarning, plot_members
from skarima_select.model.estimate import estimate
from skarima_select.model.forecasting.mixture import Mixture, MixtureComponent
from skarima_select.model.forecasting.predictive import predictive
from skarima_select.model.forecasting.regarima_member import RegArimaMember
from skarima_select.model.spec import Data, Factor, Spec
from tests.dense import arma

LEVELS = [0.025, 0.25, 0.5, 0.9]


def mixed(fits, weights):
    return Mixture((MixtureComponent(tuple(map(RegArimaMember, fits)), weights, "linear"),))


def test_quantiles_and_moments_are_those_of_the_mixture():
    y = np.exp(0.2 * arma(0, 40).cumsum())
    data, walk = Data.of(y), (Factor(0, 1, 0),)
    unlogged, logged = (estimate(Spec(walk, box_cox=power), data) for power in (None, 0.0))
    distribution = predictive(mixed((unlogged, logged), (0.6, 0.4)), data, np.array([43]))
    a, b = stats.norm(y[-1], 2 * unlogged.sigma), stats.lognorm(2 * logged.sigma, scale=y[-1])
    points = distribution.quantiles(LEVELS)[:, 0]
    assert_allclose(0.6 * a.cdf(points) + 0.4 * b.cdf(points), LEVELS, atol=1e-9)
    mean, square = (0.6 * a.moment(k) + 0.4 * b.moment(k) for k in (1, 2))
    assert_allclose(np.ravel(distribution.mean_and_variance()), [mean, square - mean**2], rtol=1e-5)


def test_an_exploding_member_carries_nothing_away():
    data = Data.of(100 + 10 * arma(0, 30))
    calm, explosive = (
        estimate(Spec(constant=True), data),
        estimate(Spec((Factor(0, 2, 0),), box_cox=0.0), data),
    )
    distribution = predictive(mixed((calm, explosive), (0.9, 0.1)), data, np.array([500]))
    assert distribution.median() == pytest.approx(100, abs=5)
    assert distribution.mean_and_variance()[0] < 150
    assert distribution.quantiles([0.999]) < 1000


def test_paths_quantiles_and_variance_agree(airline):
    model = RegARIMAEnsemble().fit(airline)
    paths = model.simulate([1, 18], n_paths=40_000, random_state=0)
    quantiles = model.predict_quantiles([1, 18], alpha=LEVELS)
    assert_allclose(paths.quantile(LEVELS, axis=1).T, quantiles, rtol=0.005)
    assert_allclose(paths.var(axis=1), model.predict_var([1, 18]).iloc[:, 0], rtol=0.05)
    assert_allclose(model.predict([1, 18]), quantiles.iloc[:, 2])


def test_a_positive_series_stays_non_negative_unless_told():
    y = pd.Series(np.linspace(50, 2, 30) + 0.5 * arma(0, 30))
    model = RegARIMAEnsemble().fit(y)
    assert (
        model.predict_interval(20).min(axis=None)
        == model.simulate(20, random_state=0).min(axis=None)
        == 0
    )
    assert RegARIMAEnsemble(nonnegative=False).fit(y).predict([20]).item() < 0
    assert model.update([-1.0, -3.0]).predict([5]).item() < 0


def test_a_zero_in_an_update_drops_the_log_members():
    model = RegARIMAEnsemble().fit(10 + arma(0, 50))
    with pytest.warns(SkarimaWarning, match="dropped its log members"):
        assert model.update([0.0]).box_cox_ is None


def test_weights_and_reports(airline):
    model = RegARIMAEnsemble().fit(airline)
    table = model.candidates_
    assert table.weight.sum() == pytest.approx(1)
    assert table.weight.is_monotonic_decreasing
    assert (table.status == "ok").tolist() == (table.weight > 0).tolist()
    assert (table.order[0], table.box_cox[0]) == (model.order_, model.box_cox_)
    assert table.aicc[0] == pytest.approx(model.aicc_)
    assert "scale: log(y)" in model.summary()
    assert len(plot_members(model, 12).lines) == 2 + (table.weight > 0).sum()
    assert len(pickle.dumps(model)) < 30_000


def test_reestimating_on_the_same_data_keeps_the_weights(airline):
    model = RegARIMAEnsemble().fit(airline)
    before = model.predict_interval(12)
    assert_allclose(model.update(airline[-1:]).predict_interval(12), before, rtol=0.005)


def test_inclusion_weights(uschange):
    y, X = uschange
    noise = pd.DataFrame(np.random.default_rng(0).standard_normal((len(y), 6))).add_prefix("z")
    model = RegARIMAEnsemble(keep="z0").fit(y[:-2], X.join(noise))
    assert model.inclusion_[["Income", "Savings", "z0"]].min() > 0.99
    assert model.inclusion_["z1":].mean() < 0.2
    assert np.isfinite(model.predict(2, X.join(noise)[model.regressors_])).all()


def test_a_clear_cycle_gets_its_larger_order():
    model = RegARIMAEnsemble().fit(arma(0, 200, [1.5, -0.9]))
    assert sum(row.weight for row in model.candidates_.itertuples() if row.order[0] >= 2) > 0.99


def test_intervals_cover_simulated_series():
    hits = []
    for seed in range(150):
        y = 50 + arma(seed, 66, *[([0.6], []), ([], [-0.4])][seed % 2])
        y = y.cumsum() - 50 * np.arange(66) if seed % 2 else y
        low, high = RegARIMAEnsemble().fit(y[:60]).predict_interval(6, coverage=0.9).to_numpy().T
        hits.append((low <= y[60:]) & (y[60:] <= high))
    assert 0.86 < np.mean(hits) < 0.95


@pytest.mark.parametrize("refit", ["parameters", "none"])
def test_history_with_gaps(airline, refit):
    y = airline.mask(airline.index.isin(airline.index[[3, 70]]))
    history = RegARIMAEnsemble().fit(y).forecast_history([1, 3], 136, refit)
    assert history.errors.count().tolist() == [8, 6]
    assert history.errors.abs().max(axis=None) < 60
