"""One given model."""

from typing import Any

import pandas as pd

from skarima_select.estimators import arguments
from skarima_select.estimators.base import Forecaster
from skarima_select.estimators.history import Chooser
from skarima_select.estimators.sample import Sample
from skarima_select.exceptions import InputError
from skarima_select.model.methods import fit_model
from skarima_select.model.mixture import Mixture
from skarima_select.model.problem import shortest_window
from skarima_select.model.spec import Data, Factor, Spec
from skarima_select.model.structural import STRUCTURES, component_variances
from skarima_select.selection.frames import best_transform
from skarima_select.selection.outliers import detect
from skarima_select.selection.table import Choice


class RegARIMA(Forecaster):
    """Regression with seasonal ARIMA errors, by exact maximum likelihood.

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
    method : "ml"
    outliers : None, "auto" or float
        Search for outliers, with X-13's critical value for the length or with the one given.
    outlier_kinds : list of "AO", "LS" and "TC"
        Which of additive outliers, level shifts and temporary changes to look for.
    structure : None, "local_level" or "local_linear_trend"
        Structural errors: order (0, 1, 1) or (0, 2, 2), restricted to the coefficients
        that non-negative component variances give. See `variances_`.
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
        outliers: float | str | None = None,
        outlier_kinds: Any = ("AO", "LS", "TC"),
        structure: str | None = None,
        bias_adjust: bool = False,
        regression_uncertainty: bool = False,
    ) -> None:
        self.order = order
        self.seasonal_order = seasonal_order
        self.constant = constant
        self.box_cox = box_cox
        self.method = method
        self.outliers = outliers
        self.outlier_kinds = outlier_kinds
        self.structure = structure
        self.bias_adjust = bias_adjust
        self.regression_uncertainty = regression_uncertainty
        super().__init__()

    def _spec(self, sample: Sample) -> Spec:
        factors = (Factor(*arguments.orders("order", self.order, "pdq")), *self._seasons())
        arguments.check_degree("seasonal_order", factors)
        spec = Spec(factors, columns=tuple(range(len(sample.columns.features))))
        if self.structure is not None:
            factor = STRUCTURES[arguments.one_of("structure", self.structure, STRUCTURES)]
            if factors[0] not in (Factor(), factor) or any(any(f[:3]) for f in factors[1:]):
                raise InputError(
                    f"structure={self.structure!r} has order {factor[:3]} and no seasonal part. "
                    "Leave order and seasonal_order out, and put any season in X."
                )
            spec = spec._replace(factors=(factor,), structural=True)
        constant = arguments.flag_or_auto("constant", self.constant)
        arguments.check_constant(constant, spec.unit_roots)
        return spec._replace(constant=not spec.unit_roots if constant is None else constant)

    def _seasons(self) -> list[Factor]:
        given = self.seasonal_order
        several = arguments.is_list(given) and len(given) and all(map(arguments.is_list, given))
        seasons = [
            Factor(*arguments.orders("seasonal_order", s, "PDQs"))
            for s in (given if several else [given])
        ]
        periods = [season.period for season in seasons if season.period > 1 or any(season[:3])]
        if min(periods, default=2) < 2 or len(set(periods)) < len(periods):
            raise InputError(
                f"seasonal_order is {given!r}, but a period s must be at least 2, and appear once."
            )
        return sorted((season for season in seasons if season.period > 1), key=lambda f: f.period)

    def _chooser(self, sample: Sample) -> Chooser:
        spec, powers = self._spec(sample), arguments.transforms(self.box_cox, sample)
        arguments.one_of("method", self.method, ["ml"])

        period = (
            spec.factors[1].period
            if len(spec.factors) > 1
            else min(sample.timeline.seasons(), default=1)
        )
        hunt = arguments.hunt(self.outliers, self.outlier_kinds, period)

        def choose(data: Data) -> Choice:
            fit = best_transform(lambda s: fit_model(s, data), spec, powers, data)
            fit, remarks = detect(fit, data, hunt) if hunt else (fit, [])
            return Choice.of(fit, spec.columns)._replace(remarks=tuple(remarks))

        return choose

    @property
    def variances_(self) -> pd.Series | None:
        """With a `structure`, the variances of the irregular, the level and any slope."""
        fit = self._lead
        if not fit.spec.structural:
            return None
        return pd.Series(component_variances(fit.arma, self.sigma2_), name="variance")

    def _shortest_window(self, selecting: bool) -> int:
        return shortest_window(self._spec(self._sample)._replace(columns=self._lead.spec.columns))

    def _updated(self, mixture: Mixture, data: Data) -> Mixture:
        """Also take back any column that was set aside and that the new data make useful."""
        fit = mixture.fits[0]
        return Mixture(
            (fit_model(fit.spec._replace(columns=data.complete_columns()), data, fit.arma),)
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's estimator checks."""
        return [{}, {"order": (1, 0, 1), "regression_uncertainty": True}]
