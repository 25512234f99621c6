import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal

from skarima_select import InputError, RegARIMA, RegARIMASelector, SkarimaWarning, plot_cp
from skarima_select.selection.criteria import RELATIVE, STANDALONE
from skarima_select.stats import likelihood_ratio_test, simulate_arma
from tests.dense import arma

SMALL = {"d": 0, "constant": True, "max_p": 1, "max_q": 1}


def noise(seed, n, k):
    values = np.random.default_rng(1000 + seed).standard_normal((n, k))
    return pd.DataFrame(values, columns=[f"x{i}" for i in range(k)])


def case(seed, n=120, k=4):
    X = noise(seed, n, k)
    return 5 + X.x0 - 0.8 * X.x2 + arma(seed, n, ma=[0.6]), X


@pytest.mark.parametrize("criterion", [*STANDALONE, *RELATIVE, "ape"])
def test_every_criterion_finds_strong_columns_in_any_units(criterion):
    y, X = case(1)
    model = RegARIMASelector(criterion=criterion, **SMALL)
    first, table = model.fit(y, X).describe(), model.candidates_
    assert {"x0", "x2"} <= set(model.regressors_)
    assert table[table.status == "ok"][criterion].is_monotonic_increasing
    assert (list(table.regressors[0]), table.scored[0]) == (model.regressors_, "refit")
    assert model.fit(y * 1e-7, X * [1e9, 1e-9, 3, 1e5]).describe() == first


@pytest.mark.parametrize("seed", range(12))
def test_the_shortcut_picks_what_refitting_everything_picks(seed):
    X = noise(seed, 80, 3).apply(lambda column: column + 0.3 * column.cumsum())
    y = 0.25 * X.x0 + arma(seed, 80, [0.6])
    subsets = [c for size in range(4) for c in itertools.combinations(X.columns, size)]
    fits = [
        RegARIMASelector(**SMALL).set_params(select_regressors=False).fit(y, X[list(c)])
        for c in subsets
    ]
    assert (
        RegARIMASelector(**SMALL).fit(y, X).describe()
        == min(fits, key=lambda m: m.aicc_).describe()
    )


def test_the_table_lists_every_subset_once():
    y, X = case(0, k=7)
    table = RegARIMASelector(search="exhaustive", **SMALL).fit(y, X).candidates_
    assert len(table) == len(table.drop_duplicates(["order", "regressors"])) == 4 * 2**7
    row = table[table.scored == "shortcut"].iloc[0]
    exact = RegARIMA(order=row.order).fit(y, X[list(row.regressors)]).aicc_
    assert exact - 1e-6 <= row.aicc < exact + 0.5


def test_cp_is_mallows_plus_two_with_the_usual_f_test():
    y, X = case(0)
    table = (
        RegARIMASelector(criterion="cp", **{**SMALL, "max_p": 0, "max_q": 0}).fit(y, X).candidates_
    )
    full, n = sm.OLS(y, sm.add_constant(X)).fit(), len(y)
    for row in table.itertuples():
        ols = sm.OLS(y, np.c_[np.ones(n), X[list(row.regressors)]]).fit()
        d = len(ols.params)
        assert row.cp == pytest.approx(ols.ssr / full.scale - n + 2 * d + 2)
        base = n * np.log(2 * np.pi * full.scale) + ols.ssr / full.scale
        assert row.aic_full == pytest.approx(base + 2 * (d + 1))
        assert row.aic_full_unbiased == pytest.approx(base + 2 * (d + 1) * (n - 5) / (n - 7))
        assert row.aic_i == pytest.approx(n * np.log(2 * np.pi * ols.scale) + n + 2 * (d + 1))
        volume = np.linalg.slogdet(ols.model.exog.T @ ols.model.exog)[1]
        volume -= 2 * np.log(X[list(row.regressors)].std(ddof=0)).sum()
        assert row.cpt == pytest.approx(row.cp + volume)
        if d < 5:
            assert row.pvalue == pytest.approx(full.compare_f_test(ols)[1], abs=1e-12)


def test_true_models_fall_inside_the_f_bands():
    pvalues = []
    for seed in range(200):
        table = RegARIMASelector(criterion="cp", **SMALL).fit(*case(seed, 200)).candidates_
        assert table.cp[table.n_params.idxmax()] == pytest.approx(2 * 8 - 5)
        pvalues += table.pvalue[
            (table.order == (0, 0, 1)) & (table.regressors == ("x0", "x2"))
        ].tolist()
    assert len(pvalues) == 200
    assert pd.Series(pvalues).between(0.01, 0.99).mean() > 0.94
    assert 0.06 < np.mean(np.array(pvalues) < 0.1) < 0.15


def test_noise_columns_are_dropped(uschange):
    y, X = uschange
    kept = RegARIMASelector(criterion="bic").fit(y, X.join(noise(0, len(y), 20))).regressors_
    assert {"Income", "Savings"} <= set(kept)
    assert sum(name.startswith("x") for name in kept) <= 2


def test_independent_random_walks_are_not_related():
    model = RegARIMASelector(criterion="bic")
    kept = [
        model.fit(arma(s, 100).cumsum(), noise(s, 100, 1).cumsum()).regressors_ for s in range(100)
    ]
    assert sum(map(len, kept)) < 10


def test_more_columns_than_rows():
    X = noise(0, 45, 120)
    model = RegARIMASelector().fit((3 * X.x7 - 3 * X.x99 + 0.5 * arma(0, 45))[:40], X)
    assert {"x7", "x99"} <= set(model.regressors_)
    assert len(model.regressors_) <= 4
    assert np.isfinite(model.predict(5, X[model.regressors_])).all()
    with pytest.raises(InputError, match="Use 'bic'"):
        RegARIMASelector(criterion="cp").fit(X.x0[:40] + X.x1[:40], X)


