"""A history that says it is out of sample does not depend on later values; and `score`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skarima_select import RegARIMA, RegARIMAEnsemble, RegARIMASelector
from tests.dense import arma
from tests.series import dated, noise

pytestmark = pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
MODELS = [
    RegARIMA(order=(1, 0, 0)),
    RegARIMA(order=(0, 1, 1), box_cox="auto"),
    RegARIMA(outliers=3),
    RegARIMA(holidays="US"),
    RegARIMASelector(max_p=1, max_q=1),
    RegARIMASelector(max_p=1, max_q=1, box_cox="auto", holidays="US"),
    RegARIMAEnsemble(effects="linear", max_p=1, max_q=1),
]
OPTIONS = {
    "refit": st.sampled_from(["selection", "parameters", "none"]),
    "scale": st.sampled_from(["original", "transformed"]),
    "regression": st.sampled_from(["gls", "ols"]),
    "predictor": st.sampled_from(["exact", "truncated"]),
    "window": st.sampled_from([None, 55]),
    "step": st.sampled_from([1, 2]),
    "loss": st.sampled_from(["squared", "absolute", "percentage"]),
    "coverage": st.sampled_from([None, 0.8]),
}


@settings(max_examples=60)
@given(
    st.sampled_from(MODELS),
    st.sampled_from(["MS", "W"]),
    st.fixed_dictionaries(OPTIONS),
    st.integers(0, 99),
)
def test_later_values_change_no_earlier_row_or_the_flag_is_false(model, freq, options, seed):
    y = dated(100 * np.exp(0.3 * arma(seed, 70, [0.8])), freq)
    other = y.where(np.arange(70) < 66, -5 * y if seed % 2 else 9 * y)
    first, second = (model.clone().fit(z).forecast_history(1, 63, **options) for z in (y, other))
    if first.out_of_sample or second.out_of_sample:
        for table in "forecasts", "lower":
            assert_allclose(*(getattr(one, table)[: y.index[66]] for one in (first, second)))


def test_the_flag_names_what_later_data_decide(airline):
    model = RegARIMASelector(box_cox="auto").fit(airline)
    assert model.forecast_history(start=141, refit="selection").out_of_sample
    assert not model.forecast_history(
        start=141, refit="selection", scale="transformed"
    ).out_of_sample
    weeks = dated(noise(80), "W")
    assert not RegARIMA(holidays="US").fit(weeks).forecast_history(start=75).out_of_sample
    X = pd.DataFrame({"x": noise(80, seed=1)}, weeks.index)
    assert RegARIMA().fit(weeks, X).forecast_history(start=75).out_of_sample
    assert not RegARIMA().fit(weeks, X.mask(X > 1.5)).forecast_history(start=75).out_of_sample


def test_score_takes_its_horizon_from_y(forecaster, airline):
    past, later = airline[:-12], airline[-12:]
    errors = (forecaster.fit(past).predict(12) / later - 1).abs()
    forecaster.predict(2)
    for y in (
        later,
        later.to_numpy(),
        later.tolist(),
        later.reset_index(drop=True),
        later.to_frame(),
    ):
        assert forecaster.score(y) == pytest.approx(errors.mean())
    assert forecaster.score(later[5::2]) == pytest.approx(errors[5::2].mean())
    assert len(forecaster.predict()) == 2
    assert forecaster.fit(past.to_numpy()).score(later.to_numpy()) < 0.5


def test_score_of_a_panel(airline):
    y = pd.concat({"a": airline, "b": 2 * airline}).to_frame("y")
    model, later = RegARIMA().fit(y.groupby(level=0).head(132)), y.groupby(level=0).tail(12)
    assert model.score(later) == pytest.approx(RegARIMA().fit(airline[:132]).score(airline[132:]))
