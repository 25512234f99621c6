"""Columns for holidays, from their dates. Days are counted from 1970."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix
from skarima_select.regressors.terms import waves

NAMED, WEEKEND, AROUND, BRIDGE, SHAPE, NAMED_AROUND = (
    "named",
    "weekend",
    "around",
    "bridge",
    "shape",
    "named around",
)
_SHAPE_HARMONICS = 4

Dates = Mapping[str, Integers]
"""Each holiday's days."""


class HolidayColumn(NamedTuple):
    """A dummy for the days `shift` after the holiday `name`, or after any if it has none.

    For the role `SHAPE`, `shift` numbers the Fourier columns of the day that multiply it.
    """

    role: str
    name: str = ""
    shift: int = 0

    @property
    def title(self) -> str:
        """What a summary calls it."""
        if self.role == SHAPE:
            return f"holiday.{'sin' if self.shift % 2 else 'cos'}{self.shift // 2 + 1}"
        if self.shift:
            return f"day {'before' if self.shift < 0 else 'after'} {self.name or 'a holiday'}"
        return self.name or {WEEKEND: "holiday at a weekend", BRIDGE: "bridge day"}[self.role]


def daily_columns(
    names: Sequence[str], steps_a_day: float, detailed: bool
) -> Iterator[HolidayColumn]:
    """What daily and finer data get. Only shrunken effects can afford the `detailed` ones."""
    yield from (HolidayColumn(NAMED, name) for name in names)
    yield from (HolidayColumn(WEEKEND), HolidayColumn(AROUND, "", -1), HolidayColumn(AROUND, "", 1))
    yield HolidayColumn(BRIDGE)
    if steps_a_day > 1:
        yield from (
            HolidayColumn(SHAPE, "", k) for k in range(len(waves(steps_a_day, _SHAPE_HARMONICS)))
        )
    if detailed:
        yield from (HolidayColumn(NAMED_AROUND, name, shift) for name in names for shift in (-1, 1))


def daily_values(
    columns: Sequence[HolidayColumn],
    dates: Dates,
    weekend: Sequence[int],
    days: Integers,
    steps_a_day: float,
) -> Matrix:
    """The columns at steps that fall on the `days`.

    A holiday without a column gets the average of the named ones' effects.
    """
    unique, back = np.unique(days, return_inverse=True)
    every = np.concatenate([np.zeros(0, dtype=np.int64), *dates.values()])

    def on(shift: int, name: str = "") -> Mask:
        return np.isin(unique - shift, dates.get(name, ()) if name else every)

    def at_weekend(shift: int) -> Mask:
        return np.isin((unique - shift + 3) % 7, weekend)

    between = (on(1) & (on(-1) | at_weekend(-1))) | (on(-1) & at_weekend(1))
    common = {WEEKEND: on(0) & at_weekend(0), BRIDGE: between & ~on(0) & ~at_weekend(0)}
    common[SHAPE] = on(0) & ~at_weekend(0)
    table = np.zeros((len(unique), len(columns)))
    for i, (role, name, shift) in enumerate(columns):
        table[:, i] = common[role] if role in common else on(shift, name) & ~(on(0) & (shift != 0))
    named = np.array([column.role == NAMED for column in columns], dtype=bool)
    table[:, named] += (on(0) & ~table[:, named].any(axis=1))[:, None] / max(named.sum(), 1)
    values = table[back]
    for i, column in enumerate(columns):
        if column.role == SHAPE:
            values[:, i] *= waves(steps_a_day, _SHAPE_HARMONICS)[column.shift].at(
                np.arange(len(days))
            )
    return values


def span_values(columns: Sequence[HolidayColumn], dates: Dates, starts: Integers) -> Matrix:
    """Whether each named holiday falls from one of the `starts` to just before the next."""
    values = np.zeros((len(starts) - 1, len(columns)))
    for i, column in enumerate(columns):
        values[:, i] = np.diff(np.searchsorted(dates.get(column.name, ()), starts)) > 0
    return values
