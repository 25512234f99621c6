"""How `RegARIMAEnsemble` fits its mixture, and brings it up to date."""

import bisect
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers
from skarima_select.ensemble.combination import combine, filtered
from skarima_select.ensemble.outliers.detector import has_unsettled_outliers
from skarima_select.ensemble.settings import DETECTION
from skarima_select.ensemble.task import EnsembleOptions, FitTask
from skarima_select.exceptions import warn
from skarima_select.fitted import outgrowing
from skarima_select.fitted.fitters.base import Chooser
from skarima_select.fitted.fitters.search import SearchFitter
from skarima_select.fitted.forecast import Segment
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.inputs.pooling.groups import groups_of, read_pool
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.closures import Closure, while_open
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Data
from skarima_select.selection.outliers import outliers_in
from skarima_select.selection.patterns.calendar import calendar_patterns_in, with_calendar_patterns
from skarima_select.selection.space import Space
from skarima_select.selection.table import Choice


def _until_refused(mixture: Mixture, data: Data) -> Data:
    """Return the data up to and including the first value that no member can take."""
    stops = range(min(mixture.stop, len(data.y)), len(data.y) + 1)
    at = bisect.bisect(stops, False, key=lambda n: mixture.valid_for(data.window(0, n)) is None)
    return data.window(0, stops[at])


def _forecast_alike(one: Mixture, other: Mixture) -> bool:
    """Return whether two states of one ensemble have the same floor and transforms."""
    pairs = zip(one.components, other.components, strict=True)
    return one.floor == other.floor and all(a.transforms == b.transforms for a, b in pairs)


