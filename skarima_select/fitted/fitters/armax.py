"""How `ARMAX` fits its model."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from skarima_select import limits
from skarima_select.arrays import Integers
from skarima_select.exceptions import InputError
from skarima_select.fitted.fitters.fixed_order import FixedOrderFitter
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.problem import observed_span, shortest_window
from skarima_select.model.spec import SHARED, Filter, Spec


@dataclass(frozen=True, eq=False)
class ARMAXFitter(FixedOrderFitter):
    """Adds lags of each input, and the denominators that they act through."""

    delay: Any
    numerator: Any
    denominator: Any

    covariances = "gauss_newton", "robust", "hac"

    def _by_input(self, argument: str, names: list[Hashable]) -> list[int]:
        value = getattr(self, argument)
        for name in value.keys() - names if isinstance(value, Mapping) else ():
            raise InputError(f"{argument} has {name!r}, which is not a column of X. Use {names}.")
        values = [value.get(name, 0) if isinstance(value, Mapping) else value for name in names]
        highest = limits.MAX_ORDER if argument == "denominator" else limits.MAX_COLUMNS
        return [arguments.whole(argument, number, 0, highest) for number in values]

    def lags_of(self, names: list[Hashable], rows: int) -> Any:
        """Return the lags of each input that its delay and numerator give."""
        delays, orders = self._by_input("delay", names), self._by_input("numerator", names)
        inputs = zip(names, delays, orders, strict=True)
        return {name: range(delay, delay + order + 1) for name, delay, order in inputs}

    def _spec(self, sample: Sample) -> Spec:
        self._require_inputs(sample, range(len(sample.columns.features)))
        spec, features = self._arima_spec(sample), list(enumerate(sample.columns.features))
        if self.denominator is None:
            has_ar = any(f.p for f in spec.factors)
            shared = (Filter(c, SHARED, (1.0,)) for c, _ in features if has_ar)
            return spec._replace(filters=tuple(shared))
        orders = self._by_input("denominator", [source.name for source in sample.columns.sources])
        filters = (
            Filter(c, f.source, (1.0, *[0.0] * orders[f.source]))
            for c, f in features
            if orders[f.source]
        )
        return spec._replace(filters=tuple(filters))

    def _require_inputs(self, sample: Sample, features: Any) -> None:
        """Require the inputs even where y is missing, because their effects linger."""
        first = observed_span(sample.data().y)[0]
        sample.require_X(sample.X, np.arange(first, sample.stop), features)

    def steps_needed(self, model: FittedModel, positions: Integers) -> Integers:
        """Return every step up to the last, if the inputs act through a rational lag."""
        if not model.spec.filters:
            return positions
        return np.arange(min(model.sample.stop, positions.max()), positions.max() + 1)

    def shortest_window(self, model: FittedModel, selecting: bool) -> int:
        """Return the fewest rows for a window, counting the denominators' coefficients too."""
        return shortest_window(model.spec, model.heaviest()[0].n_parameters - 1)

    def adapted(self, model: FittedModel, sample: Sample) -> Mixture:
        """Return the mixture for a longer sample, which must have the inputs at every new time."""
        self._require_inputs(sample, model.mixture.columns)
        return super().adapted(model, sample)
