"""The model confidence set and the Clark-West test."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import statsmodels.api as sm
from arch.bootstrap import MCS
from numpy.testing import assert_allclose

from skarima_select import InputError, RegARIMA, compare_histories, stats
from skarima_select.evaluation.comparison import confidence_set_pvalues


@pytest.mark.parametrize(("seed", "overlap"), [(0, 1), (1, 1), (2, 3)])
def test_the_confidence_set_is_that_of_arch(seed, overlap):
    rng = np.random.default_rng(seed)
    losses = (rng.normal(size=(150, 1)) + rng.normal(size=(150, 5)) * np.linspace(0.5, 0.9, 5)) ** 2
    theirs = MCS(losses, 0.1, 4000, 2 * overlap - 1, "R", seed=0)
    theirs.compute()
    expected = theirs.pvalues.sort_index().Pvalue
    assert expected.between(0.03, 0.97).any()
    assert_allclose(confidence_set_pvalues(losses, overlap, corrected=False), expected, atol=0.04)


def test_equal_models_stay_and_too_few_errors_say_nothing():
    losses = np.random.default_rng(0).normal(size=(40, 1)) ** 2 * [1, 1, 9]
    assert confidence_set_pvalues(losses).tolist() == pytest.approx([1, 1, 0], abs=0.01)
    assert np.isnan(confidence_set_pvalues(losses[:9])).all()


def test_the_set_keeps_equally_good_models_as_often_as_it_says():
    draws = np.random.default_rng(0).normal(size=(300, 50, 3)) ** 2
    assert 0.06 < np.mean([confidence_set_pvalues(losses).min() < 0.1 for losses in draws]) < 0.15


def test_overlapping_errors_do_not_make_the_set_too_small():
    steps = np.random.default_rng(0).normal(size=(150, 43, 5))
    draws = sum(steps[:, lag : lag + 40] for lag in range(4)) ** 2
    assert 0.02 < np.mean([confidence_set_pvalues(one, 4).min() < 0.1 for one in draws]) < 0.15


def nested_errors(seed, slope):
    """The one-step errors of a recursive mean, and of a recursive regression on one column."""
    x, noise = np.random.default_rng(seed).normal(size=(2, 150))
    y, n = slope * x + noise, np.arange(1, 151)
    mx, my, xy, xx = (np.cumsum(v)[49:-1] / n[49:-1] for v in (x, y, x * y, x * x))
    return y[50:] - my, y[50:] - my - (xy - mx * my) / (xx - mx**2) * (x[50:] - mx)


def test_clark_west_is_the_t_test_of_the_adjusted_losses():
    small, large = nested_errors(0, 0.3)
    expected = sm.OLS(2 * small * (small - large), np.ones(100)).fit()
    found = stats.clark_west(small, large)
    assert (found.statistic, found.pvalue) == pytest.approx(
        (expected.tvalues[0], scipy.stats.t.sf(expected.tvalues[0], 99))
    )
    with pytest.raises(InputError, match="one length"):
        stats.clark_west(small, large[1:])


def test_clark_west_is_nearer_its_size_than_diebold_mariano():
    pairs = [nested_errors(seed, 0.0) for seed in range(1000)]
    ours = np.mean([stats.clark_west(*pair).pvalue < 0.1 for pair in pairs])
    theirs = np.mean([stats.diebold_mariano(a**2, b**2).statistic > 1.29 for a, b in pairs])
    assert theirs < 0.025 < 0.045 < ours < 0.11


def test_several_histories(airline):
    orders = [(0, 1, 1, 12), (1, 1, 0, 12), (0, 0, 0, 0)]
    models = (RegARIMA(order=(0, 1, 1), seasonal_order=order).fit(airline) for order in orders)
    histories = [
        m.forecast_history([1, 2], start) for m, start in zip(models, (72, 72, 60), strict=True)
    ]
    found = compare_histories(*histories, names="abc")
    ranking = found.confidence_set
    assert ranking.ape["a"] == pytest.approx(histories[0].ape.sum())
    assert ranking.rmse["a"] == pytest.approx(np.sqrt(np.nanmean(histories[0].errors ** 2)))
    assert ranking.pvalue["c"] < 0.01 < 0.1 < ranking.pvalue[["a", "b"]].min()
    assert_allclose(found.table["b"], histories[1].ape)
    assert_allclose(
        [line.get_ydata()[-1] for line in found.plot().lines],
        ranking.ape - ranking.ape.min(),
        atol=1e-6,
    )
    assert list(compare_histories(histories[0], histories[0]).confidence_set.pvalue) == [1, 1]
    assert_allclose(histories[0].rmse ** 2, histories[0].mse)
    assert "rmse" in histories[0]._repr_html_()
    assert "<table" in found._repr_html_()
    with pytest.raises(InputError, match="Give 3 names"):
        compare_histories(*histories, names="ab")


def test_dated_errors_are_paired_by_date():
    dates = pd.period_range("2000", periods=40, freq="M")
    a, b = (pd.Series(row, dates) for row in np.random.default_rng(0).normal(size=(2, 40)))
    for test in stats.clark_west, stats.diebold_mariano:
        assert test(a[:-2], b[2:]) == test(a.to_numpy()[2:-2], b.to_numpy()[2:-2])
