"""The panel model depends on the values of its series alone, and copes with either sign."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import RegARIMAEnsemble, forecast_many
from tests.series import dated, noise


def pooled(series, **options):
    table = pd.concat(series, names=["unique_id", "ds"]).to_frame("y").reset_index()
    return forecast_many(RegARIMAEnsemble(pool=True), table, 6, n_jobs=1, **options).forecasts


@pytest.mark.parametrize("seed", range(3))
def test_neither_names_nor_order_matter(seed):
    season = 0.3 * np.sin(np.arange(48) * np.pi / 6)
    series = [dated(np.exp(season + noise(48, 0.2, 8 * seed + i)), "MS") for i in range(8)]
    series[0], names = series[0][44:], np.random.default_rng(seed).permutation(8)
    one, two = (pooled(dict(zip(keys, series, strict=True))) for keys in (range(8), names))
    assert_allclose(one.forecast, two.set_index("unique_id").forecast[names], rtol=1e-5)


@pytest.mark.parametrize("seed", [129, 14, 17, 0, 1, 2])
def test_a_young_series_among_signed_ones_has_sane_bounds(seed):
    rng = np.random.default_rng(seed)
    series = {i: dated(rng.uniform(0, 5) + rng.normal(0, 2, 60), "MS") for i in range(4)}
    found = pooled(series | {0: series[0][-3:]}, coverage=0.95)
    assert found[["lower_95", "upper_95"]].abs().max().max() < 25
