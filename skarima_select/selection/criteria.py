"""Selection criteria. Lower is better. Each takes numbers, or arrays with one per candidate."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc, fdtri

from skarima_select.arrays import Matrix
from skarima_select.model.spec import Fit


class Evidence(NamedTuple):
    """The log likelihood, sizes and determinants from which the criteria are computed.

    The last four are log(u' Omega^-1 u) in arbitrary units, log|Omega|, log|X' Omega^-1 X|
    for standardised X, and the log determinant of the ARMA part's information. They are NaN
    when a search has no use for them.
    """

    loglik: Any
    nobs: Any
    n_arma: Any
    n_regression: Any
    log_squares: Any = np.nan
    log_det: Any = np.nan
    log_volume: Any = np.nan
    log_information: Any = np.nan

    @classmethod
    def of(cls, fit: Fit) -> "Evidence":
        """Return the log likelihood and the sizes of a fitted model."""
        k = len(fit.beta)
        return cls(fit.loglik, fit.nobs, fit.n_parameters - k - 1, k)

    @property
    def size(self) -> Any:
        """Number of parameters, the variance included."""
        return self.n_arma + self.n_regression + 1


def _ratio(numerator: Any, denominator: Any) -> Any:
    """Return the ratio, or infinity if the denominator (degrees of freedom) is not positive."""
    if isinstance(denominator, np.ndarray):
        return np.where(denominator > 0, numerator / np.maximum(denominator, 1e-9), np.inf)
    return numerator / denominator if denominator > 0 else np.inf


def aic(e: Evidence) -> Any:
    """Return Akaike's information criterion."""
    return -2 * e.loglik + 2 * e.size


def aicc(e: Evidence) -> Any:
    """Return AIC with Hurvich and Tsai's correction for small samples."""
    return -2 * e.loglik + _ratio(2 * e.size * e.nobs, e.nobs - e.size - 1)


def bic(e: Evidence) -> Any:
    """Return Schwarz's Bayesian information criterion."""
    return -2 * e.loglik + e.size * np.log(e.nobs)


def hq(e: Evidence) -> Any:
    """Return Hannan and Quinn's information criterion."""
    return -2 * e.loglik + 2 * e.size * np.log(np.log(np.maximum(e.nobs, 3)))


def fpe(e: Evidence) -> Any:
    """Return Akaike's final prediction error, from the geometric mean one-step variance."""
    variance = np.exp(-2 * e.loglik / e.nobs - 1) / (2 * np.pi)
    return _ratio(variance * (e.nobs + e.size - 1), e.nobs - e.size + 1)


# The rest are from Johansen, Riani and Atkinson, The Selection of ARIMA Models with or
# without Regressors, by equation number. `full` is the largest model.


def _unbiased_deviance(e: Evidence) -> Any:
    """Return minus twice the log likelihood, with the variance estimated as in (28)."""
    return -2 * e.loglik + e.nobs * np.log(_ratio(e.nobs, e.nobs - e.n_regression))


def _consistent_penalty(e: Evidence) -> Any:
    return e.size * np.log(np.maximum(e.nobs - e.size, 1))


def aic_i(e: Evidence) -> Any:
    """Return AIC with the model's own unbiased variance, equation (27)."""
    return _unbiased_deviance(e) + 2 * e.size


def bic_i(e: Evidence) -> Any:
    """Return `aic_i` with the consistent penalty c log(n - c) for c parameters."""
    return _unbiased_deviance(e) + _consistent_penalty(e)


def _excess(e: Evidence, full: Evidence) -> Any:
    """Return the sum of squares over the full model's unbiased variance, minus n."""
    return (full.nobs - full.n_regression) * np.exp(e.log_squares - full.log_squares) - e.nobs


def cp(e: Evidence, full: Evidence) -> Any:
    """Return Mallows' Cp for time series, equation (32)."""
    return _excess(e, full) + 2 * e.size


def bp(e: Evidence, full: Evidence) -> Any:
    """Return `cp` with the consistent penalty c log(n - c) for c parameters."""
    return _excess(e, full) + _consistent_penalty(e)


def cpt(e: Evidence, full: Evidence) -> Any:
    """Return Cp plus the model's own log determinants from the diffuse filter, equation (31)."""
    return cp(e, full) + e.log_det + e.log_volume


def bpt(e: Evidence, full: Evidence) -> Any:
    """Return `cpt` with the consistent penalty c log(n - c) for c parameters."""
    return bp(e, full) + e.log_det + e.log_volume


def ric(e: Evidence, full: Evidence) -> Any:
    """Return the residual information criterion (34), with y in units of the full model's sigma.

    The log variances are summed over all n rows, where the paper leaves out the first d. So
    models with different regressors are charged for the same rows.
    """
    n, k, d = e.nobs, e.n_arma, e.n_regression
    log_variance = e.log_squares - full.log_squares + np.log(_ratio(n - full.n_regression, n - d))
    penalty = e.size * np.log(n - k) - (2 * k + d) + _ratio(4, n - 2 * k - d - 2)
    return (n - e.size) * log_variance + e.log_det + penalty


def aic_full(e: Evidence, full: Evidence) -> Any:
    """Return AIC with the full model's variance, (6) and (29). It ranks models as `cp` does."""
    return _unbiased_deviance(full) + cp(e, full)


def aic_full_unbiased(e: Evidence, full: Evidence) -> Any:
    """Return `aic_full` corrected for its small-sample bias, equation (10)."""
    return aic_full(e, full) + _ratio(4 * e.size, full.nobs - full.n_regression - 2)


def f_pvalue(e: Evidence, full: Evidence) -> Any:
    """Return the p-value of Cp by the F distribution (33), under the null of a correct model."""
    dropped = np.where(e.size < full.size, full.size - e.size, np.nan)
    statistic = (_excess(e, full) + full.n_regression) / dropped
    return fdtrc(dropped, full.nobs - full.n_regression, np.maximum(statistic, 0))


def likelihood_pvalue(e: Evidence, full: Evidence, peak: float) -> Any:
    """Return the p-value of an F test on the likelihood ratio against the log likelihood `peak`.

    This is the F test on sums of squares that are scaled by their determinants.
    """
    dropped = np.where(e.size < full.size, full.size - e.size, np.nan)
    freedom = max(full.nobs - full.n_regression - full.n_arma, 1)
    ratio = np.expm1(np.clip(2 * (peak - e.loglik) / full.nobs, 0.0, 700.0))
    return fdtrc(dropped, freedom, ratio * freedom / dropped)


def cp_quantile(level: float, size: Any, full: Evidence) -> Any:
    """Return a quantile of Cp for a correct model with `size` parameters, by (33)."""
    dropped = full.size - size
    point = fdtri(np.maximum(dropped, 1), full.nobs - full.n_regression, level)
    return dropped * point + 2 * size - full.n_regression


def _log_information(e: Evidence, full: Evidence) -> Any:
    """Return the log determinant of the information, with y in units of the full model's sigma."""
    return e.log_volume + e.log_information + e.n_arma * (e.log_squares - full.log_squares)


def fic(e: Evidence, full: Evidence) -> Any:
    """Return the Fisher information criterion, Lai and Lee's (2.20), over the full variance."""
    return e.nobs * np.exp(e.log_squares - full.log_squares) + _log_information(e, full)


def fic2(e: Evidence, full: Evidence) -> Any:
    """Return the Fisher information criterion in its logarithmic form, Lai and Lee's (2.23)."""
    return e.log_squares - full.log_squares + _log_information(e, full) / e.nobs


ILL_CONDITIONED = "ill-conditioned"


def ill_conditioned(information: Matrix, n: int, delta: float = 0.6) -> bool:
    """Return whether the information matrix fails Lai and Lee's conditioning test (3.3).

    Without this test, a redundant term could earn a negative penalty.
    """
    values = np.linalg.eigvalsh(information)
    if not len(values):
        return False
    return not values[0] > 0 or bool((1 / values).mean() * max(n, values.mean()) ** delta > 1)


Criterion = Callable[[Evidence], Any]

STANDALONE: dict[str, Criterion] = {f.__name__: f for f in (aic, aicc, bic, hq, fpe, aic_i, bic_i)}
RELATIVE = {f.__name__: f for f in (cp, bp, cpt, bpt, ric, aic_full, aic_full_unbiased)}
FISHER = {"fic": fic, "fic2": fic2}
RELATIVE |= FISHER
