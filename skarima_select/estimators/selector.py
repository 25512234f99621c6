"""`RegARIMASelector`, which chooses one model by a criterion."""

from typing import Any, cast

import numpy as np
import pandas as pd

from skarima_select.estimators.base.selecting import SelectingForecaster
from skarima_select.evaluation.post_selection import adjusted_pvalues
from skarima_select.fitted.fitters.selector import SelectorFitter
from skarima_select.reporting import sections
from skarima_select.reporting.summary import Section
from skarima_select.threads import one_core


class RegARIMASelector(SelectingForecaster):
    """Chooses the differencing, orders and regressors of a regression with ARIMA errors.

    Parameters
    ----------
    sp : number, tuple of numbers or "auto", optional
        The seasonal period or periods. By default they come from the index's frequency,
        and there are none without one. "auto" adds any strong cycle in y, which the ensemble
        tries by default too.
    criterion : str
        "aicc", "aic", "bic", "hq" or "fpe"; "ape", the error of recursive forecasts; or,
        from Johansen, Riani and Atkinson, "cp", "bp", "cpt", "bpt", "ric", "aic_full",
        "aic_full_unbiased", "aic_i" or "bic_i"; or, from Lai and Lee, "fic" or "fic2".
    d, D : int, optional
        The orders of differencing; chosen if None.
    max_p, max_q, max_P, max_Q : int
        The largest orders. A short series lowers them.
    constant : bool or "auto"
        The mean when d + D is 0, and the drift when it is 1. "auto" lets the search decide.
    box_cox : None, float or "auto"
        Model a power of y; 0 is the log. "auto" chooses between y and its log.
    search : "auto", "stepwise" or "exhaustive"
        "auto" tries every subset of up to 10 columns or groups. It tries every set of orders if
        there are at most 36, and at most 108 when multiplied by the columns or groups; a criterion
        that needs the full model waives the second condition. Otherwise it goes step by step.
    select_regressors : bool
        If False, keep every column of X.
    keep : list
        Columns, groups or lags such as "price.L1" that every model must have.
    groups : dict, optional
        Named lists of columns that go in or out together.
    lags : int, list or dict
        Offer lags 0 to `lags` of each column, or the listed lags, or those given by column.
        All models are compared on the rows that the longest lag leaves.
    monotonic_cst : dict or list, optional
        The sign of each column's effect, as in scikit-learn: `{"price": -1, "promo": 1}`. 0 leaves
        it free. A column whose estimate has the wrong sign is left out, even if it is in `keep`.
    holidays, past_only, outliers, outlier_kinds
        As for `RegARIMA`.
    horizon : int or list of int
        The leads that "ape" scores.
    start : date, period or int, optional
        The first origin for "ape", as in `forecast_history`.
    intervals : "model" or "calibrated"
        "model" takes the chosen model and its estimates as true. "calibrated" also allows for
        the estimation and for the choice, by fitting rival models. Point forecasts are the same.
    covariance, hac_lags
        As for `RegARIMA`. They change standard errors and tests, and not the choice.
    nonnegative : bool or "auto"
        Whether forecasts stop at zero. "auto" means so if y has never been negative.
    ceiling : float, optional
        A value that y cannot pass, such as 100 for a percentage. Forecasts, bounds and paths
        are cut off there.
    reselect : bool
        Whether `update` chooses afresh, in place of re-estimating the chosen model.
    bias_adjust, regression_uncertainty : bool
        As for `RegARIMA`.
    n_jobs : int
        Threads for the search; -1 is every core. They pay on long series, and change no result.
    time_limit : float, optional
        Seconds for the fit, once the kernels are compiled. The search stops in time, and a long
        series is cut to the latest rows that can be fitted. Either gives a warning.
    verbose : int
        1 prints the best and worst candidates, and 2 all of them.

    References
    ----------
    .. [1] Johansen, S., Riani, M. and Atkinson, A. C. (2012). The selection of ARIMA models with or
       without regressors. CREATES Research Paper 2012-46.
    .. [2] Lai, T. L. and Lee, C. P. Information and prediction criteria for model selection in
       stochastic regression and ARMA models.
    .. [3] Hyndman, R. J. and Khandakar, Y. (2008). Automatic time series forecasting: the forecast
       package for R. Journal of Statistical Software 27(3), 1-22.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skarima_select import RegARIMASelector
    >>> model = RegARIMASelector(box_cox=0).fit(load_airline())
    >>> model.order_, model.seasonal_order_
    ((0, 1, 1), (0, 1, 1, 12))
    """

    _fitter_type = SelectorFitter

    def __init__(
        self,
        *,
        sp: Any = None,
        criterion: str = "aicc",
        d: int | None = None,
        D: int | None = None,
        max_p: int = 5,
        max_q: int = 5,
        max_P: int = 2,
        max_Q: int = 2,
        constant: bool | str = "auto",
        box_cox: float | str | None = None,
        search: str = "auto",
        select_regressors: bool = True,
        keep: Any = (),
        groups: Any = None,
        lags: Any = 0,
        monotonic_cst: Any = None,
        holidays: Any = None,
        past_only: Any = (),
        outliers: float | str | None = None,
        outlier_kinds: Any = ("AO", "LS", "TC"),
        horizon: Any = 1,
        start: Any = None,
        intervals: str = "model",
        covariance: str = "observed",
        hac_lags: int | None = None,
        nonnegative: bool | str = False,
        ceiling: float | None = None,
        reselect: bool = False,
        bias_adjust: bool = False,
        regression_uncertainty: bool = False,
        n_jobs: int | None = 1,
        time_limit: float | None = None,
        verbose: int = 0,
    ) -> None:
        self.sp = sp
        self.criterion = criterion
        self.d = d
        self.D = D
        self.max_p = max_p
        self.max_q = max_q
        self.max_P = max_P
        self.max_Q = max_Q
        self.constant = constant
        self.box_cox = box_cox
        self.search = search
        self.select_regressors = select_regressors
        self.keep = keep
        self.groups = groups
        self.lags = lags
        self.monotonic_cst = monotonic_cst
        self.holidays = holidays
        self.past_only = past_only
        self.outliers = outliers
        self.outlier_kinds = outlier_kinds
        self.horizon = horizon
        self.start = start
        self.intervals = intervals
        self.covariance = covariance
        self.hac_lags = hac_lags
        self.nonnegative = nonnegative
        self.ceiling = ceiling
        self.reselect = reselect
        self.bias_adjust = bias_adjust
        self.regression_uncertainty = regression_uncertainty
        self.n_jobs = n_jobs
        self.time_limit = time_limit
        self.verbose = verbose
        super().__init__()

    @property
    def adjusted_pvalues_(self) -> pd.Series:
        """For each column that the search chose to keep, a p-value that allows for the choice."""
        model = self.fitted_model()
        fit, data = model.heaviest()
        offered = cast(SelectorFitter, model.fitter).optional_columns(model)
        first = len(fit.arma) + fit.spec.constant
        index, covariance = self._index(), model.fitter.chosen_covariance()
        values = np.full(len(index), np.nan)
        if offered.intersection(fit.spec.columns):
            found = adjusted_pvalues(fit, data, offered, covariance)
            values[first : first + len(found)] = found
        return pd.Series(values, index, name="adjusted p-value").dropna()

    def forward_search(self, start: int | None = None, n_models: int = 6) -> pd.DataFrame:
        """Show which observations decide the choice by Cp.

        The search starts from a subset that is free of outliers, and adds the observation that
        fits it best, one at a time. So outliers enter last, and a choice that rests on them turns
        there. `plot_forward_search` draws the result.

        Parameters
        ----------
        start : int, optional
            The size of the first subset. By default it is 60% of y, and lacks at most 100 values.
        n_models : int
            How many models to follow. The first is the chosen one. The others lead on some subset.

        Returns
        -------
        DataFrame
            A row for each size of subset: `entered`, the time that came in, and each model's Cp.
            The last row is the Cp of `candidates_`.

        References
        ----------
        .. [1] Atkinson, A. C. and Riani, M. (2008). A robust and diagnostic information criterion
           for selecting regression models. Journal of the Japanese Statistical Society 38, 3-14.
        """
        model = self.fitted_model()
        with one_core():
            return cast(SelectorFitter, model.fitter).forward_search(model, start, n_models)

    def _estimates_section(self) -> Section:
        section = super()._estimates_section()
        return sections.with_adjusted_pvalues(section, self.adjusted_pvalues_.to_dict())

    def _sections(self) -> list[Section]:
        candidates = self._single_model.choice.candidates
        return [*super()._sections(), sections.runners_up(candidates, self.criterion, self._labels)]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        return [{"d": 0, "D": 0}, {"criterion": "bic", "d": 0, "D": 0, "max_p": 1, "max_q": 1}]
