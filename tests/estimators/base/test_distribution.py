import importlib.util
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sktime.forecasting.model_evaluation import evaluate
from sktime.performance_metrics.forecasting.probabilistic import CRPS
from sktime.split import SingleWindowSplitter

from skarima_select import RegARIMA, RegARIMAEnsemble, RegARIMASelector, SkarimaWarning
from tests.dense import arma
from tests.ensemble.test_count_members import packs

SKEWED = pd.Series(np.exp(arma(0, 80, [0.3])))


def test_a_log_model_gives_the_lognormal():
    model = RegARIMA(box_cox=0).fit(SKEWED)
    distribution, truth = (
        model.predict_proba(2),
        stats.lognorm(model.sigma2_**0.5, scale=np.exp(model.params_.item())),
    )
    x = pd.DataFrame([[0.5], [3.0]], distribution.index, distribution.columns)
    assert_allclose(distribution.cdf(x), truth.cdf(x), rtol=1e-3)
    assert_allclose(distribution.pdf(x), truth.pdf(x), rtol=0.05)
    assert_allclose(distribution.quantile([0.1, 0.9]).iloc[0], truth.ppf([0.1, 0.9]), rtol=1e-3)
    assert_allclose(
        [distribution.mean().iloc[0, 0], distribution.var().iloc[0, 0]], truth.stats(), rtol=0.01
    )
    assert distribution.iat[1, 0].cdf(0.0) == 0
    assert pickle.loads(pickle.dumps(distribution)).loc[[81]].shape == (1, 1)
    assert type(RegARIMA().fit(SKEWED).predict_proba(2)).__name__ == "Normal"


@pytest.mark.parametrize("y", [SKEWED, pd.Series(packs(80))], ids=["skewed", "sparse"])
def test_crps_scores_what_is_forecast(y):
    found = evaluate(
        RegARIMAEnsemble(), SingleWindowSplitter([1, 2, 3]), y, scoring=CRPS(), error_score="raise"
    )
    paths = RegARIMAEnsemble().fit(y[:-3]).simulate(3, n_paths=100_000, random_state=0).to_numpy()
    expected = (
        np.abs(paths - y.to_numpy()[-3:, None]).mean() - np.abs(paths - paths[:, ::-1]).mean() / 2
    )
    assert found["test_CRPS"].item() == pytest.approx(expected, rel=0.02)
    assert RegARIMAEnsemble().fit(y).predict_proba(2).sample(200).min(axis=None) >= 0


def test_without_skpro_it_is_a_normal(monkeypatch):
    real = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util,
        "find_spec",
        lambda name, *rest: None if name == "skpro" else real(name, *rest),
    )
    model = RegARIMA(box_cox=0).fit(SKEWED)
    with pytest.warns(SkarimaWarning, match="Install skpro"):
        assert_allclose(model.predict_proba(2).var(), model.predict_var(2))


@pytest.mark.parametrize("options", [{}, {"box_cox": 0, "bias_adjust": True}])
def test_calibration_widens_intervals_and_moves_no_point(airline, options):
    plain, wide = (
        RegARIMASelector(intervals=how, **options).fit(airline[:60])
        for how in ("model", "calibrated")
    )
    wide = pickle.loads(pickle.dumps(wide))
    for _ in range(2):
        assert wide.predict(12).equals(plain.predict(12))
        assert (wide.predict_var(12) > plain.predict_var(12)).all(axis=None)
        paths = wide.simulate([12], n_paths=20_000, random_state=0)
        assert_allclose(
            paths.quantile([0.05, 0.95], axis=1).T, wide.predict_interval([12]), rtol=0.01
        )
        wide.update(airline[60:70]), plain.update(airline[60:70])
    assert wide.forecast_history(1, 66).forecasts.equals(plain.forecast_history(1, 66).forecasts)


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
def test_calibrated_intervals_cover_short_series():
    hits = {"model": [], "calibrated": []}
    for seed in range(120):
        y = 100 + arma(seed, 28, [0.4]).cumsum()
        for how, found in hits.items():
            low, high = (
                RegARIMASelector(intervals=how)
                .fit(y[:20])
                .predict_interval(8, coverage=0.95)
                .values.T
            )
            found.append((low <= y[20:]) & (y[20:] <= high))
    assert np.mean(hits["model"]) < 0.85
    assert np.mean(hits["calibrated"]) > 0.9
