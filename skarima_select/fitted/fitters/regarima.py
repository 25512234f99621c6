"""How `RegARIMA` fits its model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from skarima_select.exceptions import InputError
from skarima_select.fitted import data_warnings
from skarima_select.fitted.fitters.base import Chooser
from skarima_select.fitted.fitters.fixed_order import FixedOrderFitter
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.inference import COVARIANCES
from skarima_select.model.methods import METHODS, fit_model
from skarima_select.model.multistep import rows_before_targets
from skarima_select.model.problem import shortest_window
from skarima_select.model.spec import CONSTANT, Data, Factor, Spec
from skarima_select.model.structural import LONGEST_SEASON, STRUCTURES, structural_factors
from skarima_select.reporting import naming
from skarima_select.selection.budget import Budget
from skarima_select.selection.outliers import detect_x13_outliers
from skarima_select.selection.table import Choice


@dataclass(frozen=True, eq=False)
class RegARIMAFitter(FixedOrderFitter):
    """Adds the method of estimation, structural errors, fixed coefficients and outliers."""

    method: Any
    horizon: Any
    fixed: Any
    outliers: Any
    outlier_kinds: Any
    structure: Any

    covariances = COVARIANCES

    def _spec(self, sample: Sample) -> Spec:
        method, spec = arguments.one_of("method", self.method, METHODS), self._arima_spec(sample)
        if self.structure is not None:
            spec = self._structural(spec, sample)
        horizon = arguments.whole("horizon", self.horizon, 1)
        if horizon > 1 and method != "multistep":
            raise InputError(
                f"horizon is {horizon}, but only method='multistep' uses it. Give that."
            )
        return self._with_fixed(spec._replace(method=method, horizon=horizon), sample)

    def _structural(self, spec: Spec, sample: Sample) -> Spec:
        """Return the structural model's ARIMA form. Refuse any order but a seasonal period."""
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

    def is_seasonal(self) -> bool:
        """Return whether the model has a season and its method can step over gaps."""
        seasonal = super().is_seasonal() or self.structure == "basic"
        return self.method != "css" and seasonal  # CSS cannot step over gaps such as holidays.

    def chooses(self) -> bool:
        """Return whether the Box-Cox power or the outliers are left to the data."""
        return super().chooses() or self.outliers not in (None, False)

    def _with_fixed(self, spec: Spec, sample: Sample) -> Spec:
        """Return the specification with the coefficients that `fixed` holds constant."""
        if self.fixed is None:
            return spec
        arma = {} if spec.structural else {n: i for i, n in enumerate(naming.arma_names(spec))}
        keys = [CONSTANT] * spec.constant + list(spec.columns)
        regression = dict(zip(naming.regression_names(spec, sample.labels()), keys, strict=True))
        is_mapping = isinstance(self.fixed, Mapping | pd.Series)
        given: Any = dict(self.fixed) if is_mapping else {None: None}  # The latter is refused.
        for name, value in given.items():
            if name not in arma | regression or not arguments.is_number(value):
                raise InputError(
                    f"fixed is {self.fixed!r}. Give a dict of numbers, with names from "
                    f"{[*arma, *regression]}."
                )
        fixed = tuple((arma[n], float(v)) for n, v in given.items() if n in arma)
        fixed_beta = tuple((regression[n], float(v)) for n, v in given.items() if n in regression)
        return spec._replace(fixed=fixed, fixed_beta=fixed_beta)

    def chooser(self, sample: Sample) -> Chooser:
        """Return the function that fits the model, and then searches for any outliers."""
        base = super().chooser(sample)
        if self.outliers is None:
            return base
        factors = self._spec(sample).factors
        period = min([f.period for f in factors[1:2]] or sample.calendar.seasons(), default=1)
        settings = arguments.outlier_settings(self.outliers, self.outlier_kinds, period)

        def choose(data: Data) -> Choice:
            choice = base(data)
            if settings is None:
                return choice
            fit, remarks = detect_x13_outliers(choice.mixture.only, data, settings, Budget())
            return choice._replace(mixture=Mixture.of(fit), remarks=tuple(remarks))

        return choose

    def late_warning(self, sample: Sample, mixture: Mixture) -> str:
        """Return a warning of any outlier near the end, unless outliers are searched for."""
        return "" if self.outliers else data_warnings.late_outlier_warning(sample, mixture)

    def shortest_window(self, model: FittedModel, selecting: bool) -> int:
        """Return the fewest rows for a window, allowing for the lead of a multistep fit."""
        spec = self._spec(model.sample)._replace(columns=model.spec.columns)
        for_lead = rows_before_targets(spec) + spec.n_estimated + 1
        return max(shortest_window(spec), for_lead * (spec.method == "multistep"))

    def reestimate(self, model: FittedModel, mixture: Mixture, data: Data, warm: bool) -> Mixture:
        """Re-estimate the model. An update also restores columns that are no longer redundant."""
        if not warm:
            return super().reestimate(model, mixture, data, warm)
        spec = mixture.only.spec._replace(columns=data.complete_columns())
        return Mixture.of(fit_model(spec, data, mixture.only.arma))
