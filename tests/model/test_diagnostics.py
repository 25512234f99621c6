import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats as scipy_stats

from skarima_select import InputError, RegARIMA, plot_diagnostics, stats
from skarima_select.model.diagnostics import autocorrelations, partial_autocorrelations
from tests.dense import AIRLINE, arma


def test_against_other_libraries(uschange):
    y, X = uschange
    model, ols = RegARIMA().fit(y, X), sm.OLS(y.to_numpy(), sm.add_constant(X.to_numpy())).fit()
    assert stats.score_test(model, ar=3).statistic == pytest.approx(
        sm.stats.acorr_breusch_godfrey(ols, 3)[0]
    )
    small = RegARIMA().fit(y, X[["Income"]])
    expected = ols.compare_lm_test(sm.OLS(y.to_numpy(), sm.add_constant(X.Income.to_numpy())).fit())
    assert_allclose(stats.score_test(small, X=X)[1:3], expected[::2])
    pierce = sm.stats.acorr_ljungbox(ols.resid, [8], boxpierce=True).iloc[0]
    assert_allclose(stats.box_pierce(model, 8)[1::2], pierce[2:])
    assert_allclose(stats.normality_test(model)[1::2], scipy_stats.jarque_bera(ols.resid))
    acf = autocorrelations(y.to_numpy(), 6)
    assert_allclose(partial_autocorrelations(acf), sm.tsa.pacf(y, 6, "ywm")[1:])


def test_the_tests_hold_their_size():
    pvalues = []
    for seed in range(600):
        y = arma(seed, 300, [0.6], [0.4])
        y[100] = np.nan if seed % 2 else y[100]
        model = RegARIMA(order=(1, 0, 1)).fit(y)
        more = (
            {"ar": 1},
            {"ma": 2},
            {"seasonal_ar": 1, "sp": 4},
            {"X": arma(seed + 999, 300, [0.9])},
        )
        tests = [stats.score_test(model, **terms) for terms in more]
        tests += [f(model) for f in (stats.ljung_box, stats.box_pierce, stats.normality_test)]
        pvalues.append([test.pvalue for test in tests])
    assert [test.df for test in tests] == [1, 2, 1, 1, 8, 8, 2]
    assert_allclose(np.mean(np.array(pvalues) < 0.05, axis=0), 0.05, atol=0.025)


def test_the_score_is_near_the_likelihood_ratio():
    y = arma(0, 3000, [0.5, 0.08], [0.5])
    small, large = (RegARIMA(order=(p, 0, 1)).fit(y) for p in (1, 2))
    ratio = 2 * (large.loglik_ - small.loglik_)
    assert stats.score_test(small, ar=1).statistic == pytest.approx(ratio, rel=0.15, abs=0.1)


def test_ar_and_ma_at_once_explains_the_common_factor(airline):
    with pytest.raises(InputError, match="common factor"):
        stats.score_test(RegARIMA(**AIRLINE).fit(airline), ar=1, ma=1)


def remarks(y, **arguments):
    return " ".join(RegARIMA(**arguments).fit(y).diagnose().remark)


def test_diagnose_names_each_misspecification(airline):
    assert remarks(airline, **AIRLINE).strip() == ""
    assert "one more seasonal AR term at 12" in remarks(airline, order=(0, 1, 1))
    assert "consider raising d" in remarks(arma(0, 500).cumsum(), order=(1, 0, 0))
    assert "over-differenced" in remarks(arma(0, 200), order=(0, 1, 1))
    assert "nearly cancel" in remarks(arma(0, 500), order=(1, 0, 1))
    assert "exact" in remarks(np.ones(30))
    assert len(RegARIMA().fit(arma(0, 3)).diagnose()) >= 1


def test_plot_diagnostics(airline):
    panels = {
        ax.get_title("left"): ax for ax in plot_diagnostics(RegARIMA(**AIRLINE).fit(airline)).axes
    }
    assert set(panels) == {"residuals", "ACF", "PACF", "normal QQ", "inverse roots"}
    sizes = np.hypot(*panels["inverse roots"].lines[-1].get_data())
    assert_allclose(sizes, [0.40182, *[0.55694 ** (1 / 12)] * 12], rtol=1e-4)
