"""Which holiday columns a series gets, by its frequency, and their values at any time."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.inputs.holidays.dates import HolidayDates
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.inputs.index.uneven_clocks import Fiscal
from skarima_select.regressors.holidays import (
    EVENT,
    IN_LIEU,
    NAMED,
    WEEKEND,
    Dates,
    HolidayColumn,
    HolidayDays,
    daily_columns,
    daily_values,
    span_values,
)
from skarima_select.selection.peaks import above_neighbours

# Easter and the lunar holidays change their month at least once in so many days.
_LONG_RUN = 10 * 365
_SAME_OCCURRENCE = 5  # Days of a holiday that are at most this far apart are one occurrence.
_SHAPE = 10  # The size check allows so many columns for each holiday's profile within the day.


class Holidays(NamedTuple):
    """The holiday regressors of a series, and the dates that they are made from.

    `lead` says which days a step of several days covers. At 0 the step starts on its label, and
    above 0 it ends there. A step of months has a `lead` below 0: it starts with the label's month
    at -1, with the month before at -2, and so on.
    """

    dates: HolidayDates
    columns: tuple[HolidayColumn, ...]
    steps_a_day: float
    """The number of steps in a day, or 0 if a step has several days."""
    lead: int = 0

    @classmethod
    def of(cls, value: Any, timeline: Timeline, y: Vector, detailed: bool) -> "Holidays":
        """Return a regressor for each holiday effect that has occurred while y was observed."""
        if not timeline.dated:
            raise InputError(
                f"holidays needs dates, but y has labels like {timeline.label(0)}. Give y a "
                "DatetimeIndex or a PeriodIndex, or put holiday dummies in X."
            )
        days = timeline.days(np.arange(len(y) + 2))
        return cls.for_dates(HolidayDates.of(value, days[0], days[-1]), timeline, y, detailed)

    @classmethod
    def for_dates(
        cls, dates: HolidayDates, timeline: Timeline, y: Vector, detailed: bool
    ) -> "Holidays":
        """Return the regressors as `of` does, from holiday dates that are already parsed."""
        days, seen = timeline.days(np.arange(len(y) + 2)), ~np.isnan(y)
        known, step = dates.between(days[0], days[-1]), int(np.diff(days).min())
        if step <= 1:
            long = timeline.days(np.arange(max(len(y), 3000))) if not step else days[:1]
            a_day = float(np.bincount(long - days[0]).max())
            options = [cls(dates, tuple(daily_columns(known, a_day, detailed)), a_day)]
        else:
            if step >= 28 and _is_monthly(days):
                known = dates.between(days[0] - _LONG_RUN, days[-1] + _LONG_RUN)
                known = HolidayDays(_moving(known.own), {}, _moving(known.events))
            columns = [HolidayColumn(NAMED, name) for name in known.own]
            columns += [HolidayColumn(EVENT, name) for name in known.events]
            options = [cls(dates, tuple(columns), 0.0, lead) for lead in _leads(timeline, days)]
        _check_size(len(options[0].columns), len(y), detailed and not step)
        found = max(options, key=lambda one: one._contrast(timeline, y))
        values = found.values(timeline, len(y))[seen]
        varies = values.max(axis=0, initial=0) > values.min(axis=0, initial=1)
        kept = varies & _identified(found.columns, values)
        return found._replace(columns=tuple(itertools.compress(found.columns, kept)))

    def values(self, timeline: Timeline, count: int) -> Matrix:
        """Return the regressors' values at the timeline's first `count` positions."""
        days = timeline.days(np.arange(count + 1))
        dates = self.dates.between(days[0] - self.lead, days[-1])
        if self.steps_a_day:
            weekends = self.dates.weekends or [(0, self.dates.weekend)]
            return daily_values(self.columns, dates, weekends, days[:-1], self.steps_a_day)
        if self.lead < 0:  # a date anywhere in a month stands for the month
            months = days.astype("datetime64[D]").astype("datetime64[M]")
            months = months + np.timedelta64(self.lead + 1, "M")
            return span_values(self.columns, dates, months.astype("datetime64[D]").astype(np.int64))
        starts = timeline.days(np.arange(-1, count)) + 1 if self.lead else days
        return span_values(self.columns, dates, starts)

    def lead_depends_on_y(self, timeline: Timeline) -> bool:
        """Return whether the values of y decided if a label starts its step or ends it."""
        return not self.steps_a_day and len(_leads(timeline, timeline.days(np.arange(13)))) > 1

    def _contrast(self, timeline: Timeline, y: Vector) -> float:
        """Return how far y stands out from its neighbours at the holidays, as a sum of squares."""
        seen = ~np.isnan(y)
        if self.steps_a_day or seen.sum() < 8:
            return 0.0
        values, heights = self.values(timeline, len(y))[seen], above_neighbours(y[seen], 3)
        heights = heights / np.abs(heights).max(initial=1e-300)
        return float(((heights @ values) ** 2 / np.maximum(values.sum(axis=0), 1)).sum())


class HolidayCalendar(NamedTuple):
    """A timeline that also gives the models the dates of each holiday."""

    timeline: Timeline
    holidays: Holidays

    def days(self, positions: Integers) -> Integers:
        """Return the local date of each position."""
        return self.timeline.days(positions)

    def occurrences(self, first: int, last: int) -> Dates:
        """Return the first day of each occurrence of each holiday, or in weekly data its label."""
        dates, found = self.holidays.dates.between(first, last), {}
        for name, own in {**dates.own, **dates.events}.items():
            gaps = np.diff(own, prepend=own[0] - 2 * _SAME_OCCURRENCE)
            found[name] = own[gaps > _SAME_OCCURRENCE]
        if self.holidays.steps_a_day:
            return found
        label, lead = int(self.days(np.zeros(1, dtype=np.int64))[0]), self.holidays.lead
        return {name: label + (own - label + lead) // 7 * 7 for name, own in found.items()}


def _identified(columns: tuple[HolidayColumn, ...], values: Matrix) -> Mask:
    """Return a mask of the columns whose effects can be identified.

    Days in lieu can be told from their holiday only if it has also fallen on a working day.
    """
    lieu = np.array([column.role == IN_LIEU for column in columns], dtype=bool)
    names = {column.name for column in itertools.compress(columns, lieu & values.any(axis=0))}
    theirs = [column.role == NAMED and column.name in names for column in columns]
    others = values[:, lieu | np.array([c.role == WEEKEND for c in columns], dtype=bool)]
    return np.asarray(~lieu | (values[:, theirs].any(axis=1) & ~others.any(axis=1)).any())


def _check_size(width: int, length: int, shaped: bool) -> None:
    """Refuse too many regressors. In sub-daily data, ridge members expand each into several."""
    if width > limits.MAX_COLUMNS or width * length * (_SHAPE if shaped else 1) > limits.MAX_CELLS:
        raise InputError(
            f"holidays gives {width:,} regressors of {length:,} rows, over the limits of "
            f"{limits.MAX_COLUMNS:,} regressors and {limits.MAX_CELLS:,} values. Give fewer names, "
            "or shorten lower_window and upper_window."
        )


def _is_monthly(days: Integers) -> bool:
    return bool(np.diff(days).mean() > 29)


def _leads(timeline: Timeline, days: Integers) -> list[int]:
    """Return the possible values of `Holidays.lead` for the timeline, likeliest first.

    A date may label the start of its week or the end. The data then show which fits the holidays.
    """
    if isinstance(timeline.labels(np.zeros(1, dtype=np.int64)), pd.PeriodIndex):
        return [0]
    if _is_monthly(days) and not isinstance(timeline.clock, Fiscal):
        first = np.datetime64(int(days[0]), "D")
        late = first - first.astype("datetime64[M]") > np.timedelta64(24, "D")
        return [-round(np.diff(days).mean() / 30.4) if late else -1]
    closing = int(np.diff(days).min()) - 1
    return [0, closing] if (days[0] + 3) % 7 == 0 else [closing, 0]


def _moving(dates: Dates) -> Dates:
    """Return the holidays whose months vary by year. The seasonal terms cover the others."""
    moving = {}
    for name, own in dates.items():
        numbers = np.unique(own.astype("datetime64[D]").astype("datetime64[M]")).astype(int)
        years, months = np.divmod(numbers, 12)
        if len({tuple(months[years == year]) for year in set(years.tolist())}) > 1:
            moving[name] = own
    return moving
