"""Fit a model whose orders the user gives. This is the base of `RegARIMA` and `ARMAX`."""

from dataclasses import dataclass
from typing import Any

from skarima_select.exceptions import InputError
from skarima_select.fitted.fitters.base import Chooser, Fitter
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.model.methods import fit_model
from skarima_select.model.spec import Data, Factor, Spec
from skarima_select.selection.search.differencing_ranking import best_transform
from skarima_select.selection.table import Choice


@dataclass(frozen=True, eq=False)
class FixedOrderFitter(Fitter):
    """Reads `order`, `seasonal_order`, `constant` and `box_cox`, and fits that one model."""

    order: Any
    seasonal_order: Any
    constant: bool | str

    def _spec(self, sample: Sample) -> Spec:
        """Return the specification of the model, without its Box-Cox power."""
        raise NotImplementedError

    def _arima_spec(self, sample: Sample, first: Factor | None = None) -> Spec:
        period_for = sample.calendar.period_for
        seasons = (f._replace(period=int(period_for(f.period))) for f in self._seasons())
        factors = (first or Factor(*arguments.orders("order", self.order, "pdq")), *seasons)
        arguments.check_degree("seasonal_order", factors)
        spec = Spec(factors, columns=tuple(range(len(sample.columns.features))))
        constant = arguments.flag_or_auto("constant", self.constant)
        arguments.check_constant(constant, spec.unit_roots)
        return spec._replace(constant=not spec.unit_roots if constant is None else constant)

    def chooses(self) -> bool:
        """Return whether the Box-Cox power is left to the data."""
        return isinstance(self.box_cox, str)

    def is_seasonal(self) -> bool:
        """Return whether any seasonal order is above zero."""
        return any(any(season[:3]) for season in self._seasons())

    def _seasons(self) -> list[Factor]:
        given = self.seasonal_order
        several = arguments.is_list(given) and len(given) and all(map(arguments.is_list, given))
        orders = given if several else [given]
        seasons = [Factor(*arguments.orders("seasonal_order", one, "PDQs")) for one in orders]
        periods = [season.period for season in seasons if season.period > 1 or any(season[:3])]
        if min(periods, default=2) < 2 or len(set(periods)) < len(periods):
            raise InputError(
                f"seasonal_order is {given!r}, but a period s must be at least 2, and appear once."
            )
        return sorted((season for season in seasons if season.period > 1), key=lambda f: f.period)

    def chooser(self, sample: Sample) -> Chooser:
        """Return the function that fits the model under the best of the Box-Cox powers."""
        spec, powers = self._spec(sample), arguments.transforms(self.box_cox, sample)

        def choose(data: Data) -> Choice:
            fit = best_transform(lambda s: fit_model(s, data), spec, powers, data)
            return Choice.of(fit, spec.columns)

        return choose
