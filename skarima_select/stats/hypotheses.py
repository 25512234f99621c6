"""Hypothesis tests on a fitted forecaster or its residuals."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Matrix, Vector
from skarima_select.evaluation import lagrange_multiplier
from skarima_select.evaluation.likelihood_ratio import likelihood_ratio
from skarima_select.evaluation.wald import wald
from skarima_select.exceptions import InputError, warn
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.sample import read_sample
from skarima_select.model.diagnostics import TestResult, default_lags, jarque_bera, portmanteau
from skarima_select.model.forecast import innovations
from skarima_select.model.spec import Factor
from skarima_select.reporting import wrappers
from skarima_select.reporting.naming import regression_names


def likelihood_ratio_test(model: Any, restriction: Any, value: Any = 0.0) -> TestResult:
    """Test R beta = value on the regression coefficients of a fitted forecaster.

    The statistic is asymptotically chi-squared (Johansen, Riani and Atkinson, Theorem 7).
    It takes no account of any search that chose the model, or of a robust `covariance`.

    Parameters
    ----------
    model : fitted forecaster
    restriction : name, dict, list of these, or matrix
        The rows of R. A name stands for that coefficient, and a dict for a weighted sum:
        `{"a": 1, "b": -1}` tests a = b. A matrix has a column for each regression
        coefficient in `params_`, the constant included.
    value : float or array-like
        The right-hand side, for all rows or for each.

    References
    ----------
    .. [1] Johansen, S., Riani, M. and Atkinson, A. C. (2012). The Selection of ARIMA Models with or
       without Regressors. CREATES Research Paper 2012-46.
    """
    fitted = wrappers.own_forecaster(model).fitted_model()
    fit, data = fitted.heaviest()
    rows = _read_restriction(restriction, value, regression_names(fit.spec, fitted.sample.labels()))
    _warn_if_robust(fitted, "likelihood ratio test")
    return _sourced(likelihood_ratio(fit, data, *rows), fitted)


def wald_test(model: Any, restriction: Any, value: Any = 0.0) -> TestResult:
    """Test R params = value, with the covariance that the forecaster's `covariance` names.

    It takes the arguments of `likelihood_ratio_test`. A name may be any of `params_`, and a matrix
    has a column for each of those or for each regression coefficient. The statistic W is
    asymptotically chi-squared. The p-value refers W / df to the F distribution with the model's
    residual degrees of freedom, which is nearer the truth in a small sample.

    References
    ----------
    .. [1] Wald, A. (1943). Tests of statistical hypotheses concerning several parameters when the
       number of observations is large. Transactions of the American Mathematical Society 54,
       426-482.
    """
    fitted = wrappers.own_forecaster(model).fitted_model().require_single("wald_test")
    fitted.warn_if_stale()
    fit, names, root = fitted.heaviest()[0], fitted.coefficient_names(), fitted.covariance_root()
    regression = range(len(fit.arma), len(fit.arma) + len(fit.beta))
    weights, values = _read_restriction(restriction, value, names, regression)
    for i in np.flatnonzero(weights.any(axis=0) & np.isnan(root).any(axis=1)):
        raise InputError(
            f"restriction has {names[i]!r}, which has no standard error. Leave it out."
        )
    spare = max(fit.nobs - fit.n_parameters + 1, 1)
    return wald(fitted.coefficients(), root, weights, values, spare)


def _read_restriction(
    restriction: Any, value: Any, names: list[Hashable], usual: Sequence[int] = ()
) -> tuple[Matrix, Vector]:
    """Return the weights and the value of each restriction. A row may cover only the `usual`."""
    rows = []
    if not all(map(arguments.is_number, np.ravel(value).tolist())):
        raise InputError(f"value is {value!r}. Give a number, or one for each restriction.")
    if (
        isinstance(restriction, pd.Series)
        and restriction.index.isin(names).all()
        and restriction.dtype.kind in "if"
    ):
        restriction = restriction.to_dict()
    if isinstance(restriction, pd.DataFrame):
        restriction = restriction.to_dict("records")
    for row in restriction if arguments.is_list(restriction) else [restriction]:
        if arguments.is_list(row) and usual and len(row) == len(usual):
            row = {names[i]: weight for i, weight in zip(usual, row, strict=True)}
        if not arguments.is_list(row):
            weights = row if isinstance(row, dict) else {row: 1.0}
            for name in (name for name in weights if name not in names):
                raise InputError(f"restriction names {name!r}. Use names from {names}.")
            row = [weights.get(name, 0.0) for name in names]
        rows.append(list(row))
    numbers = itertools.chain(*rows)
    well_formed = rows and all(len(row) == len(names) for row in rows)
    finite = all(arguments.is_number(x) or isinstance(x, bool | np.bool_) for x in numbers)
    if not well_formed or not finite or np.size(value) not in (1, len(rows)):
        raise InputError(
            f"Give restriction rows with a weight for each of {names}, and a value for each."
        )
    return np.array(rows, dtype=float), np.broadcast_to(np.ravel(value).astype(float), len(rows))


def _warn_if_robust(model: FittedModel, test: str) -> None:
    if (covariance := model.fitter.chosen_covariance()).is_sandwich:
        warn(
            f"The {test} takes the errors to follow the model, and cannot use "
            f"covariance={covariance.kind!r}. For a robust test, use stats.wald_test."
        )


def _sourced(test: TestResult, model: Any) -> TestResult:
    """Return the test with a name that says so if it is of one member of an ensemble."""
    if wrappers.is_model(model) and not isinstance(model, FittedModel):
        model = wrappers.innermost(model).fitted_model()
    source = model.source if isinstance(model, FittedModel) else None
    return test._replace(name=f"{test.name}, {source}") if source else test


def _residuals(model: Any) -> tuple[Vector, int, int]:
    """Return the residuals, the number of estimated ARMA coefficients and the seasonal period."""
    if wrappers.is_model(model):
        model = wrappers.own_forecaster(model)
        fit, data = model.fitted_model().heaviest()
        return innovations(fit, data).errors, fit.spec.n_estimated, fit.spec.factors[-1].period
    values = tidy.one_series(tidy.tidy_y(model)).dropna().to_numpy()
    if len(values) < 2 or np.isinf(values).any():
        raise InputError("model must be a fitted forecaster, or at least two finite residuals.")
    return values, 0, 1


def _portmanteau(model: Any, lags: int | None, n_arma: int | None, corrected: bool) -> TestResult:
    values, estimated, period = _residuals(model)
    n_arma = estimated if n_arma is None else arguments.whole("n_arma", n_arma)
    usual = default_lags(len(values), period, n_arma)
    lags = usual if lags is None else arguments.whole("lags", lags)
    return _sourced(portmanteau(values, lags, n_arma, corrected), model)


def ljung_box(model: Any, lags: int | None = None, n_arma: int | None = None) -> TestResult:
    """Test that residuals are uncorrelated up to a lag, with Ljung and Box's weights.

    Parameters
    ----------
    model : fitted forecaster, or array-like of residuals
    lags : int, optional
        By default two seasons or ten, and fewer for a short series.
    n_arma : int, optional
        What is taken off the degrees of freedom. By default the number of ARMA
        coefficients that the forecaster estimated, and 0 for an array.

    References
    ----------
    .. [1] Ljung, G. M. and Box, G. E. P. (1978). On a measure of lack of fit in time series models.
       Biometrika 65(2), 297-303.
    """
    return _portmanteau(model, lags, n_arma, True)


def box_pierce(model: Any, lags: int | None = None, n_arma: int | None = None) -> TestResult:
    """Test that residuals are uncorrelated up to a lag, with Box and Pierce's statistic.

    It takes the arguments of `ljung_box`, but leaves out that test's small-sample weights.

    References
    ----------
    .. [1] Box, G. E. P. and Pierce, D. A. (1970). Distribution of residual autocorrelations in
       autoregressive-integrated moving average time series models. Journal of the American
       Statistical Association 65(332), 1509-1526.
    """
    return _portmanteau(model, lags, n_arma, False)


def normality_test(model: Any) -> TestResult:
    """Test a forecaster's residuals, or an array, for normality by Jarque and Bera's statistic.

    References
    ----------
    .. [1] Jarque, C. and Bera, A. (1980). Efficient tests for normality, homoscedasticity and
       serial independence of regression residuals.
    """
    return _sourced(jarque_bera(_residuals(model)[0]), model)


def score_test(
    model: Any,
    *,
    ar: int = 0,
    ma: int = 0,
    seasonal_ar: int = 0,
    seasonal_ma: int = 0,
    X: Any = None,
    sp: int | None = None,
) -> TestResult:
    """Test whether a fitted forecaster needs more terms, without fitting the larger model.

    AR and MA terms at one period cannot be tested together: that raises an error which
    explains why.

    Parameters
    ----------
    model : fitted forecaster
    ar, ma, seasonal_ar, seasonal_ma : int
        How many more terms of each kind.
    X : DataFrame or array, optional
        Further regressors, matched to y as in `fit`.
    sp : int, optional
        The seasonal period. By default the model's, or the index's.

    References
    ----------
    .. [1] Godfrey, L. G. (1978). Testing against general autoregressive and moving average error
       models when the regressors include lagged dependent variables. Econometrica 46(6), 1293-1301.
    """
    model = wrappers.own_forecaster(model)
    fit, data = model.fitted_model().heaviest()
    given = {"ar": ar, "ma": ma, "seasonal_ar": seasonal_ar, "seasonal_ma": seasonal_ma}
    p, q, P, Q = (arguments.whole(name, n, 0, limits.MAX_ORDER) for name, n in given.items())
    period = model.fitted_model().period
    if sp is not None:
        period = arguments.whole("sp", sp, 2, limits.MAX_PERIOD)
    if (P or Q) and period < 2:
        raise InputError("A seasonal term needs a period, and the model has none. Give sp.")
    added = [f"{name}={count}" for name, count in given.items() if count] + ["X"] * (X is not None)
    if not added:
        raise InputError("There is nothing to test. Give ar, ma, seasonal_ar, seasonal_ma or X.")
    extra = None if X is None else read_sample(*tidy.tidy_pair(model.observed(), X)).data().X
    more = [Factor(p, 0, q), Factor(P, 0, Q, period)]
    _warn_if_robust(model.fitted_model(), "score test")
    test = lagrange_multiplier.score_test(f"Score, {', '.join(added)}", fit, data, more, extra)
    return _sourced(test, model)
