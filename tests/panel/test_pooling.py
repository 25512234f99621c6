"""Pooling across the series of a panel."""

import pickle
import re

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import SingleWindowSplitter
from sktime.transformations.series.exponent import ExponentTransformer

from skarima_select import (
    InputError,
    RegARIMAEnsemble,
    SkarimaWarning,
    cross_validate_many,
    forecast_many,
    plot_shared_effects,
)
from skarima_select.ensemble.pooling.coefficients import Moments, fit_coefficients
from tests.dense import arma
from tests.panels import LIFTS, MONTHS, H, indexed, shops, split

POOLED = RegARIMAEnsemble(pool=["family"], effects="linear")
RUN = {"id_col": ["family", "item"], "n_jobs": 1}


def error(found, truth, items):
    both = found.merge(truth, on=["family", "item", "ds"]).query("item in @items")
    return np.abs(np.log(both.forecast / both.signal)).mean()


@pytest.mark.parametrize("seed", range(3))
def test_a_young_series_gets_its_groups_season_and_first_promotion(seed):
    data, future, truth = split(shops(seed))
    pooled, alone = (
        forecast_many(model, data, H, future=future, **RUN)
        for model in (POOLED, RegARIMAEnsemble(effects="linear"))
    )
    assert (
        error(pooled.forecasts, truth, [0, 1]) < 0.09 < 0.2 < error(alone.forecasts, truth, [0, 1])
    )
    assert error(pooled.forecasts, truth, range(2, 8)) < 0.04  # the noise is 0.06
    assert alone.shared_effects is None
    effects = pooled.shared_effects.set_index("group").loc[list(LIFTS)]
    misses = effects.effect - 100 * (np.array(list(LIFTS.values())) - 1)
    assert (misses.abs() < 3 * effects.std_error).all()
    assert (effects.std_error < 5).all()
    assert len(plot_shared_effects(pooled).axes[0].get_yticklabels()) == 2


@pytest.mark.parametrize("seed", range(3))
def test_a_young_series_goes_as_far_beyond_its_own_range_as_its_panel_does(seed):
    rng, weeks = np.random.default_rng(seed), pd.date_range("2022-01-03", periods=195, freq="W-MON")
    season = np.exp(0.7 * np.cos(2 * np.pi * (weeks.dayofyear.to_numpy() - 195) / 365))
    index = pd.MultiIndex.from_product([range(12), weeks[:169]])
    panel = pd.DataFrame({"y": rng.poisson(np.tile(100 * season[:169], 12))}, index)
    model, peaks, covers = RegARIMAEnsemble(pool=True).pretrain(panel), [], []
    for age in 2, 3, 4, 6, 8, 12, 16, 24:  # all in the slack season
        y = pd.Series(rng.poisson(200 * season), weeks)
        low, high = model.fit(y[169 - age : 169]).predict_interval(26, coverage=0.9).to_numpy().T
        peaks.append(model.predict(26).max())
        covers.append(y[169:].between(low, high).mean())
    assert_allclose(peaks, 200 * season.max(), rtol=0.25)
    assert np.mean(covers) > 0.8


@pytest.mark.parametrize(("rate", "lift"), [(0.5, 3.0), (2.0, 3.0), (2.0, 0.5)])
def test_sparse_demand_takes_a_first_promotion_in_full(rate, lift):
    rng, index = np.random.default_rng(0), pd.MultiIndex.from_product([range(100), MONTHS[:48]])
    X = pd.DataFrame({"promo": 1.0 * (rng.random(len(index)) < 0.2)}, index)
    y = pd.DataFrame({"y": rng.poisson(rate * lift**X.promo)}, index)
    model = RegARIMAEnsemble(bias_adjust=True).pretrain(y, X)
    assert model.shared_effects_.effect[0] == pytest.approx(100 * (lift - 1), rel=0.2)
    promo, ratios = pd.DataFrame({"promo": np.r_[np.zeros(49), 1.0, 1.0]}, MONTHS[:51]), []
    for _ in range(6):
        model.fit(pd.Series(rng.poisson(rate, 48), MONTHS[:48]), promo[:48])
        means, paths = model.predict(2, promo), model.simulate(2, promo, 4000, random_state=0)
        assert_allclose(paths.mean(axis=1), means, rtol=0.1)
        lifted, without = model.predict_components(2, promo).promo, model.predict(2, 0 * promo)
        assert lifted.iloc[1] == pytest.approx((means - without).iloc[1], rel=0.25)
        ratios.append((means / without).iloc[1])
    assert np.mean(ratios) == pytest.approx(lift, rel=0.15)


