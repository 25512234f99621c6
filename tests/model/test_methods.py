import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from skarima_select import InputError, RegARIMA
from skarima_select.model.conditional import conditional_errors, conditional_slopes
from skarima_select.model.spec import Factor
from tests import dense
from tests.dense import AIRLINE, arma


def test_css_on_an_autoregression_is_ols():
    y = 3 + arma(0, 120, [0.6, -0.3])
    ols = sm.OLS(y[2:], np.c_[y[1:-1], y[:-2], np.ones(118)])
    for covariance, theirs in ("gauss_newton", ols.fit()), ("robust", ols.fit(cov_type="HC1")):
        model = RegARIMA(order=(2, 0, 0), method="css", covariance=covariance).fit(y)
        phi = theirs.params[:2]
        assert_allclose(model.params_, [*phi, theirs.params[2] / (1 - phi.sum())])
        assert_allclose(model.stderr_[:2], theirs.bse[:2], rtol=1e-6)
        assert_allclose(
            model.conf_int(0.9)[:2],
            phi[:, None] + np.outer(theirs.bse[:2], [-1.644854, 1.644854]),
            rtol=1e-5,
        )
    assert model.sigma2_ == pytest.approx(theirs.ssr / 118)


def test_analytic_derivatives_match_numerical_ones():
    factors, at = (Factor(2, 0, 1), Factor(1, 0, 2, 4)), np.array([0.5, -0.2, 0.4, 0.3, -0.5, 0.2])
    y = arma(0, 80)

    def errors(x):
        return conditional_errors(factors, x, y[None])[0]

    numerical = [(errors(at + step) - errors(at - step)) / 2e-6 for step in 1e-6 * np.eye(6)]
    assert_allclose(conditional_slopes(factors, at, y, errors(at)), numerical, atol=1e-7)


