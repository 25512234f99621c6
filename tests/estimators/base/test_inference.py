import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from skarima_select import (
    ARMAX,
    CACFOrderSelector,
    InputError,
    RegARIMA,
    RegARIMAEnsemble,
    RegARIMASelector,
    SkarimaWarning,
    plot_impulse_response,
    stats,
)
from tests.dense import arma

SANDWICHES = [
    ({"covariance": "gauss_newton"}, {}),
    ({"covariance": "robust"}, {"cov_type": "HC1"}),
    ({"covariance": "hac"}, {"cov_type": "HAC", "maxlags": 4}),
    ({"covariance": "hac", "hac_lags": 9}, {"cov_type": "HAC", "maxlags": 9}),
]


def ols(y, X, cov_type="nonrobust", **options):
    options |= {"use_correction": True} if options else {}
    return sm.OLS(y, sm.add_constant(X)).fit(cov_type=cov_type, cov_kwds=options or None)


@pytest.mark.parametrize(("ours", "theirs"), SANDWICHES)
def test_covariances_and_wald_tests_match_statsmodels(uschange, ours, theirs):
    model, peer = RegARIMA(**ours).fit(*uschange), ols(*uschange, **theirs)
    np.testing.assert_allclose(model.cov_params(), peer.cov_params(), rtol=1e-7)
    test = stats.wald_test(model, ["Production", {"Income": 1, "Savings": 1}], [0, 0.7])
    expected = peer.f_test("Production = 0, Income + Savings = 0.7")
    assert (test.statistic / 2, test.pvalue) == pytest.approx((expected.fvalue, expected.pvalue))


def test_the_table_matches_sarimax(uschange):
    y, X = uschange[0], uschange[1][["Income"]]
    model = RegARIMA(order=(1, 0, 1)).fit(y, X)
    peer = sm.tsa.ARIMA(y.to_numpy(), X.to_numpy(), order=(1, 0, 1)).fit(cov_type="approx")
    table, own = model.coef_table(0.9), [2, 3, 0, 1]
    np.testing.assert_allclose(table[["lower", "upper"]], peer.conf_int(0.1)[own], atol=0.02)
    covariance = model.cov_params()
    np.testing.assert_allclose(covariance.iloc[:2, :2], peer.cov_params()[2:4, 2:4], rtol=0.1)
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), model.stderr_)
    pd.testing.assert_series_equal(model.pvalues_, table.pvalue)
    assert "ar.L1 &" in table.to_latex()
    np.testing.assert_allclose(model.residuals(), peer.resid, atol=1e-3)
    scores = peer.standardized_forecasts_error[0]
    np.testing.assert_allclose(model.residuals(standardized=True), scores, atol=2e-3)


def test_residuals_are_on_the_models_scale_and_skip_gaps(airline):
    airline.iloc[50] = np.nan
    model = RegARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), box_cox=0).fit(airline)
    logs = np.log(airline / (airline - model.predict_residuals()))
    np.testing.assert_allclose(model.residuals(), logs, atol=1e-9)
    assert model.residuals().isna().sum() == 14
    assert (model.residuals(standardized=True) ** 2).mean() == pytest.approx(1)


def test_wald_takes_any_coefficient_and_any_form(uschange):
    model = RegARIMA(order=(2, 0, 0), fixed={"ar.L2": 0}).fit(*uschange)
    z = model.coef_table().z
    assert stats.wald_test(model, "ar.L1").statistic == pytest.approx(z["ar.L1"] ** 2)
    for row in [0, 1, 0, 0, 0], [0, 0, 0, 1, 0, 0, 0], "Income":
        assert stats.wald_test(model, [row]).statistic == pytest.approx(z["Income"] ** 2)
    assert model.cov_params()["ar.L2"].isna().all()
    refused = {"no standard error": "ar.L2", "follows": ["Income"] * 2, "names 'x'": "x"}
    for message, restriction in refused.items():
        with pytest.raises(InputError, match=message):
            stats.wald_test(model, restriction)


def test_the_robust_wald_test_holds_its_size_where_the_plain_one_does_not():
    rejected = []
    for seed in range(300):
        x, noise = np.random.default_rng(seed).normal(size=(2, 200))
        models = (RegARIMA(covariance=kind) for kind in ("observed", "robust", "hac"))
        tests = (stats.wald_test(m.fit(noise * np.abs(x), x[:, None]), 0) for m in models)
        rejected.append([test.pvalue < 0.05 for test in tests])
    plain, *robust = np.mean(rejected, axis=0)
    assert plain > 0.15
    assert robust == pytest.approx([0.05, 0.05], abs=0.03)


def walk_with_a_step(seed):
    """An IMA(1, 1) series, a step that has no effect on it, and an ordinary regressor."""
    X = pd.DataFrame({"step": 1.0 * (np.arange(150) >= 120), "x": arma(seed + 1000, 150)})
    return pd.Series(stats.simulate_arma(150, ma=[-0.6], random_state=seed).cumsum()), X


