import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from statsmodels.tsa.statespace.sarimax import SARIMAX

from skarima_select import InputError, RegARIMA, SkarimaWarning
from tests.dense import AIRLINE


def test_filtering_matches_statsmodels(uschange):
    y = uschange[0]
    model = RegARIMA(order=(1, 0, 1), constant=False).fit(y[:100])
    before = np.r_[model.params_, model.sigma2_]
    model.update(y[100:], update_params=False)
    peer = SARIMAX(y.to_numpy(), order=(1, 0, 1)).filter(before)
    assert_allclose(np.r_[model.params_, model.sigma2_], before, rtol=0)
    assert_allclose(model.predict(5), peer.forecast(5), atol=1e-8)
    assert model.loglik_ == pytest.approx(peer.llf)


def test_batches_points_and_overlaps_agree(forecaster, uschange):
    y, X = uschange
    plans = [[(170, 180)], [(t, t + 1) for t in range(170, 180)], [(100, 175), (0, 180)]]
    results = []
    for plan in plans:
        model = forecaster.clone().fit(y[:170], X)
        for start, stop in plan:
            model.update(y[start:stop], X, update_params=False)
        results.append(model.predict_interval(4, X))
    assert results[0].index[0] == 180
    assert_frame_equal(results[0], results[1])
    assert_frame_equal(results[0], results[2])


def test_reestimating_matches_a_fresh_fit(airline):
    updated = RegARIMA(**AIRLINE).fit(airline[:100]).update(airline[100:])
    assert_allclose(updated.params_, RegARIMA(**AIRLINE).fit(airline).params_, atol=1e-5)


@pytest.mark.parametrize("as_array", [False, True])
def test_values_without_labels_follow_on(airline, as_array):
    first = airline[:100].to_numpy() if as_array else airline[:100]
    model = RegARIMA(**AIRLINE).fit(first).update(airline[100:].to_numpy())
    expected = RegARIMA(**AIRLINE).fit(airline).predict(3)
    assert isinstance(model.predict(3), np.ndarray) == as_array
    assert_allclose(np.ravel(model.predict(3)), expected, rtol=1e-6)


def test_an_earlier_window_moves_the_cutoff_and_loses_nothing(airline):
    model = RegARIMA(**AIRLINE).fit(airline)
    final = model.predict(2)
    assert (
        model.update(airline[90:100], update_params=False).predict(2).index[0] == airline.index[100]
    )
    assert_series_equal(model.update(airline[-1:], update_params=False).predict(2), final)


@pytest.mark.parametrize("bad", [np.inf, -1.0])
@pytest.mark.parametrize("update_params", [False, True])
def test_a_failed_update_changes_nothing(forecaster, airline, bad, update_params):
    model = forecaster.set_params(box_cox=0).fit(airline[:100])
    before, more = model.predict_interval(3), airline[95:110].copy()
    more.iloc[-2] = bad
    with pytest.raises(InputError, match="1958-01"):
        model.update(more, update_params=update_params)
    assert model.cutoff[0] == airline.index[99]
    assert_frame_equal(model.predict_interval(3), before)


def test_an_update_needs_the_kept_regressors(uschange):
    y, X = uschange
    with pytest.raises(InputError, match="column 'Income' at 100"):
        RegARIMA().fit(y[:100], X).update(y[100:])


def test_the_callers_data_are_neither_changed_nor_shared(forecaster, uschange):
    y, X = uschange[0][:-3].copy(), uschange[1].copy()
    before = forecaster.fit(y[:-5], X).update(y, X).predict(3, X)
    assert_series_equal(y, uschange[0][:-3])
    assert_frame_equal(X, uschange[1])
    y.iloc[:], X.iloc[:-3] = 0.0, 0.0
    assert_series_equal(forecaster.predict(3, X), before)
    assert isinstance(forecaster.observed(), pd.Series)


def test_rewriting_the_past_warns(uschange):
    y = uschange[0]
    with pytest.warns(SkarimaWarning, match="start from there, not from 149"):
        RegARIMA().fit(y[:150]).update(y[150:].reset_index(drop=True))
