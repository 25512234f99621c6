"""Each estimator and test beside the nearest thing in statsmodels."""

import statsmodels.api as sm
from sktime.datasets import load_uschange
from statsmodels.tsa.arima.estimators.gls import gls

from benchmarks.common import quiet, seconds, show
from skarima_select import ARMAX, RegARIMA, stats

if __name__ == "__main__":
    quiet()
    y, X = load_uschange()
    y = y.reset_index(drop=True)
    X = X[["Income", "Savings"]].reset_index(drop=True)
    order = (2, 0, 1)
    lagged = X.assign(previous=y.shift())[1:]

    def ours(**arguments):
        return lambda: RegARIMA(order=order, **arguments).fit(y, X).stderr_

    def state_space(**options):
        return lambda: sm.tsa.ARIMA(y, X, order).fit(**options).bse

    def constrained():
        return (
            sm.tsa.ARIMA(y, X, order, enforce_stationarity=False).fit_constrained({"ar.L1": 0}).bse
        )

    model, peer = RegARIMA(order=order).fit(y, X), sm.tsa.ARIMA(y, X, order).fit()
    pairs = {
        ("ml", "ARIMA.fit"): (ours(), state_space()),
        ("css", "ARIMA.fit"): (ours(method="css"), state_space()),
        ("uls", "ARIMA.fit, innovations"): (
            ours(method="uls"),
            state_space(method="innovations_mle"),
        ),
        ("fgls", "gls, one round"): (ours(method="fgls"), lambda: gls(y, X, order, n_iter=1)),
        ("robust", "ARIMA.fit, robust"): (
            ours(covariance="robust"),
            state_space(cov_type="robust"),
        ),
        ("fixed", "fit_constrained"): (ours(fixed={"ar.L1": 0}), constrained),
        ("ARMAX", "ARIMA.fit on lagged y"): (
            lambda: ARMAX(order=(1, 0, 1)).fit(y, X).stderr_,
            lambda: sm.tsa.ARIMA(y[1:], lagged, (0, 0, 1)).fit().bse,
        ),
        ("ljung_box", "acorr_ljungbox"): (
            lambda: stats.ljung_box(model, 10),
            lambda: sm.stats.acorr_ljungbox(peer.resid, [10]),
        ),
        ("score_test", "acorr_lm"): (
            lambda: stats.score_test(model, ar=2),
            lambda: sm.stats.acorr_lm(peer.resid, 2),
        ),
        ("normality_test", "jarque_bera"): (
            lambda: stats.normality_test(model),
            lambda: sm.stats.jarque_bera(peer.resid),
        ),
    }
    rows = []
    for (name, other), functions in pairs.items():
        mine, theirs = map(seconds, functions)
        rows.append(
            {"ours": name, "statsmodels": other, "ms": 1000 * mine, "times faster": theirs / mine}
        )
    show("187 rows, two regressors, ARMA(2, 1) errors, with standard errors", rows, 3)