def test_counts_stay_whole_through_a_pooled_promotion():
    rng, index = np.random.default_rng(0), pd.MultiIndex.from_product([range(60), MONTHS[:48]])
    X = pd.DataFrame({"promo": 1.0 * (rng.random(len(index)) < 0.2)}, index)
    model = RegARIMAEnsemble().pretrain(
        pd.DataFrame({"y": rng.poisson(0.5 * 4**X.promo)}, index), X
    )
    promo = pd.DataFrame({"promo": np.r_[np.zeros(48), 1.0, 0.0, 1.0]}, MONTHS[:51])
    model.fit(pd.Series(rng.poisson(0.5, 48), MONTHS[:48]), promo[:48])
    model.update(pd.Series([3], MONTHS[48:49]), promo[48:49], update_params=False)
    paths = model.simulate(2, promo, 1000, random_state=0)
    assert (paths == 1).mean(axis=1).min() > 0.03
    assert paths[paths % 1 > 0].stack().dropna().is_unique  # so no mass is between whole numbers
    assert paths.iloc[1].mean() / paths.iloc[0].mean() == pytest.approx(4, rel=0.25)


def test_pooling_does_not_lower_the_mean_of_thin_demand():
    rng, index = np.random.default_rng(0), pd.MultiIndex.from_product([range(100), MONTHS[:48]])
    y = pd.DataFrame({"y": rng.poisson(0.25, len(index))}, index)
    model = RegARIMAEnsemble(bias_adjust=True).pretrain(y)
    means = [model.fit(y.loc[item]).predict(3).mean() for item in range(30)]
    assert np.mean(means) == pytest.approx(0.25, rel=0.2)


def test_a_peak_that_all_share_is_no_outlier_but_a_typo_is():
    peaks = np.where(MONTHS[:48].month == 12, 200.0, 100.0)
    y = np.outer(np.ones(12), peaks) * np.random.default_rng(0).lognormal(0, 0.02, (12, 48))
    index = pd.MultiIndex.from_product([range(11), MONTHS[:48]])
    model = RegARIMAEnsemble().pretrain(pd.DataFrame({"y": y[1:].ravel()}, index))
    young = pd.Series(y[0], MONTHS[:48])[-9:]
    assert_allclose(model.fit(young).predict(12), peaks[:12], rtol=0.08)
    assert model.outliers_.empty
    young.iloc[-3] *= 10
    assert_allclose(model.fit(young).predict(12), peaks[:12], rtol=0.12)


def test_unrelated_series_share_next_to_nothing():
    index = pd.MultiIndex.from_product([range(60), MONTHS])
    rng, t = np.random.default_rng(0), np.arange(len(MONTHS))
    walks = (
        rng.normal(0, 3 * (i % 2), len(t)).cumsum() + rng.normal(0, 5 * (i % 3), 12)[t % 12]
        for i in range(60)
    )
    y = np.concatenate([200 + walk + 5 * arma(i, len(t), [i / 70]) for i, walk in enumerate(walks)])
    model = RegARIMAEnsemble().pretrain(pd.DataFrame({"y": y}, index))
    summary = model.fit(pd.Series(y[: len(MONTHS)], MONTHS)).summary()
    assert int(re.search(r"(\d+)% of the forecast comes from the panel", summary)[1]) < 10


def test_the_levels_coefficients_are_those_of_the_dense_posterior():
    rng, groups = np.random.default_rng(0), np.arange(60) % 5
    precision = rng.uniform(50, 400, 60)
    estimates = 0.5 + rng.normal(0, 0.2, 5)[groups] + rng.normal(0, 0.1, 60)
    moments = Moments(precision[:, None, None], (precision * estimates)[:, None])
    effects = fit_coefficients(moments, np.column_stack([0 * groups, groups]))
    between, own = effects.levels[1].variance.item(), effects.own.item()
    shared = 1 + between * (groups[:, None] == groups)
    expected = shared @ np.linalg.solve(shared + np.diag(own + 1 / precision), estimates)
    assert_allclose(
        effects.shared(np.column_stack([0 * groups, groups]))[:, 0], expected, atol=0.005
    )


