"""Columns for holidays, from their dates. Days are counted from 1970."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix
from skarima_select.regressors.terms import waves

NAMED, WEEKEND, AROUND, BRIDGE, SHAPE = "named", "weekend", "around", "bridge", "shape"
NAMED_AROUND, IN_LIEU, EVENT = "named around", "in lieu", "event"
_SHAPE_HARMONICS = 4
_NONE = np.zeros(0, dtype=np.int64)

Dates = Mapping[str, Integers]
"""The days of each named holiday or event."""
Weekends = Sequence[tuple[int, Sequence[int]]]
"""Each weekend's weekdays, with the day from which it holds. The first holds before that too."""


class HolidayDays(NamedTuple):
    """The holidays' `own` dates, their days off in `lieu`, and `events` that are no holidays."""

    own: Dates
    lieu: Dates
    events: Dates

    def names(self) -> list[str]:
        """Return the holidays' names, in the order in which they were listed."""
        return list({**self.own, **self.lieu})

    def off(self, name: str = "") -> Integers:
        """Return the days of one holiday, or of all, including the days in lieu."""
        names = [name] if name else self.names()
        return np.concatenate([_NONE, *(d.get(n, _NONE) for d in self[:2] for n in names)])


class HolidayColumn(NamedTuple):
    """A dummy for the days `shift` after the holiday `name`, or after any if it has none.

    A `NAMED` column covers the days in lieu too, so an `IN_LIEU` column measures how those differ.
    For the role `SHAPE`, `shift` is the index of the daily Fourier column that multiplies it.
    """

    role: str
    name: str = ""
    shift: int = 0

    @property
    def title(self) -> str:
        """The column's name in a summary."""
        if self.role == SHAPE:
            return f"holiday.{'sin' if self.shift % 2 else 'cos'}{self.shift // 2 + 1}"
        if self.role == IN_LIEU:
            return f"day in lieu of {self.name}"
        if self.shift:
            return f"day {'before' if self.shift < 0 else 'after'} {self.name or 'a holiday'}"
        return self.name or {WEEKEND: "holiday at a weekend", BRIDGE: "bridge day"}[self.role]


def daily_columns(days: HolidayDays, steps_a_day: float, detailed: bool) -> Iterator[HolidayColumn]:
    """Yield the columns for daily and finer data. The `detailed` ones need a ridge penalty."""
    names = days.names()
    yield from (HolidayColumn(NAMED, name) for name in names)
    yield from (HolidayColumn(IN_LIEU, name) for name in days.lieu)
    yield from (HolidayColumn(EVENT, name) for name in days.events)
    yield from (HolidayColumn(WEEKEND), HolidayColumn(AROUND, "", -1), HolidayColumn(AROUND, "", 1))
    yield HolidayColumn(BRIDGE)
    if steps_a_day > 1:
        count = len(waves(steps_a_day, _SHAPE_HARMONICS))
        yield from (HolidayColumn(SHAPE, "", k) for k in range(count))
    if detailed:
        yield from (HolidayColumn(NAMED_AROUND, name, shift) for name in names for shift in (-1, 1))


def daily_values(
    columns: Sequence[HolidayColumn],
    dates: HolidayDays,
    weekends: Weekends,
    days: Integers,
    steps_a_day: float,
) -> Matrix:
    """Return the columns' values at steps that fall on the `days`.

    A holiday without a column gets the average of the named ones' effects.
    """
    unique, back = np.unique(days, return_inverse=True)
    every = dates.off()

    def on(shift: int, name: str = "") -> Mask:
        return np.isin(unique - shift, dates.off(name) if name else every)

    def at_weekend(shift: int) -> Mask:
        found = np.isin((unique - shift + 3) % 7, weekends[0][1])
        for start, weekend in weekends[1:]:
            found = np.where(unique < start, found, np.isin((unique - shift + 3) % 7, weekend))
        return found

    holiday = on(0)
    between = (on(1) & (on(-1) | at_weekend(-1))) | (on(-1) & at_weekend(1))
    common = {WEEKEND: holiday & at_weekend(0), BRIDGE: between & ~holiday & ~at_weekend(0)}
    common[SHAPE] = holiday & ~at_weekend(0)
    listed = {IN_LIEU: dates.lieu, EVENT: dates.events}
    table = np.zeros((len(unique), len(columns)))
    for i, (role, name, shift) in enumerate(columns):
        if role in listed:
            table[:, i] = np.isin(unique, listed[role].get(name, ()))
        elif role in common:
            table[:, i] = common[role]
        else:
            table[:, i] = on(shift, name) & ~(holiday & (shift != 0))
    named = np.array([column.role == NAMED for column in columns], dtype=bool)
    table[:, named] += (holiday & ~table[:, named].any(axis=1))[:, None] / max(named.sum(), 1)
    values = table[back]
    for i, column in enumerate(columns):
        if column.role == SHAPE:
            wave = waves(steps_a_day, _SHAPE_HARMONICS)[column.shift]
            values[:, i] *= wave.at(np.arange(len(days)))
    return values


def span_values(columns: Sequence[HolidayColumn], dates: HolidayDays, starts: Integers) -> Matrix:
    """Return whether each named holiday falls from one of the `starts` to just before the next."""
    values = np.zeros((len(starts) - 1, len(columns)))
    for i, column in enumerate(columns):
        own = (dates.events if column.role == EVENT else dates.own).get(column.name, ())
        values[:, i] = np.diff(np.searchsorted(own, starts)) > 0
    return values
