"""The base class of the forecasters that choose only ARMA orders, for y without gaps."""

from typing import Any

import numpy as np
import pandas as pd

from skarima_select.estimators.base.candidates import candidates_frame
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.exceptions import InputError
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.model.estimate import estimate
from skarima_select.model.problem import Problem, observed_span, prepare
from skarima_select.model.spec import Data, Factor, Spec
from skarima_select.regressors.terms import Power
from skarima_select.selection.search.frame_ranking import best_transform


class OrderSelector(Forecaster):
    """Reads `trend`, `d` and `box_cox`. The trend is that of the differenced series."""

    trend: str
    d: int
    box_cox: Any

    @property
    def candidates_(self) -> pd.DataFrame:
        """Every model tried, best first."""
        return candidates_frame(self.fitted_state().choice.candidates, self._labels)

    def _frame(self, sample: Sample) -> Spec:
        trend = arguments.one_of("trend", self.trend, ("n", "c", "ct"))
        d, columns = arguments.whole("d", self.d, 0, 2), range(len(sample.columns.features))
        terms = (Power(d + 1),) if trend == "ct" else ()
        return Spec((Factor(0, d, 0),), trend != "n", None, tuple(columns), terms)

    def _require_consecutive(self, sample: Sample, data: Data) -> None:
        start, _, gaps = observed_span(data.y)
        if gaps is not None:
            raise InputError(
                f"y is missing at {sample.timeline.label(start + int(np.argmax(gaps)))}, and "
                f"{type(self).__name__} needs consecutive values. Fill the gap, use the part after "
                "it, or use RegARIMASelector, which handles gaps."
            )

    def _problem(self, sample: Sample, data: Data) -> Problem:
        """The regression, ready for tests or regressions on its residuals."""
        self._require_consecutive(sample, data)
        frame, powers = self._frame(sample), arguments.transforms(self.box_cox, sample)
        if len(powers) > 1:
            trial = frame._replace(factors=(Factor(1, frame.unit_roots, 0),))
            powers = (
                best_transform(lambda s: estimate(s, data), trial, powers, data).spec.box_cox,
            )
        return prepare(frame._replace(box_cox=powers[0]), data)