def test_uls_minimises_the_dense_quadratic_form():
    y = arma(1, 60, [0.6], [0.3])

    def form(x):
        return y @ np.linalg.solve(dense.covariance([1, -x[0]], [1, x[1]], 60), y)

    best = minimize(form, [0.5, 0.2], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    model = RegARIMA(order=(1, 0, 1), constant=False, method="uls").fit(y)
    assert_allclose([*model.params_, model.sigma2_], [*best.x, best.fun / 60], atol=1e-5)


def test_fgls_is_ols_then_arma_then_gls():
    x = arma(1, 100, [0.8])
    y, X = 2 * x + arma(0, 100, [0.7]), np.c_[np.ones(100), x]
    phi = RegARIMA(order=(1, 0, 0), constant=False).fit(sm.OLS(y, X).fit().resid).params_["ar.L1"]
    gls = sm.GLS(y, X, dense.covariance([1, -phi], [1], 100)).fit()
    assert_allclose(
        RegARIMA(order=(1, 0, 0), method="fgls").fit(y, x).params_, [phi, *gls.params], rtol=1e-5
    )


def test_the_estimators_converge_on_each_other():
    def spread(n):
        sizes = []
        for seed in range(8):
            x = arma(seed + 50, n)
            y = (x + arma(seed, n, [0.6], [0.3])).cumsum()
            fits = [
                RegARIMA(order=(1, 1, 1), method=m).fit(y, x.cumsum())
                for m in ("ml", "css", "uls", "fgls")
            ]
            assert fits[0].loglik_ >= max(fit.loglik_ for fit in fits) - 1e-7
            sizes.append(np.ptp([fit.params_ for fit in fits[:3]], axis=0).max())
        return np.mean(sizes)

    assert spread(4000) < 0.1 * spread(100)


@pytest.mark.parametrize("method", ["css", "uls", "fgls"])
@pytest.mark.parametrize("covariance", ["observed", "gauss_newton", "robust"])
def test_every_method_is_a_full_forecaster(airline, method, covariance):
    model = (
        RegARIMA(**AIRLINE, method=method, covariance=covariance)
        .fit(airline[:-6])
        .update(airline[-6:])
    )
    exact = RegARIMA(**AIRLINE).fit(airline)
    assert_allclose(model.predict_interval(6), exact.predict_interval(6), rtol=0.02)
    assert_allclose(model.stderr_, exact.stderr_, rtol=0.3)
    assert model.ape_score(1, 138) == pytest.approx(exact.ape_score(1, 138), rel=0.15)


def test_robust_intervals_cover_under_arch_where_classical_ones_fail():
    errors = np.random.default_rng(0).standard_normal((500, 400))
    y = np.zeros_like(errors)
    for t in range(1, 500):
        errors[t] *= np.sqrt(0.5 + 0.5 * errors[t - 1] ** 2)
        y[t] = 0.2 * y[t - 1] + errors[t]

    def coverage(covariance):
        model = RegARIMA(order=(1, 0, 0), covariance=covariance)
        low, high = np.array([model.fit(series).conf_int().iloc[0] for series in y.T]).T
        return np.mean((low < 0.2) & (high > 0.2))

    assert max(coverage("observed"), coverage("gauss_newton")) < 0.85 < 0.92 < coverage("robust")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("fixed", [{"ar.L2": 0}, {"Income": 0.5, "ma.L1": 0.1}, {"mean": 0.3}])
def test_fixed_coefficients_match_statsmodels(uschange, fixed):
    y, X = uschange[0][:-2], uschange[1][["Income", "Savings"]]
    model = RegARIMA(order=(3, 0, 1), fixed=fixed).fit(y, X)
    names = ["mean", "Income", "Savings", "ar.L1", "ar.L2", "ar.L3", "ma.L1"]
    free = RegARIMA(order=(3, 0, 1)).fit(y, X)
    assert model.params_[list(fixed)].tolist() == list(fixed.values())
    assert model.stderr_.isna().tolist() == [name in fixed for name in model.params_.index]
    assert model.aic_ == pytest.approx(-2 * model.loglik_ + 2 * (8 - len(fixed)))
    peer = sm.tsa.ARIMA(y.to_numpy(), X[:-2].to_numpy(), (3, 0, 1))
    at, loose = np.r_[model.params_[names], model.sigma2_], [name not in fixed for name in names]
    assert peer.loglike(at) == pytest.approx(model.loglik_, abs=1e-7)
    assert np.abs(peer.score(at)[:-1][loose]).max() < 1e-2
    assert_allclose(
        model.predict(2, X), peer.filter(at).forecast(2, exog=X[-2:].to_numpy()), atol=1e-7
    )
    assert model.loglik_ < free.loglik_ + 1e-6


def test_fixed_with_css_and_with_a_transform(airline):
    y = arma(0, 200, [0, 0, 0.5])
    model = RegARIMA(
        order=(3, 0, 0), constant=False, method="css", fixed={"ar.L1": 0, "ar.L2": 0}
    ).fit(y)
    assert model.params_["ar.L3"] == pytest.approx(y[3:] @ y[:-3] / (y[:-3] @ y[:-3]))
    free = RegARIMA(order=(1, 0, 0), box_cox=0).fit(airline)
    held = RegARIMA(order=(1, 0, 0), box_cox=0, fixed=free.params_).fit(airline)
    assert_allclose([held.loglik_, *held.predict(2)], [free.loglik_, *free.predict(2)])


@pytest.mark.parametrize(
    ("arguments", "y", "message"),
    [
        ({"fixed": {"ar.L3": 0}}, arma(0, 30), "names from"),
        ({"fixed": {"ar.L1": 1.2}}, arma(0, 30), "no stationary"),
        ({"seasonal_order": (0, 0, 1, 2), "fixed": {"ma.S.L2": 2}}, arma(0, 30), "invertible"),
        ({"method": "css"}, np.r_[arma(0, 30), np.nan, 1], "without gaps"),
        ({"method": "css"}, 1.1 ** np.arange(40) + 0.1 * arma(0, 40), "non-stationary"),
    ],
)
def test_errors(arguments, y, message):
    with pytest.raises(InputError, match=message):
        RegARIMA(order=(1, 0, 0), **arguments).fit(y)
