"""`RegARIMA`, a regression with seasonal ARIMA errors of given orders."""

from typing import Any

import pandas as pd

from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.fitted.fitters.regarima import RegARIMAFitter
from skarima_select.model.structural import component_variances
from skarima_select.reporting.summary import Section


class RegARIMA(Forecaster):
    """Regression with seasonal ARIMA errors.

    The model is y[t] = constant + X[t] beta + u[t], where
    phi(B) Phi(B^s) (1 - B)^d (1 - B^s)^D u[t] = theta(B) Theta(B^s) e[t].

    Parameters
    ----------
    order : (p, d, q)
    seasonal_order : (P, D, Q, s)
        Or a list of them, for several seasons.
    constant : bool or "auto"
        The mean when d + D is 0, and the drift per step when it is 1. "auto" means a
        mean but no drift.
    box_cox : None, float or "auto"
        Model a power of y; 0 is the log. "auto" takes the log if that fits better.
    method : "ml", "css", "uls", "fgls" or "multistep"
        Exact maximum likelihood; conditional or unconditional least squares; OLS, an ARMA fit
        to its residuals, and GLS; or least squared errors at the lead `horizon`. `loglik_` is
        always the exact likelihood.
    horizon : int
        The lead that "multistep" fits the ARMA part to.
    covariance : "observed", "gauss_newton", "robust" or "hac"
        Standard errors from the observed information; from s^2 (Z'Z)^-1; robust to
        heteroskedasticity; or robust to autocorrelation too, by Newey and West's method. For a
        coefficient that rests on a few observations, such as a pulse's, the last two are at least
        the second.
    hac_lags : int, optional
        The last lag for "hac". The default is 4 (n / 100)^(2/9), rounded down.
    fixed : dict, optional
        Coefficients to hold at given values, by their names in `params_`.
    outliers : None, "auto" or float
        Search for outliers, with X-13's critical value for the length or with the one given.
    outlier_kinds : list of "AO", "LS" and "TC"
        Which of additive outliers, level shifts and temporary changes to look for.
    structure : None, "local_level", "local_linear_trend" or "basic"
        Structural errors with a level; also a slope; or also a season, whose period is the
        index's or that of `seasonal_order`. See `variances_`.
    holidays : str, dict, DataFrame or list, optional
        A country such as "US", a country and region such as "DE-BY", a dict of dates and
        names, a table with the columns `ds` and `holiday`, or a list of those. They need no
        future X.
    past_only : list of names
        Columns of X whose future is not known. They are forecast where a forecast needs them,
        and their uncertainty enters intervals and paths.
    bias_adjust : bool
        After a transform, forecast the mean in place of the median.
    regression_uncertainty : bool
        Add the uncertainty of the regression coefficients to intervals, as X-13 does.

    References
    ----------
    .. [1] Box, G. E. P. and Jenkins, G. M. (1976). Time Series Analysis: Forecasting and Control,
       revised edition. Holden-Day.
    .. [2] Findley, D. F., Monsell, B. C., Bell, W. R., Otto, M. C. and Chen, B. C. (1998). New
       capabilities and methods of the X-12-ARIMA seasonal adjustment program. Journal of Business
       and Economic Statistics 16, 127-177.
    .. [3] Harvey, A. C. (1989). Forecasting, Structural Time Series Models and the Kalman Filter.
       Cambridge University Press.
    .. [4] Newey, W. K. and West, K. D. (1987). A simple, positive semi-definite, heteroskedasticity
       and autocorrelation consistent covariance matrix. Econometrica 55(3), 703-708.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skarima_select import RegARIMA
    >>> model = RegARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), box_cox=0)
    >>> model.fit(load_airline()).predict(fh=3).round().tolist()
    [450.0, 426.0, 479.0]
    """

    _fitter_type = RegARIMAFitter

    def __init__(
        self,
        *,
        order: Any = (0, 0, 0),
        seasonal_order: Any = (0, 0, 0, 0),
        constant: bool | str = "auto",
        box_cox: float | str | None = None,
        method: str = "ml",
        horizon: int = 1,
        covariance: str = "observed",
        hac_lags: int | None = None,
        fixed: Any = None,
        outliers: float | str | None = None,
        outlier_kinds: Any = ("AO", "LS", "TC"),
        structure: str | None = None,
        holidays: Any = None,
        past_only: Any = (),
        bias_adjust: bool = False,
        regression_uncertainty: bool = False,
    ) -> None:
        self.order = order
        self.seasonal_order = seasonal_order
        self.constant = constant
        self.box_cox = box_cox
        self.method = method
        self.horizon = horizon
        self.covariance = covariance
        self.hac_lags = hac_lags
        self.fixed = fixed
        self.outliers = outliers
        self.outlier_kinds = outlier_kinds
        self.structure = structure
        self.holidays = holidays
        self.past_only = past_only
        self.bias_adjust = bias_adjust
        self.regression_uncertainty = regression_uncertainty
        super().__init__()

    @property
    def variances_(self) -> pd.Series | None:
        """With a `structure`, the variances of the irregular and of each component."""
        fit = self._heaviest_fit
        if not fit.spec.structural:
            return None
        variances = component_variances(fit.spec.factors, fit.arma, self.sigma2_)
        return pd.Series(variances, name="variance")

    def _sections(self) -> list[Section]:
        variances = self.variances_
        rows = [] if variances is None else [["", "variance"], *variances.items()]
        return [*super()._sections(), Section("Components", table=rows)]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        return [{}, {"order": (1, 0, 1), "regression_uncertainty": True}]
