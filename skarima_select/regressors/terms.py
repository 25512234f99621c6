"""Columns that are functions of time alone, and so extend themselves over any horizon."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.regressors.dated import HolidayWindow, MonthDay, MonthWave, month_columns

_MAX_CACHED_CELLS = 20_000


class Calendar(Protocol):
    """The dates of a series, as far as the regressors need them."""

    def days(self, positions: Integers) -> Integers:
        """Return the local date of each position, in days since 1970."""

    def occurrences(self, first: int, last: int) -> Mapping[str, Integers]:
        """Return the days on which each holiday begins, at least from `first` to `last`."""


@dataclass(frozen=True)
class Power:
    """A power of time, counted from 1."""

    degree: int

    def at(self, positions: Integers) -> Vector:
        """Return the values at the positions."""
        return (positions + 1).astype(float) ** self.degree


@dataclass(frozen=True)
class Wave:
    """One Fourier column."""

    period: float
    harmonic: int
    cosine: bool

    def at(self, positions: Integers) -> Vector:
        """Return the values at the positions."""
        if self.period % 1 == 0:
            return _one_cycle(self)[positions % int(self.period)]
        return _evaluate(self, positions)


def _evaluate(wave: Wave, positions: Integers) -> Vector:
    angle = 2 * np.pi * (wave.harmonic * positions % wave.period) / wave.period
    return np.cos(angle) if wave.cosine else np.sin(angle)


@functools.lru_cache(maxsize=512)
def _one_cycle(wave: Wave) -> Vector:
    return _evaluate(wave, np.arange(int(wave.period)))


@functools.lru_cache(maxsize=256)
def waves(period: float, last: int, first: int = 1) -> tuple[Wave, ...]:
    """Return a period's harmonics `first` to `last`, without the zero sine at half the period."""
    return tuple(
        Wave(period, k, cosine)
        for k in range(first, min(last, int(period // 2)) + 1)
        for cosine in (True, False)
        if cosine or 2 * k < period
    )


@dataclass(frozen=True)
class Peak:
    """A dummy for one time of a long cycle. `slots` says what the `unit` means."""

    period: float
    unit: str
    slot: int


def slots(period: float, unit: str, positions: Integers, calendar: Calendar | None) -> Integers:
    """Return each position's ISO "week", "day" as 100 month + day, or "step" in the period."""
    if unit == "step" or calendar is None:
        return np.asarray(np.rint(positions % period).astype(np.int64) % round(period))
    days = calendar.days(positions)
    if unit == "week":  # a week belongs to the year that has its Thursday
        thursdays = (days - (days + 3) % 7 + 3).astype("datetime64[D]")
        return np.asarray((thursdays - thursdays.astype("datetime64[Y]")).astype(np.int64) // 7 + 1)
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    day = (dates - months).astype(np.int64) + 1
    return np.asarray(100 * (months.astype(np.int64) % 12 + 1) + day)


@dataclass(frozen=True)
class Outlier:
    """An additive outlier "AO", level shift "LS" or temporary change "TC", as in X-13.

    A ramp "RP" rises by one a step, without end. No search looks for it.
    """

    kind: str
    position: int
    decay: float = 0.7

    def at(self, positions: Integers) -> Vector:
        """Return the values at the positions."""
        since = positions - self.position
        if self.kind == "AO":
            return np.where(since == 0, 1.0, 0.0)
        if self.kind == "LS":
            return np.where(since < 0, -1.0, 0.0)
        if self.kind == "RP":
            return np.maximum(since + 1.0, 0.0)
        return np.where(since < 0, 0.0, self.decay ** np.maximum(since, 0))


Term: TypeAlias = Power | Wave | Peak | Outlier | MonthDay | MonthWave | HolidayWindow
_DATED = {Peak, MonthDay, MonthWave, HolidayWindow}


def write_terms(terms: Sequence[Term], start: int, calendar: Calendar | None, rows: Matrix) -> None:
    """Fill a row with each term's values, from position `start` on."""
    if rows.size <= _MAX_CACHED_CELLS and _DATED.isdisjoint(map(type, terms)):
        rows[:] = _small_table(tuple(terms), start, rows.shape[1])
    else:
        _fill(terms, start, calendar, rows)


@functools.lru_cache(maxsize=64)
def _small_table(terms: tuple[Term, ...], start: int, length: int) -> Matrix:
    """Return the terms' values. They are cached, since an ensemble's members share them."""
    rows = np.empty((len(terms), length))
    _fill(terms, start, None, rows)
    return rows


def _fill(terms: Sequence[Term], start: int, calendar: Calendar | None, rows: Matrix) -> None:
    positions, known = np.arange(start, start + rows.shape[1]), dict[tuple[float, str], Integers]()
    for row, term in zip(rows, terms, strict=True):
        if isinstance(term, Peak):
            if (cycle := (term.period, term.unit)) not in known:
                known[cycle] = slots(*cycle, positions, calendar)
            row[:] = known[cycle] == term.slot
        elif isinstance(term, Power | Wave | Outlier):
            row[:] = term.at(positions)
    monthly = {i: term for i, term in enumerate(terms) if isinstance(term, MonthDay | MonthWave)}
    reaches = {i: term for i, term in enumerate(terms) if isinstance(term, HolidayWindow)}
    if calendar is not None and (monthly or reaches) and len(positions):
        days = calendar.days(positions)
        if monthly:
            rows[list(monthly)] = month_columns(list(monthly.values()), days)
        starts = calendar.occurrences(
            days[0] - HolidayWindow.FARTHEST, days[-1] + HolidayWindow.FARTHEST
        )
        for i, term in reaches.items():
            rows[i] = term.at(days, starts.get(term.name, days[:0]))


OUTLIER_KINDS = ("AO", "LS", "TC")


def decay_rate(period: float) -> float:
    """Return how much of a temporary change is left after a step: 0.7 a month, as in X-13.

    The rule is meant for months and quarters. Any other frequency gets 0.7 a step.
    """
    return 0.7 ** (12 / period) if period in (2, 4, 6, 12) else 0.7
