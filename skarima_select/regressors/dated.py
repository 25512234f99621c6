"""Columns for times of the month, and for the days around a holiday. Days are counted from 1970."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector

LAST = 31


@dataclass(frozen=True)
class MonthDay:
    """A dummy for a `day` of the month, or for the last day of a month that is shorter.

    At a weekend it may `roll` to the business day before (-1) or after (1). A `quarterly` one falls
    in the quarter's first month if the day is early in the month, and otherwise in its last. For
    weekly data, `lead` is how many days before its label a week starts. With `since`, the column is
    not a dummy but the months that have passed since the day.
    """

    day: int
    roll: int = 0
    quarterly: bool = False
    lead: int | None = None
    since: bool = False


@dataclass(frozen=True)
class MonthWave:
    """A Fourier column of the month, whatever its length."""

    harmonic: int
    cosine: bool


def _flags(terms: Sequence[MonthDay], months: Integers, firsts: Integers) -> Matrix:
    """Return a row of dummies for each term, with a column for every day from `firsts[0]` on."""
    day, roll, quarterly = np.array([(t.day, t.roll, t.quarterly) for t in terms]).T[:, :, None]
    targets = np.minimum(firsts[:-1] + day, firsts[1:]) - 1
    past_friday = np.maximum((targets + 3) % 7 - 4, 0)
    targets += np.where(roll < 0, -past_friday, roll * ((3 - past_friday) % 3))
    flags = np.zeros((len(terms), firsts[-1] - firsts[0] + 2))
    counted = (quarterly == 0) | (months[:-1] % 3 == np.where(day > LAST // 2, 2, 0))
    np.put_along_axis(flags, np.maximum(targets - firsts[0], 0), counted, axis=1)
    return flags


def month_columns(terms: Sequence[MonthDay | MonthWave], days: Integers) -> Matrix:
    """Return a row for each term, with its values at some rising days."""
    own = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    months = np.arange(own[0] - 2, own[-1] + 3)
    firsts = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    rows, at = np.empty((len(terms), len(days))), days - firsts[0]
    dummies = [term for term in terms if isinstance(term, MonthDay)]
    flags = iter(_flags(dummies, months, firsts) if dummies else ())
    angles = 2 * np.pi * (days - firsts[own - months[0]]) / np.diff(firsts)[own - months[0]]
    for row, term in zip(rows, terms, strict=True):
        if isinstance(term, MonthWave):
            row[:] = (np.cos if term.cosine else np.sin)(term.harmonic * angles)
        elif term.since:
            marks = np.flatnonzero(next(flags))
            row[:] = (at - marks[np.searchsorted(marks, at, "right") - 1]) / LAST
        elif term.lead is None:
            row[:] = next(flags)[at]
        else:
            row[:] = np.convolve(next(flags), np.ones(7))[at - term.lead + 6]
    return rows


@dataclass(frozen=True)
class HolidayWindow:
    """A dummy for the days `first` to `last` after a holiday begins, or a `rising` line there."""

    FARTHEST: ClassVar[int] = 35

    name: str
    first: int
    last: int
    rising: bool = False

    def at(self, days: Integers, starts: Integers) -> Vector:
        """Return the values at the days, given the days on which the holiday begins."""
        latest = np.searchsorted(starts, days - self.first, "right") - 1
        since = days - np.append(starts, -(2**40))[latest]
        height = (since - self.first + 1) / (self.last - self.first + 1) if self.rising else 1.0
        return np.where(since <= self.last, height, 0.0)
