"""How `RegARIMASelector` chooses its model."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.ensemble.selector_intervals import calibrated
from skarima_select.fitted import data_warnings
from skarima_select.fitted.fitters.base import Chooser
from skarima_select.fitted.fitters.search import SearchFitter
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments
from skarima_select.inputs.exog.grouping import read_signs
from skarima_select.inputs.history_options import read_leads, read_start
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.closures import Closure, while_open
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.inference import COVARIANCES
from skarima_select.model.signs import with_signs
from skarima_select.model.spec import Data
from skarima_select.reporting.naming import model_name
from skarima_select.selection.criteria import RELATIVE, STANDALONE
from skarima_select.selection.forward_search import forward_search
from skarima_select.selection.patterns.cycle import find_cycle
from skarima_select.selection.search.select import Method, select_with_signs
from skarima_select.selection.space import Remark, Space
from skarima_select.selection.table import Choice

_FIRST_SUBSET, _MOST_STEPS = 0.6, 100


@dataclass(frozen=True, eq=False)
class SelectorFitter(SearchFitter):
    """Chooses one model by a criterion."""

    criterion: Any
    search: Any
    horizon: Any
    start: Any
    intervals: Any

    covariances = COVARIANCES

    @property
    def warns_if_negative(self) -> bool:  # type: ignore[override]
        """Whether the user has left forecasts free to fall below zero."""
        return self.nonnegative is False

    def chooser(self, sample: Sample) -> Chooser:
        """Return the function that selects a model, with any cycle, and calibrates it."""
        method = Method(
            arguments.one_of("criterion", self.criterion, [*STANDALONE, *RELATIVE, "ape"]),
            arguments.one_of("search", self.search, ("auto", "stepwise", "exhaustive")),
            tuple(read_leads("horizon", self.horizon).tolist()),
            read_start("start", self.start, sample),
        )
        intervals = arguments.one_of("intervals", self.intervals, ("model", "calibrated"))

        def search(space: Space, data: Data, closures: tuple[Closure, ...]) -> Choice:
            cycle = find_cycle(space, data) if space.any_cycle else None
            space = replace(cycle.added_to(space) if cycle else space, any_cycle=False)
            choice = select_with_signs(space, data, method)
            if cycle:
                note = Remark(f"y shows a cycle of {cycle.period:.4g} steps.", False)
                choice = choice._replace(remarks=(*choice.remarks, note))
            if intervals == "model":
                return choice
            return choice._replace(mixture=calibrated(space, choice.mixture, data))

        return self._searcher(sample, search)

    def reestimate(self, model: FittedModel, mixture: Mixture, data: Data, warm: bool) -> Mixture:
        """Estimate the chosen model, and any ensemble that calibrates it."""
        fit = super().reestimate(model, mixture, data, warm).only
        signs = read_signs(model.sample.columns, self.monotonic_cst)
        found = self._with_bounds(Mixture.of(with_signs(fit, data, signs)), data)
        if mixture.calibration is None:
            return found
        return calibrated(self._space_of(model.sample, mixture), found, data)

    def check_new_data(self, model: FittedModel, sample: Sample) -> None:
        """Refuse values above the ceiling, or that the Box-Cox power cannot take."""
        arguments.ceiling(self.ceiling, sample)
        super().check_new_data(model, sample)

    def late_warning(self, sample: Sample, mixture: Mixture) -> str:
        """Return a warning of any outlier near the end, unless outliers are searched for."""
        return "" if self.outliers else data_warnings.late_outlier_warning(sample, mixture)

    def adapted(self, model: FittedModel, sample: Sample) -> Mixture:
        """Return the mixture with new bounds, recalibrated if the new values rule out logs."""
        mixture = super().adapted(model, sample)
        data = while_open(mixture.closures, sample.data())
        if mixture.calibration and mixture.calibration.valid_for(data) is not mixture.calibration:
            mixture = calibrated(self._space_of(sample, mixture), mixture, data)
        return self._with_bounds(mixture, data)

    def forward_search(self, model: FittedModel, start: Any, n_models: Any) -> pd.DataFrame:
        """Return the table of the forward search. The selector's method describes it."""
        (fit, data), sample = model.heaviest(), model.sample
        n = int(np.isfinite(data.y).sum())
        usual = max(math.ceil(_FIRST_SUBSET * n), n - _MOST_STEPS)
        size = usual if start is None else arguments.whole("start", start, 1, n)
        space = self._space_of(sample, model.mixture).without(model.choice.set_aside)
        most = arguments.whole("n_models", n_models, 1, limits.MAX_ORDER)
        found = forward_search(space, fit.spec, data, size - 1, most)
        names = [model_name(spec, sample.labels(), whole=True) for spec in found.specs]
        table = pd.DataFrame(found.cp, pd.Index(found.sizes, name="size"), names)
        table.insert(0, "entered", sample.timeline.labels(sample.from_core(found.entered)))
        return table

    def optional_columns(self, model: FittedModel) -> set[int]:
        """Return the regressors that the search was free to leave out."""
        return {c for group in self._space_of(model.sample, model.mixture).groups for c in group}
