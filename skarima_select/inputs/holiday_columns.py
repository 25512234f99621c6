"""Which holiday columns a series gets, by its frequency, and their values at any time."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.inputs.holiday_dates import HolidayDates
from skarima_select.inputs.timeline import Timeline
from skarima_select.regressors.holidays import (
    NAMED,
    HolidayColumn,
    daily_columns,
    daily_values,
    span_values,
)
from skarima_select.selection.peaks import above_neighbours

# Easter and the lunar holidays change their month at least once in so many days.
_LONG_RUN = 10 * 365


class Holidays(NamedTuple):
    """The columns that were made.

    A step of several days starts `lead` days before its label. One of months has a `lead` below
    0: it starts with the label's month at -1, with the month before at -2, and so on.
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
        days, seen = timeline.days(np.arange(len(y) + 2)), ~np.isnan(y)
        dates, step = HolidayDates.of(value, days[0], days[-1]), int(np.diff(days).min())
        names = list(dates.between(days[0], days[-1]))
        if step <= 1:
            a_day = (
                max(np.bincount(timeline.days(np.arange(max(len(y), 3000))) - days[0]))
                if not step
                else 1
            )
            options = [
                cls(dates, tuple(daily_columns(names, float(a_day), detailed)), float(a_day))
            ]
        else:
            names = _moving(dates, days) if step >= 28 and _is_monthly(days) else names
            columns = tuple(HolidayColumn(NAMED, name) for name in names)
            options = [cls(dates, columns, 0.0, lead) for lead in _leads(timeline, days)]
        found = max(options, key=lambda one: one._contrast(timeline, y))
        values = found.values(timeline, len(y))[seen]
        varies = values.max(axis=0, initial=0) > values.min(axis=0, initial=1)
        return found._replace(columns=tuple(itertools.compress(found.columns, varies)))

    def values(self, timeline: Timeline, count: int) -> Matrix:
        """The columns at the first so many positions."""
        days = timeline.days(np.arange(count + 1))
        dates = self.dates.between(days[0] - self.lead, days[-1], bool(self.steps_a_day))
        if self.steps_a_day:
            return daily_values(
                self.columns, dates, self.dates.weekend, days[:-1], self.steps_a_day
            )
        if self.lead < 0:  # a date anywhere in a month stands for the month
            months = days.astype("datetime64[D]").astype("datetime64[M]")
            months = months + np.timedelta64(self.lead + 1, "M")
            return span_values(self.columns, dates, months.astype("datetime64[D]").astype(np.int64))
        return span_values(self.columns, dates, days - self.lead)

    def _contrast(self, timeline: Timeline, y: Vector) -> float:
        """How far y stands out at the holidays, as a sum of squares."""
        seen = ~np.isnan(y)
        if self.steps_a_day or seen.sum() < 8:
            return 0.0
        values, heights = self.values(timeline, len(y))[seen], above_neighbours(y[seen], 3)
        heights = heights / np.abs(heights).max(initial=1e-300)
        return float(((heights @ values) ** 2 / np.maximum(values.sum(axis=0), 1)).sum())


def _is_monthly(days: Integers) -> bool:
    return bool(np.diff(days).mean() > 29)


def _leads(timeline: Timeline, days: Integers) -> list[int]:
    """Where a step may start, likeliest first: days before its label or, below 0, months.

    A date may open its week or close it. The data then show which holds the holidays.
    """
    if isinstance(timeline.labels(np.zeros(1, dtype=np.int64)), pd.PeriodIndex):
        return [0]
    if _is_monthly(days):
        first = np.datetime64(int(days[0]), "D")
        late = first - first.astype("datetime64[M]") > np.timedelta64(24, "D")
        return [-round(np.diff(days).mean() / 30.4) if late else -1]
    closing = int(np.diff(days).min()) - 1
    return [0, closing] if (days[0] + 3) % 7 == 0 else [closing, 0]


def _moving(dates: HolidayDates, days: Integers) -> list[str]:
    """The holidays that are not in the same months of every year. A season carries the rest."""
    moving = []
    for name, own in dates.between(days[0] - _LONG_RUN, days[-1] + _LONG_RUN, False).items():
        years, months = np.divmod(
            np.unique(own.astype("datetime64[D]").astype("datetime64[M]")).astype(int), 12
        )
        if len({tuple(months[years == year]) for year in set(years.tolist())}) > 1:
            moving.append(name)
    return moving
