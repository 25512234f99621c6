"""One given model."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from skarima_select.arrays import Vector
from skarima_select.estimators.base import cautions
from skarima_select.estimators.base.fixed_orders import FixedOrderForecaster
from skarima_select.estimators.base.history import Chooser
from skarima_select.exceptions import InputError
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.inference import COVARIANCES, standard_errors
from skarima_select.model.methods import METHODS, fit_model
from skarima_select.model.multistep import rows_before_targets
from skarima_select.model.problem import shortest_window
from skarima_select.model.spec import CONSTANT, Data, Factor, Spec
from skarima_select.model.structural import (
    LONGEST_SEASON,
    STRUCTURES,
    component_variances,
    structural_factors,
)
from skarima_select.reporting import naming
from skarima_select.reporting.summary import Section
from skarima_select.selection.budget import Budget
from skarima_select.selection.outliers import detect
from skarima_select.selection.table import Choice


class RegARIMA(FixedOrderForecaster):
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
    covariance : "observed", "gauss_newton" or "robust"
        Standard errors from the observed information, from s^2 (Z'Z)^-1, or robust to
        heteroskedasticity.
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

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skarima_select import RegARIMA
    >>> model = RegARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), box_cox=0)
    >>> model.fit(load_airline()).predict(fh=3).round().tolist()
    [450.0, 426.0, 479.0]
    """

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
        self.fixed = fixed
        self.outliers = outliers
        self.outlier_kinds = outlier_kinds
        self.structure = structure
        self.holidays = holidays
        self.past_only = past_only
        self.bias_adjust = bias_adjust
        self.regression_uncertainty = regression_uncertainty
        super().__init__()

    def _spec(self, sample: Sample) -> Spec:
        arguments.one_of("covariance", self.covariance, COVARIANCES)
        method, spec = arguments.one_of("method", self.method, METHODS), self._arima_spec(sample)
        if self.structure is not None:
            spec = self._structural(spec, sample)
        horizon = arguments.whole("horizon", self.horizon, 1)
        if horizon > 1 and method != "multistep":
            raise InputError(
                f"horizon is {horizon}, but only method='multistep' uses it. Give that."
            )
        return self._hold(spec._replace(method=method, horizon=horizon), sample)

    def _structural(self, spec: Spec, sample: Sample) -> Spec:
        """The ARIMA form of the structure. Of the orders, only a seasonal period may be given."""
        structure = arguments.one_of("structure", self.structure, STRUCTURES)
        periods = [f.period for f in spec.factors[1:]] or sample.calendar.seasons()
        period = min((int(p) for p in periods if p % 1 == 0), default=1)
        if structure == "basic" and not 1 < period <= LONGEST_SEASON:
            raise InputError(
                f"structure='basic' needs a period from 2 to {LONGEST_SEASON}. Give it as in "
                "seasonal_order=(0, 0, 0, 12), or use RegARIMASelector for a longer season."
            )
        factors = structural_factors(structure, period)
        seasonal = any(any(f[:3]) and f not in factors for f in spec.factors[1:])
        if spec.factors[0] not in (Factor(), factors[0]) or seasonal or self.method != "ml":
            raise InputError(
                f"structure={structure!r} has order {factors[0][:3]}, its own seasonal part and "
                "method 'ml'. Leave those arguments out. For a season use structure='basic'."
            )
        constant = arguments.flag_or_auto("constant", self.constant)
        arguments.check_constant(constant, Spec(factors).unit_roots)
        return spec._replace(factors=factors, constant=bool(constant), structural=True)

    def _is_seasonal(self) -> bool:
        seasonal = super()._is_seasonal() or self.structure == "basic"
        return self.method != "css" and seasonal  # which cannot step over holidays

    def _chooses(self) -> bool:
        return super()._chooses() or self.outliers not in (None, False)

    def _hold(self, spec: Spec, sample: Sample) -> Spec:
        """Add the fixed coefficients."""
        if self.fixed is None:
            return spec
        arma = {} if spec.structural else {n: i for i, n in enumerate(naming.arma_names(spec))}
        keys = [CONSTANT] * spec.constant + list(spec.columns)
        regression = dict(zip(naming.regression_names(spec, sample.labels()), keys, strict=True))
        given: Any = (
            dict(self.fixed) if isinstance(self.fixed, Mapping | pd.Series) else {None: None}
        )
        for name, value in given.items():
            if name not in arma | regression or not arguments.is_number(value):
                raise InputError(
                    f"fixed is {self.fixed!r}. Give a dict of numbers, with names from "
                    f"{[*arma, *regression]}."
                )
        return spec._replace(
            fixed=tuple((arma[n], float(value)) for n, value in given.items() if n in arma),
            fixed_beta=tuple(
                (regression[n], float(v)) for n, v in given.items() if n in regression
            ),
        )

    def _chooser(self, sample: Sample) -> Chooser:
        plain, factors = super()._chooser(sample), self._spec(sample).factors
        period = (
            factors[1].period if len(factors) > 1 else min(sample.calendar.seasons(), default=1)
        )
        settings = arguments.outlier_settings(self.outliers, self.outlier_kinds, period)

        def choose(data: Data) -> Choice:
            choice = plain(data)
            if settings is None:
                return choice
            fit, remarks = detect(choice.mixture.only, data, settings, Budget())
            return choice._replace(mixture=Mixture.of(fit), remarks=tuple(remarks))

        return choose

    def _caution(self, sample: Sample, mixture: Mixture) -> str:
        return "" if self.outliers else cautions.wild_ending(sample, mixture)

    def _standard_errors(self) -> Vector:
        return standard_errors(self._lead, self._sample.data(), self.covariance)

    @property
    def variances_(self) -> pd.Series | None:
        """With a `structure`, the variances of the irregular and of each component."""
        fit = self._lead
        if not fit.spec.structural:
            return None
        return pd.Series(
            component_variances(fit.spec.factors, fit.arma, self.sigma2_), name="variance"
        )

    def _shortest_window(self, selecting: bool) -> int:
        spec = self._spec(self._sample)._replace(columns=self._lead.spec.columns)
        for_lead = rows_before_targets(spec) + spec.n_estimated + 1
        return max(shortest_window(spec), for_lead * (spec.method == "multistep"))

    def _sections(self) -> list[Section]:
        variances = self.variances_
        rows = [] if variances is None else [["", "variance"], *variances.items()]
        return [*super()._sections(), Section("Components", table=rows)]

    def _updated(self, mixture: Mixture, data: Data) -> Mixture:
        """Also take back any column that was set aside and that the new data make useful."""
        fit = mixture.only
        return Mixture.of(
            fit_model(fit.spec._replace(columns=data.complete_columns()), data, fit.arma)
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's estimator checks."""
        return [{}, {"order": (1, 0, 1), "regression_uncertainty": True}]