def test_a_series_without_a_past_has_intervals_that_cover():
    data, future, truth = split(shops(0, items=40))
    new = data.item >= 25
    found = forecast_many(POOLED, data[~new], H, future=future, coverage=0.8, **RUN)
    both = found.forecasts.merge(truth).query("item >= 25")
    assert 0.68 < both.y.between(both.lower_80, both.upper_80).mean() < 0.92
    shapes = np.log(both.forecast / both.signal).groupby([both.family, both.item]).std()
    assert shapes.mean() < 0.08


def test_nothing_looks_ahead():
    data, future, _ = split(shops(0))
    early = (data.item == 3) & (data.ds > MONTHS[39])
    future = pd.concat([future[future.item != 3], data[early].drop(columns="y")])
    data = data[~early]
    other = data.assign(y=data.y.where(data.ds <= MONTHS[39], 3 * data.y + 7))
    made = [forecast_many(POOLED, t, H, future=future, **RUN).forecasts for t in (data, other)]
    assert_frame_equal(*(one[one.item == 3] for one in made))
    models = {"pooled": POOLED, "alone": RegARIMAEnsemble(effects="linear")}
    judged = [
        cross_validate_many(models, t, 4, n_windows=2, **RUN)
        for t in (data[data.item > 1], other[other.item > 1])
    ]
    first = [one.forecasts.query("cutoff <= @MONTHS[39]").forecast for one in judged]
    assert first[0].equals(first[1])
    assert len(first[0]) > 100
    assert judged[0].leaderboard.index[0] == "pooled"


def test_the_order_of_rows_and_the_back_end_change_nothing():
    data, future, _ = split(shops(1, items=5))
    data = data[data.item != 4]
    expected = forecast_many(POOLED, data, H, future=future, **RUN).forecasts
    shuffled = data.sample(frac=1, random_state=0)
    threads = {**RUN, "n_jobs": 2}
    assert_frame_equal(
        forecast_many(POOLED, shuffled, H, future=future, **threads).forecasts, expected
    )
    found = forecast_many(POOLED, polars.from_pandas(shuffled), H, future=future, **RUN).forecasts
    assert_allclose(found["forecast"], expected.forecast)
    with dask.config.set(scheduler="synchronous"):
        table = dd.from_pandas(shuffled, 7, sort=False)
        found = forecast_many(POOLED, table, H, future=future, **RUN).forecasts.compute()
    assert_allclose(found.sort_values(["family", "item", "ds"]).forecast, expected.forecast)


def test_an_extreme_or_failing_series_spoils_no_other():
    data, future, truth = split(shops(0))
    extreme = data[data.item == 7].assign(item=8, y=lambda t: 1e9 * np.exp(4 * arma(0, len(t))))
    broken = data[data.item == 7].assign(item=9, y=np.inf)
    future = pd.concat([future, future[future.item == 7].assign(item=8)])
    with pytest.warns(SkarimaWarning, match="2 of 20 series failed"):
        found = forecast_many(POOLED, pd.concat([data, extreme, broken]), H, future=future, **RUN)
    assert error(found.forecasts, truth, [0, 1]) < 0.11
    assert error(found.forecasts, truth, range(2, 8)) < 0.05


def test_sktimes_panels_pipelines_and_searches():
    data, future, _ = split(shops(0, items=4))
    expected = forecast_many(POOLED, data, H, future=future, **RUN).forecasts.forecast
    y, X, later = indexed(data)[["y"]], indexed(data)[["promo"]], indexed(future)
    model = pickle.loads(pickle.dumps(POOLED.clone().fit(y, X)))
    assert_allclose(model.predict(range(1, H + 1), later).y, expected, rtol=1e-6)
    assert set(model.shared_effects_.group) == {"all", *LIFTS}
    assert not hasattr(model.clone(), "shared_effects_")
    pipeline = TransformedTargetForecaster([ExponentTransformer(1), POOLED]).fit(y, X)
    assert_allclose(pipeline.predict(range(1, H + 1), later).y, expected, rtol=1e-6)
    old = indexed(shops(0))[["y"]].query("item > 1")
    search = ForecastingGridSearchCV(
        RegARIMAEnsemble(),
        SingleWindowSplitter([1, 2]),
        {"pool": [False, ["family"]]},
        error_score="raise",
    )
    assert search.fit(old).cv_results_.iloc[:, 0].nunique() == 2