@pytest.mark.parametrize("search", ["stepwise", "exhaustive"])
def test_keep_and_groups(search):
    groups = {"pair": ["x0", "x1"], "spare": ["x3", "x4"]}
    model = RegARIMASelector(criterion="bic", keep=["x5"], groups=groups, search=search, **SMALL)
    assert model.fit(*case(0, k=6)).regressors_ == ["x0", "x1", "x2", "x5"]
    assert all(("x3" in r) == ("x4" in r) and "x5" in r for r in model.candidates_.regressors)
    with pytest.raises(InputError, match="keep has 'price'"):
        model.set_params(keep="price").fit(*case(0, k=6))


def test_lags_share_rows_and_forecast_from_history():
    X = noise(0, 103, 2)
    y = (2 * X.x0.shift(2) + 0.3 * arma(0, 103)).fillna(0)[:100]
    model = RegARIMASelector(criterion="bic", lags=3, **SMALL).fit(y, X)
    assert (model.regressors_, model.nobs_) == (["x0.L2"], 97)
    shifted = X[["x0"]].shift(2)
    assert_allclose(model.predict(3, X), RegARIMA().fit(y[3:], shifted).predict(3, shifted))
    assert_allclose(model.predict(2), model.predict(2, X))


@pytest.mark.parametrize(
    "model", [RegARIMA(order=(0, 1, 1)), RegARIMASelector(d=1, constant=False)]
)
def test_redundant_columns_are_set_aside_with_one_warning(model):
    y, X = case(0)
    dummies = pd.get_dummies(np.arange(120) % 3, prefix="d")
    X = X.assign(flat=4.0, twin=X.x0 - X.x1).join(dummies)
    with pytest.warns(SkarimaWarning, match="set aside 'flat', 'twin', 'd_2',") as caught:
        model = model.clone().fit(y[:110], X)
    assert len(caught) == 1
    assert_series_equal(
        model.predict(1, X[X.columns[::-1]]), model.predict(1, X[model.regressors_])
    )
    with pytest.raises(InputError, match="no column 'x0'"):
        model.predict(1, X.drop(columns="x0"))


def test_nan_in_x_names_the_column_and_row(airline):
    X = noise(0, 144, 2).set_axis(airline.index)
    X.loc["1951-03", "x1"] = np.nan
    with pytest.warns(SkarimaWarning, match="'x1' has 1 blank, first at 1951-03"):
        RegARIMASelector().fit(airline, X)


def test_cp_plot():
    ax = plot_cp(RegARIMASelector(criterion="cp", **SMALL).fit(*case(0)))
    lines = {line.get_label(): line for line in ax.lines}
    assert set(lines) - {"set aside"} == {
        "1% point",
        "99% point",
        "white noise",
        "AR(1)",
        "MA",
        "ARMA",
    }
    assert lines["1% point"].get_ydata()[-1] == lines["99% point"].get_ydata()[-1] == 2 * 8 - 5
    assert len(ax.texts) == 5


def test_every_family_in_the_cp_plot_looks_different(airline):
    options = {"d": 1, "D": 1, "max_p": 3, "max_q": 1, "max_P": 1, "max_Q": 1}
    ax = plot_cp(RegARIMASelector(criterion="cp", box_cox=0, **options).fit(airline))
    families = [line for line in ax.get_legend().get_lines() if line.get_linestyle() == "None"]
    assert len(families) >= 24
    assert len({(line.get_marker(), line.get_fillstyle()) for line in families}) == len(families)
    assert len({(line.get_marker(), line.get_color()) for line in families}) == len(families)


def test_cp_labels_show_the_columns_that_differ():
    X = noise(0, 120, 8)
    y = 5 + X.iloc[:, :5].sum(axis=1) + arma(0, 120, [0.6])
    ax = plot_cp(RegARIMASelector(criterion="cp", **SMALL).fit(y, X))
    assert len({text.get_text() for text in ax.texts}) == 5


def test_likelihood_ratio_equals_refitting():
    y, X = case(0)

    def fit(y, X):
        return RegARIMA(order=(0, 0, 1)).fit(y, X)

    model = fit(y, X)
    dropped = likelihood_ratio_test(model, ["x1", "x3"])
    assert dropped.statistic == pytest.approx(2 * (model.loglik_ - fit(y, X[["x0", "x2"]]).loglik_))
    assert dropped.df == 2
    tied = fit(y - 2 * X.x0, X.assign(x2=X.x2 + X.x0).drop(columns="x0"))
    result = likelihood_ratio_test(model, {"x0": 1, "x2": -1}, 2)
    assert result.statistic == pytest.approx(2 * (model.loglik_ - tied.loglik_))
    assert likelihood_ratio_test(model, [[0, 1, 0, -1, 0]], 2) == result


def test_a_lone_ma_term_may_reach_the_circle():
    y = 5 + simulate_arma(100, ma=[0.9], random_state=1)
    model = RegARIMASelector(criterion="bp", d=0, max_p=2, max_q=2).fit(y)
    assert model.order_ == (0, 0, 1)


@pytest.mark.parametrize("seed", range(4))
def test_a_stepwise_search_of_the_orders_still_finds_their_best_subset(seed):
    y, X = case(seed, k=6)
    model = RegARIMASelector(d=0, constant=True).fit(y, X)
    assert model.candidates_.order.nunique() < 36
    rival = RegARIMA(order=model.order_, constant=True)
    subsets = (list(c) for size in range(1, 7) for c in itertools.combinations(X.columns, size))
    assert model.aicc_ == pytest.approx(min(rival.fit(y, X[c]).aicc_ for c in subsets), abs=0.01)
