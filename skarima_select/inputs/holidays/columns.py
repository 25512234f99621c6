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
_ONE_VISIT = 5  # days of a holiday that are no further apart belong together
_SHAPE = 10


class Holidays(NamedTuple):
    """The columns that were made.

    A step of several days starts on its label or, with a `lead` above 0, ends there. One of months
    has a `lead` below 0: it starts with the label's month at -1, with the month before at -2, and
    so on.
    """

    dates: HolidayDates
    columns: tuple[HolidayColumn, ...]
    steps_a_day: float
    """0 if a step has several days."""
    lead: int = 0

    @classmethod
    def of(cls, value: Any, timeline: Timeline, y: Vector, detailed: bool) -> "Holidays":
        """Make a column for everything that has happened while y was observed."""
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
        """The same, once the argument has been read."""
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
        """The columns at the first so many positions."""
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

    def chose_lead(self, timeline: Timeline) -> bool:
        """Whether y decided where the steps start."""
        return not self.steps_a_day and len(_leads(timeline, timeline.days(np.arange(13)))) > 1

    def _contrast(self, timeline: Timeline, y: Vector) -> float:
        """How far y stands out at the holidays, as a sum of squares."""
        seen = ~np.isnan(y)
        if self.steps_a_day or seen.sum() < 8:
            return 0.0
        values, heights = self.values(timeline, len(y))[seen], above_neighbours(y[seen], 3)
        heights = heights / np.abs(heights).max(initial=1e-300)
        return float(((heights @ values) ** 2 / np.maximum(values.sum(axis=0), 1)).sum())


class HolidayCalendar(NamedTuple):
    """A timeline that also tells the core when each holiday comes."""

    timeline: Timeline
    holidays: Holidays

    def days(self, positions: Integers) -> Integers:
        """The local date of each position."""
        return self.timeline.days(positions)

    def occurrences(self, first: int, last: int) -> Dates:
        """The first day of each visit of each holiday; in weekly data, the label of its week."""
        dates, found = self.holidays.dates.between(first, last), {}
        for name, own in {**dates.own, **dates.events}.items():
            found[name] = own[np.diff(own, prepend=own[0] - 2 * _ONE_VISIT) > _ONE_VISIT]
        if self.holidays.steps_a_day:
            return found
        label, lead = int(self.days(np.zeros(1, dtype=np.int64))[0]), self.holidays.lead
        return {name: label + (own - label + lead) // 7 * 7 for name, own in found.items()}


def _identified(columns: tuple[HolidayColumn, ...], values: Matrix) -> Mask:
    """Days in lieu can be told from a holiday only if it has also come on a working day."""
    lieu = np.array([column.role == IN_LIEU for column in columns], dtype=bool)
    names = {column.name for column in itertools.compress(columns, lieu & values.any(axis=0))}
    theirs = [column.role == NAMED and column.name in names for column in columns]
    others = values[:, lieu | np.array([c.role == WEEKEND for c in columns], dtype=bool)]
    return np.asarray(~lieu | (values[:, theirs].any(axis=1) & ~others.any(axis=1)).any())


def _check_size(width: int, length: int, shaped: bool) -> None:
    """Within a day, shrinkage members give each column a shape of several more."""
    if width > limits.MAX_COLUMNS or width * length * (_SHAPE if shaped else 1) > limits.MAX_CELLS:
        raise InputError(
            f"holidays gives {width:,} regressors of {length:,} rows, over the limits of "
            f"{limits.MAX_COLUMNS:,} regressors and {limits.MAX_CELLS:,} values. Give fewer names, "
            "or shorten lower_window and upper_window."
        )


def _is_monthly(days: Integers) -> bool:
    return bool(np.diff(days).mean() > 29)


def _leads(timeline: Timeline, days: Integers) -> list[int]:
    """Where a step may start, likeliest first: days before its label or, below 0, months.

    A date may open its week or close it. The data then show which holds the holidays.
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
    """The holidays that are not in the same months of every year. A season carries the rest."""
    moving = {}
    for name, own in dates.items():
        numbers = np.unique(own.astype("datetime64[D]").astype("datetime64[M]")).astype(int)
        years, months = np.divmod(numbers, 12)
        if len({tuple(months[years == year]) for year in set(years.tolist())}) > 1:
            moving[name] = own
    return moving
