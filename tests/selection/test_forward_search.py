import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from skarima_select import InputError, RegARIMASelector, plot_forward_search
from skarima_select.reporting.naming import model_name
from tests.dense import arma


def planted(seed, first):
    X = pd.DataFrame({"real": arma(seed, 200), "useless": arma(seed + 50, 200)})
    y = 20 + 2 * X.real + arma(seed + 100, 200, [0.5])
    X.loc[first : first + 5, "useless"] += 6
    y[first : first + 6] += 12
    return y, X


def test_a_patch_enters_last_and_turns_the_choice():
    turned = 0
    for seed, first in enumerate((0, 40, 97, 150, 194)):
        model = RegARIMASelector(outliers=99.0).fit(*planted(seed, first))
        table = model.forward_search(start=170)
        assert sorted(table.entered[-6:]) == list(range(first, first + 6))
        assert list(table.index) == list(range(170, 201))
        best = table.drop(columns="entered").idxmin(axis=1)
        turned += "useless" in best[200] and "useless" not in best[194]
    assert turned >= 4  # Cp keeps a column of noise one time in six
    labels = plot_forward_search(table).get_legend_handles_labels()[1]
    assert labels[:-1] == list(table.columns[1:])
    assert "turns" in labels[-1]


def test_with_white_errors_it_is_mallows_cp_on_each_subset():
    y, X = planted(0, 40)
    y.iloc[7] = np.nan
    table = RegARIMASelector(d=0, max_p=0, max_q=0).fit(y, X).forward_search()
    for size in 130, 190, 199:
        rows = y.dropna().index.difference(table.entered.loc[size + 1 :])
        own, full = (sm.OLS(y[rows], sm.add_constant(Z.loc[rows])).fit() for Z in (X[["real"]], X))
        expected = own.ssr / full.scale - size + 2 * 3
        assert table.loc[size, "ARIMA(0,0,0) with mean, real"] == pytest.approx(expected)


def test_it_follows_a_differenced_season(airline):
    airline.iloc[60:63] *= 1.4
    table = RegARIMASelector(box_cox=0, d=1, D=1).fit(airline).forward_search(start=125, n_models=3)
    assert set(table.entered[-3:]) == set(airline.index[60:63])
    assert table.shape == (20, 4)


@pytest.mark.parametrize("gaps", [[], [30, 77]])
def test_the_last_row_is_the_selectors_cp(airline, gaps):
    airline.iloc[gaps] = np.nan
    X = pd.DataFrame({"noise": arma(0, 144)}, airline.index)
    options = {"box_cox": 0, "d": 1, "D": 1, "max_p": 2, "max_q": 1, "max_P": 1, "max_Q": 1}
    model = RegARIMASelector(criterion="cp", **options).fit(airline, X)
    last = model.forward_search(start=138, n_models=4).iloc[-1].drop("entered").astype(float)
    assert last.argmin() == 0
    assert last.iloc[0] == pytest.approx(model.candidates_.cp.iloc[0], abs=1e-6)
    table, labels = model.fitted_model().choice.table, model.fitted_model().sample.labels()
    names = [model_name(table.spec(row), labels, whole=True) for row in range(len(table.which))]
    expected = pd.Series(table.scores()["cp"], names)[last.index]
    np.testing.assert_allclose(last, expected, atol=0.2)  # the runners-up are fitted roughly


def test_bad_arguments():
    model = RegARIMASelector().fit(*planted(0, 40))
    for arguments in {"start": 4}, {"start": 201}, {"n_models": 0}:
        with pytest.raises(InputError, match=next(iter(arguments))):
            model.forward_search(**arguments)
    with pytest.raises(InputError, match="RegARIMASelector"):
        plot_forward_search([1])