def test_pretraining_survives_cloning_and_saving():
    data, future, truth = split(shops(0))
    others, new = data[data.item > 1], data.query("item == 0 and family == 'ices'").set_index("ds")
    model = POOLED.clone().pretrain(indexed(others)[["y"]], indexed(others)[["promo"]])
    model = pickle.loads(pickle.dumps(model)).clone()
    assert model.state == "pretrained"
    model.fit(new.y, new[["promo", "family"]])
    later, signal = (
        t.query("item == 0 and family == 'ices'").set_index("ds") for t in (future, truth)
    )
    for one in model, pickle.loads(pickle.dumps(model)):
        assert_allclose(one.predict(H, later), signal.signal, rtol=0.2)
        assert "of the forecast comes from the panel" in one.summary()
        assert "never varied, so their effects are pooled: promo" in one.summary()
    parts = model.predict_components(H, later)
    assert_allclose(parts.sum(axis=1), model.predict(H, later))
    assert ((parts.promo > 0) == (later.promo > 0)).all()
    assert np.corrcoef(parts.season_12, signal.signal / LIFTS["ices"] ** later.promo)[0, 1] > 0.9
    paths = model.simulate(H, later, 4000, 0).quantile([0.1, 0.9], axis=1).T
    assert_allclose(paths, model.predict_interval(H, later, 0.8), rtol=0.03)
    for refit in False, True:
        updated = pickle.loads(pickle.dumps(model)).update(signal.y[:6], later, refit)
        assert_allclose(updated.predict(6, later), signal.signal[6:], rtol=0.2)
    assert model.forecast_history(1, 4, "none").errors.notna().all(axis=None)
    with pytest.warns(SkarimaWarning, match="after y ends"):
        model.clone().fit(new.y[:-2], new[["promo", "family"]])


def test_the_record_does_not_grow_with_the_series():
    panels = (indexed(shops(0, items))[["y"]] for items in (20, 400))
    small, large = (len(pickle.dumps(POOLED.clone().pretrain(y))) for y in panels)
    assert large < 1.1 * small


def test_series_that_change_sign_have_effects_in_their_units():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(10), pd.date_range("2024", periods=90)])
    X = pd.DataFrame({"x": rng.normal(size=900)}, index)
    model = RegARIMAEnsemble().pretrain(
        3 * X.rename(columns={"x": "y"}) + rng.normal(size=(900, 1)), X
    )
    ((effect, unit),) = model.shared_effects_[["effect", "unit"]].values
    assert (effect, unit) == (pytest.approx(3, abs=0.15), "units of y for 1 more")


def test_a_holiday_that_a_young_series_has_not_seen():
    days, rng = pd.date_range("2022-01-01", "2023-11-30"), np.random.default_rng(0)
    signal = np.where(days.isin(pd.to_datetime(["2022-11-24", "2023-11-23"])), 30.0, 100.0)
    data = pd.concat(
        pd.DataFrame({"unique_id": i, "ds": days, "y": signal * rng.lognormal(0, 0.05, len(days))})[
            :-14
        ]
        for i in range(5)
    )
    data = data[(data.unique_id > 0) | (data.ds > "2023-10-15")]
    found = forecast_many(RegARIMAEnsemble(pool=True, holidays="US"), data, 14, n_jobs=1).forecasts
    assert_allclose(found.forecast[:14], signal[-14:], atol=10)


def test_what_cannot_be_pooled_is_reported():
    data, _, _ = split(shops(0, items=3))
    with pytest.raises(InputError, match="pool has 'shelf', which is not a column of data"):
        forecast_many(RegARIMAEnsemble(pool=["shelf"]), data, 1, **RUN)
    with pytest.raises(InputError, match="pool has 'promo', which changes within series"):
        forecast_many(RegARIMAEnsemble(pool=["promo"]), data[data.item > 1], 1, **RUN)
    with pytest.raises(InputError, match="pool has 'shelf', which is neither a level"):
        RegARIMAEnsemble(pool="shelf").fit(indexed(data)[["y"]])
    with pytest.warns(SkarimaWarning, match="no effect on one series"):
        RegARIMAEnsemble(pool=True).fit(arma(0, 30))