@pytest.mark.parametrize("covariance", ["robust", "hac"])
def test_a_sandwich_holds_its_size_for_a_differenced_step(covariance):
    model = RegARIMA(order=(0, 1, 1), covariance=covariance)
    rejected = [model.fit(*walk_with_a_step(seed)).pvalues_["step"] < 0.05 for seed in range(300)]
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.03)
    assert "Too few observations bear on step for" in model.summary()


@pytest.mark.parametrize(("ours", "theirs"), SANDWICHES[1:])
@pytest.mark.parametrize("spread", [0.1, 10])
def test_only_a_thin_coefficient_is_raised_to_the_classical_error(ours, theirs, spread):
    X = pd.DataFrame({"x": arma(1, 200), "flag": 1.0 * (np.arange(200) % 40 == 0)})
    y = arma(2, 200) * (1 + (spread - 1) * X.flag)
    expected = ols(y, X, **theirs).cov_params()
    classical = ols(y, X).bse["flag"] ** 2
    assert (expected.loc["flag", "flag"] < classical) == (spread < 1)
    expected.loc["flag", "flag"] = max(expected.loc["flag", "flag"], classical)
    np.testing.assert_allclose(RegARIMA(**ours).fit(y, X).cov_params(), expected, rtol=1e-7)


def test_a_sample_that_is_merely_short_keeps_its_sandwich():
    y, x = arma(0, 24), arma(1, 24)[:, None]
    model = RegARIMA(covariance="hac", hac_lags=3).fit(y, x)
    np.testing.assert_allclose(model.stderr_, ols(y, x, "HAC", maxlags=3).bse, rtol=1e-7)
    assert "Too few" not in model.summary()


def test_tests_that_cannot_be_robust_say_so(uschange):
    model = RegARIMA(covariance="robust").fit(*uschange)
    with pytest.warns(SkarimaWarning, match="wald_test"):
        stats.likelihood_ratio_test(model, "Income")
    with pytest.warns(SkarimaWarning, match="wald_test"):
        stats.score_test(model, ar=1)
    with pytest.raises(InputError, match="hac_lags"):
        RegARIMA(hac_lags=3).fit(*uschange)


def test_the_selector_uses_its_covariance(uschange):
    model = RegARIMASelector(covariance="hac").fit(*uschange)
    fixed = RegARIMA(order=model.order_, seasonal_order=model.seasonal_order_, covariance="hac")
    fixed.set_params(constant=model.constant_).fit(uschange[0], uschange[1][model.regressors_])
    pd.testing.assert_frame_equal(model.coef_table(), fixed.coef_table(), rtol=1e-3)
    assert "Newey and West" in model.summary()


def test_long_run_errors_follow_the_delta_method(uschange):
    model = ARMAX(order=(1, 0, 0), denominator=1).fit(uschange[0], uschange[1][["Income"]])
    names = ["Income", "Income.den.L1"]
    (b, d), C = model.params_[names], model.cov_params().loc[names, names].to_numpy()
    slopes = np.array([[1 / (1 - d), b / (1 - d) ** 2], [d**2, 2 * b * d], [1 + d, b]])
    found = [
        model.long_run_table().stderr["Income"],
        model.impulse_response_table(2).stderr["Income", 2],
        model.impulse_response_table(2, cumulative=True).stderr["Income", 1],
    ]
    np.testing.assert_allclose(found, np.sqrt(np.diag(slopes @ C @ slopes.T)), rtol=1e-6)
    line = plot_impulse_response(model, 5).axes[0].lines[-1]
    np.testing.assert_allclose(line.get_ydata(), model.impulse_response(5).Income)


def test_long_run_errors_match_an_ardl_regression():
    x = arma(1, 2000, [0.5])
    y = 3 * np.convolve(x, 0.6 ** np.arange(100))[:2000] + arma(2, 2000, [0.6])
    peer = ols(y[1:], np.column_stack([y[:-1], x[1:]]))
    _, phi, beta = peer.params
    slope = np.array([0, beta / (1 - phi) ** 2, 1 / (1 - phi)])
    row = ARMAX().fit(y, x[:, None]).long_run_table().iloc[0]
    expected = beta / (1 - phi), np.sqrt(slope @ peer.cov_params() @ slope)
    assert (row.estimate, row.stderr) == pytest.approx(expected, rel=0.02)


def test_an_ensemble_names_the_selector_or_the_member(uschange):
    model = RegARIMAEnsemble().fit(*uschange)
    calls = model.cov_params, model.coef_table, model.smooth, model.residuals
    others = lambda: model.pvalues_, lambda: model.intervention(uschange[0].index[50])
    for call in *calls, *others, lambda: stats.wald_test(model, "Income"):
        with pytest.raises(InputError, match="RegARIMASelector"):
            call()
    assert "order" in model.get_fitted_params()
    for table in model.params_, model.stderr_, model.conf_int(), model.diagnose():
        assert "heaviest member" in str(table)
    assert "heaviest member" in stats.ljung_box(model).name


def test_the_cacf_table_shows_a_level_for_its_pvalue():
    text = CACFOrderSelector(level=0.025).fit(arma(0, 60, [0.5])).summary()
    for row in text.split("Conditional tests")[1].strip().splitlines()[1:5]:
        *_, pvalue, level, rejected = row.split()
        assert (float(level), rejected) == (0.05, "yes" if float(pvalue) < 0.05 else "no")
