"""The base of the selector's and the ensemble's fitters, which search a space of models."""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import joblib

from skarima_select import limits
from skarima_select.ensemble.transforms.closures import find_closures, idle_columns, keeps_signs
from skarima_select.fitted.fitters.base import Chooser, Fitter
from skarima_select.fitted.outgrowing import same_times
from skarima_select.inputs import arguments
from skarima_select.inputs.exog import grouping
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.closures import Closure, while_open
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.signs import with_signs
from skarima_select.model.spec import Data
from skarima_select.regressors.holidays import NAMED
from skarima_select.selection.budget import Budget
from skarima_select.selection.outliers import select_with_outliers
from skarima_select.selection.patterns.calendar import with_calendar_patterns
from skarima_select.selection.patterns.leading import with_leading_lags
from skarima_select.selection.search.differencing import UNSEEN_SEASON
from skarima_select.selection.space import Remark, Space
from skarima_select.selection.table import Choice

Search = Callable[[Space, Data, tuple[Closure, ...]], Choice]
"""Chooses a model for the open times of some data, given the closures."""
_ROWS_A_LAG, _MOST_LAGS = 10, 12


@dataclass(frozen=True, eq=False)
class SearchFitter(Fitter):
    """Reads the arguments that describe a space of models."""

    sp: Any
    d: int | None
    D: int | None
    constant: bool | str
    max_p: int
    max_q: int
    max_P: int
    max_Q: int
    select_regressors: bool
    keep: Any
    groups: Any
    lags: Any
    monotonic_cst: Any
    outliers: Any
    outlier_kinds: Any
    n_jobs: int | None
    time_limit: float | None
    nonnegative: bool | str
    ceiling: float | None

    _tries_cycles = False
    """Whether a cycle in y is looked for under `sp=None`, and not only under "auto"."""
    _closes_by_season = False
    """Whether a time of the season may count as closed, and not only a flag in X."""

    def lags_of(self, names: list[Hashable], rows: int) -> Any:
        """Return the candidate lags. A `past_only` column gets several, unless it has its own."""
        lags, past_only = grouping.read_lags(self.lags), arguments.past_only(self.past_only, names)
        if not past_only or not self.select_regressors or (isinstance(lags, list) and lags != [0]):
            return lags
        usual = list(range(min(rows // _ROWS_A_LAG, _MOST_LAGS) + 1))
        return dict.fromkeys(past_only, usual) | (lags if isinstance(lags, dict) else {})

    def is_seasonal(self) -> bool:
        """Return whether a season is allowed."""
        return not (arguments.is_number(self.sp) and self.sp == 1)

    def chosen_differences(self) -> list[str]:
        """Return those of "d" and "D" that are left to the search."""
        return [name for name, order in (("d", self.d), ("D", self.D)) if order is None]

    def _space(self, sample: Sample) -> Space:
        d = None if self.d is None else arguments.whole("d", self.d, 0, 3)
        D = None if self.D is None else arguments.whole("D", self.D, 0, 2)
        constant = arguments.flag_or_auto("constant", self.constant)
        arguments.check_constant(constant, (d or 0) + (D or 0))
        max_p, max_q, max_P, max_Q = (
            arguments.whole(name, getattr(self, name), 0, limits.MAX_ORDER)
            for name in ("max_p", "max_q", "max_P", "max_Q")
        )
        groups = grouping.optional_groups(sample.columns, self.keep, self.groups)
        space = Space(
            periods=arguments.periods(self.sp, sample),
            further_periods=arguments.further_periods(self.sp, sample),
            d=d,
            D=D,
            max_p=max_p,
            max_q=max_q,
            max_P=max_P,
            max_Q=max_Q,
            constant=constant,
            transforms=arguments.transforms(self.box_cox, sample),
            columns=tuple(range(len(sample.columns.features))),
            holidays=sample.columns.holiday_roles(),
            signs=grouping.read_signs(sample.columns, self.monotonic_cst),
            month_days=self.is_seasonal()
            and not any(p in (4, 12) for p in sample.calendar.seasons()),
            any_cycle=arguments.from_index(self.sp) and (self._tries_cycles or self.sp is not None),
            groups=groups if arguments.flag("select_regressors", self.select_regressors) else (),
        )
        return space.without(unknown) if (unknown := sample.unknown_columns()) else space

    def can_choose_on(self, sample: Sample) -> bool:
        """Return True, since the search passes over the columns that lack values."""
        return True

    def recounted(self, sample: Sample, mixture: Mixture) -> Mixture:
        """Return the mixture with its closures as likely as a later sample makes them."""
        closures = self._closures(sample) if mixture.closures else ()
        alike = same_times(mixture.closures, closures)
        return mixture._replace(closures=closures) if alike else mixture

    def _with_bounds(self, mixture: Mixture, data: Data) -> Mixture:
        wanted = arguments.flag_or_auto("nonnegative", self.nonnegative)
        stop = not (data.y < 0).any() if wanted is None else wanted
        ceiling = math.inf if self.ceiling is None else float(self.ceiling)
        return mixture._replace(floor=min(0.0, ceiling) if stop else -math.inf, ceiling=ceiling)

    def _closures(self, sample: Sample) -> tuple[Closure, ...]:
        """Return the closures, which are the times when y is always zero.

        There are none under a given seasonal difference, which needs every season's values.
        """
        if not (sample.y == 0).any() or self.D:
            return ()
        periods = arguments.periods(self.sp, sample) if self._closes_by_season else ()
        columns = sample.columns
        holidays, flags = columns.holiday_roles().get(NAMED, ()), columns.holiday_flags()
        data, signs = sample.data(), grouping.read_signs(columns, self.monotonic_cst)
        found = find_closures(data, columns.by_source(), holidays, periods, flags)
        return tuple(closure for closure in found if keeps_signs(closure, data, signs))

    def _searcher(self, sample: Sample, search: Search) -> Chooser:
        """Return a function that runs `search` on the open times, with any outlier detection."""
        arguments.ceiling(self.ceiling, sample)
        closures = self._closures(sample)
        space = self._space(sample.while_open(closures))
        if closures:
            space = space.without(idle_columns(closures, sample.data()))
        period = min(space.periods, default=1)
        settings = arguments.outlier_settings(self.outliers, self.outlier_kinds, period)
        jobs = arguments.jobs(self.n_jobs) or 1
        jobs = jobs if jobs > 0 else max(joblib.cpu_count() + 1 + jobs, 1)
        limit = self.time_limit
        seconds = math.inf if limit is None else arguments.positive("time_limit", limit)

        notes = [Remark(sample.explain_closure(closure), False) for closure in closures]
        notes += [Remark(text, False) for text in arguments.uncovered_seasons(self.sp, sample)]

        past_only = sample.columns.past_only_lags()

        def choose(data: Data) -> Choice:
            timed, data = replace(space, budget=Budget(jobs, seconds)), while_open(closures, data)
            timed = with_calendar_patterns(with_leading_lags(timed, data, past_only), data)

            def run(space: Space) -> Choice:
                return search(space, data, closures)

            choice = select_with_outliers(run, timed, data, settings) if settings else run(timed)
            if settings and choice.mixture.is_single:  # The outliers may have turned a sign.
                choice = choice._replace(
                    mixture=choice.mixture.with_fits(
                        functools.partial(with_signs, signs=space.signs), data
                    )
                )
            # Closed times may leave a season unobserved, which then needs no warning.
            has_closed = closures or sample.timeline.has_opening_hours
            remarks = [r for r in choice.remarks if not has_closed or r != UNSEEN_SEASON] + notes
            if any(closure.period for closure in closures):  # Nor does a shortage of values.
                remarks = [remark._replace(loud=False) for remark in remarks]
            if timed.budget.cut_short or timed.budget.trimmed:
                rows = ", from the latest rows only" * timed.budget.trimmed
                text = f"time_limit={seconds:g} ended the search, so this is the best so far{rows}."
                remarks.append(Remark(text))
            mixture = self._with_bounds(choice.mixture, data)._replace(closures=closures)
            return choice._replace(mixture=mixture, remarks=tuple(remarks))

        return choose

    def _space_of(self, sample: Sample, mixture: Mixture) -> Space:
        """Return the space that a mixture was chosen from."""
        return self._space(sample.while_open(mixture.closures))