@dataclass(frozen=True, eq=False)
class EnsembleFitter(SearchFitter):
    """Fits many models, and weighs them."""

    effects: Any
    robust: Any
    pool: Any

    _tries_cycles = _closes_by_season = detailed_holidays = True

    def read(self, y: pd.Series, X: pd.DataFrame | None, timeline: Timeline | None) -> Sample:
        """Read the data, and add the parameters that the series shares with any panel."""
        if (groupings := read_pool(self.pool)) is None and not (self.panel and self.panel.models):
            return super().read(y, X, timeline)
        groups, X = groups_of(X, groupings or ())
        model = self.panel and self.panel.model_for(y.index)
        sample = self._read(y, X, timeline, model.columns.sources if model else ())
        if model and (pooled := model.share_with(sample, groups)):
            return pooled
        if self.panel:
            warn("y is fitted alone: up to its end, too few of the panel's series have its steps.")
        else:
            warn("pool has no effect on one series. Fit a panel, or call pretrain with one first.")
        return sample

    def chooser(self, sample: Sample) -> Chooser:
        """Return the function that fits and weighs an ensemble."""
        options = EnsembleOptions(
            arguments.one_of("effects", self.effects, ("auto", "linear")) == "auto",
            arguments.flag("robust", self.robust) and self.outliers in (None, False),
            ceiling=arguments.ceiling(self.ceiling, sample),
        )

        def search(space: Space, data: Data, closures: tuple[Closure, ...]) -> Choice:
            shared = sample.shared_parameters()
            return combine(FitTask(space, data, options, closures=closures, shared=shared))

        return self._searcher(sample, search)

    def _with_bounds(self, mixture: Mixture, data: Data) -> Mixture:
        """Also say whether y is a running total, unless the user has turned floors off."""
        changes = np.diff(data.y[~np.isnan(data.y)])
        steady = len(changes) >= DETECTION.running_total_steps and changes.min() >= 0
        steady = steady and changes[-1] <= DETECTION.running_total_jump * changes[:-1].max()
        rising = steady and self.nonnegative is not False and np.count_nonzero(changes) > 2
        return super()._with_bounds(mixture, data)._replace(rising=bool(rising))

    def _task(self, model: FittedModel, mixture: Mixture, data: Data) -> FitTask:
        """Return the task of refitting or filtering a fitted mixture on other data."""
        space = self._space_of(model.sample, mixture)
        outliers = outliers_in(mixture.heaviest.member.spec)
        space = replace(space, terms=tuple(o for o in outliers if o.position < len(data.y)))
        terms = (term for entry in mixture.entries() for term in entry.member.spec.terms)
        space = replace(space, patterns=calendar_patterns_in(terms))
        options, closures = model.choice.record_of(EnsembleOptions), mixture.closures
        data, shared = while_open(closures, data), model.sample.shared_parameters()
        return FitTask(space, data, options, closures=closures, shared=shared)

    def outgrown(self, model: FittedModel, sample: Sample, growth: float) -> str:
        """Return why a later sample calls for a fresh choice of members, or an empty string."""
        data, choice = sample.data(), model.choice
        if outgrowing.has_grown(data, choice, growth):
            return "y has grown"
        if not outgrowing.same_times(choice.mixture.closures, self._closures(sample)):
            return "its closed times have changed"
        if outgrowing.has_first_holidays(sample, self.holidays):
            return "y has its first holidays"
        unused = set(range(len(sample.columns.features))).difference(choice.mixture.columns)
        return outgrowing.moved_column(sample, data, choice, sample.columns.given(unused), growth)

    def reestimate(self, model: FittedModel, mixture: Mixture, data: Data, warm: bool) -> Mixture:
        """Estimate and weigh the same members. If none can take the data, start afresh."""
        if (usable := mixture.valid_for(data)) is None:
            return self.choose(model.sample, data).mixture
        task = self._task(model, usable, data)
        space = with_calendar_patterns(replace(task.space, patterns=()), task.data)
        task = task._replace(space=space, warm=warm)
        return self._with_bounds(combine(task, usable).mixture, data)

    def filtered(
        self, model: FittedModel, mixture: Mixture, data: Data, ordinary: bool = False
    ) -> Mixture:
        """Return the mixture with its estimates unchanged, adjusted for any new outliers."""
        estimated = mixture.estimated or mixture
        while (usable := estimated.valid_for(data)) is None:
            estimated = self.choose(model.sample, _until_refused(estimated, data)).mixture
        search = not ordinary or has_unsettled_outliers(mixture) or usable is not estimated
        search = search or mixture.valid_for(data) is not mixture
        usable = usable if search else mixture
        found = self._with_bounds(filtered(self._task(model, usable, data), usable, search), data)
        return found._replace(estimated=estimated)

    def segments(self, model: FittedModel, data: Data, positions: Integers) -> list[Segment]:
        """Split the positions wherever the outlier adjustment changes.

        For each time since the last estimation, outliers are found from the earlier values only.
        """
        mixture, stop = model.mixture, len(data.y)
        if mixture.estimated is None or positions[0] >= stop:
            return super().segments(model, data, positions)
        estimated, found = mixture.estimated.valid_for(data) or mixture, list[Segment]()
        origins = np.minimum(np.maximum(positions, estimated.stop), stop)
        task = self._task(model, mixture, data)
        for origin in np.unique(origins).tolist():
            known, own = data.window(0, origin), positions[origins == origin]
            then = estimated
            if origin > estimated.stop or own[-1] == origin:
                then = filtered(task._replace(data=task.data.window(0, origin)), estimated)
            then = self._with_bounds(then, known)
            if found and _forecast_alike(found[-1].mixture, then):
                own = np.concatenate([found.pop().positions, own])
            found.append(Segment(then, known, own))
        return found

    def shortest_window(self, model: FittedModel, selecting: bool) -> int:
        """Return the fewest rows for a window, which is the least that any member needs."""
        entries = model.mixture.entries()
        return 1 if selecting else min(entry.member.shortest_window() for entry in entries)

    def check_new_data(self, model: FittedModel, sample: Sample) -> None:
        """Refuse values above the ceiling, or that a given Box-Cox power cannot take."""
        arguments.ceiling(self.ceiling, sample)
        arguments.transforms(self.box_cox, sample.while_open(model.mixture.closures))

    def adapted(self, model: FittedModel, sample: Sample) -> Mixture:
        """Return the mixture for a longer sample, and warn if that rules out some members."""
        mixture = super().adapted(model, sample)
        if mixture.valid_for(sample.data()) is not mixture:
            warn("y is no longer positive, so the ensemble has dropped its log members.")
        return mixture
