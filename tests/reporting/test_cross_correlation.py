import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from skarima_select import InputError, plot_ccf, stats
from tests.dense import arma


def delayed(seed, n=300):
    x = arma(seed, n, [1.5, -0.6])
    return x, np.convolve(x, [0, 0, 0, 1, 0.6, 0.3])[:n] + 0.5 * arma(seed + 99, n, [0.7])


def test_it_finds_a_delay_that_plain_correlations_smear():
    for seed in range(10):
        table = stats.ccf(*delayed(seed), 6, coverage=0.999)
        assert (table.ccf > table.upper).idxmax() == 3
        np.testing.assert_allclose(table.response.loc[2:5], [0, 1, 0.6, 0.3], atol=0.25)
    plain = stats.ccf(*delayed(0), 6, order=(0, 0, 0))
    assert (plain.ccf > plain.upper).loc[0:].all()


def test_without_a_filter_it_matches_statsmodels():
    x, y = delayed(0)
    table = stats.ccf(x, y, 5, order=(0, 0, 0))
    np.testing.assert_allclose(table.ccf.loc[0:], sm.tsa.ccf(y, x, adjusted=False)[:6])
    np.testing.assert_allclose(table.ccf.loc[:0][::-1], sm.tsa.ccf(x, y, adjusted=False)[:6])


def test_the_band_holds_unrelated_walks_with_gaps():
    inside = []
    for seed in range(40):
        x, y = (pd.Series(arma(seed + k, 200).cumsum()) for k in (0, 100))
        x[[20, 90]] = y[[5, 150, 151]] = np.nan
        table = stats.ccf(x, y[3:], 10)
        inside.append(table.ccf.between(table.lower, table.upper))
    assert np.mean(inside) == pytest.approx(0.95, abs=0.025)


def test_the_plot_and_bad_input():
    x, y = delayed(0)
    assert len(plot_ccf(x, y, 4).collections[-1].get_segments()) == 9
    for pair, message in ((x, y[1:]), "as many"), ((0 * x, y), "x does not vary"):
        with pytest.raises(InputError, match=message):
            stats.ccf(*pair)
