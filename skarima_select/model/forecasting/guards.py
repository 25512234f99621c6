"""Rules around a model: the times when y is always zero, and how far X may be followed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.model.spec import Data

MARGIN = 0.5
"""How far beyond its range a regressor is trusted, as a share of that range."""
PACE = 3.0
"""A persistent regressor may go on leaving its range at this many times the pace at which it
covered it. That lets a line, and a square of time, extrapolate without end."""
_PERSISTENT = 0.5
# A closure is believed if zeros as common as those elsewhere would give it this seldom.
_CHANCE = 0.01
_FEWEST_CYCLES = 4


class Closure(NamedTuple):
    """Times when y is zero: where the `columns` have the `values`, or at a `period`'s `phases`.

    With `unless`, it is where the columns do not all have the values.
    """

    columns: tuple[int, ...] = ()
    values: tuple[float, ...] = ()
    period: int = 0
    phases: tuple[int, ...] = ()
    unless: bool = False

    def holds(self, X: Matrix, positions: Integers) -> Mask:
        """Whether each position is closed."""
        if self.period:
            return np.isin(positions % self.period, self.phases)
        return np.asarray(
            (X[positions[:, None], self.columns] == self.values).all(axis=1) != self.unless
        )


def closed(closures: Sequence[Closure], X: Matrix, positions: Integers) -> Mask:
    """Whether any of the closures holds at each position."""
    shut = np.zeros(len(positions), dtype=bool)
    for closure in closures:
        shut |= closure.holds(X, np.maximum(positions, 0)) & (positions >= 0)
    return shut


def while_open(closures: Sequence[Closure], data: Data) -> Data:
    """The data with y missing wherever it is closed."""
    if not closures:
        return data
    shut = closed(closures, data.X, np.arange(len(data.y)))
    return data._replace(y=np.where(shut, np.nan, data.y))


def idle_columns(closures: Sequence[Closure], data: Data) -> set[int]:
    """The flags that say no more than when y is closed.

    If a category's baseline is closed, its first dummy becomes the baseline of the open times.
    """
    X = data.X[: len(data.y)][~np.isnan(while_open(closures, data).y)]
    flags = (closure.columns for closure in closures if closure.columns)
    return {columns[0] for columns in flags if len(columns) > 1 or not np.ptp(X[:, columns[0]])}


def _flag_closures(X: Matrix, sources: Sequence[tuple[int, ...]]) -> Iterator[Closure]:
    """A column at either of its extremes, and a category at its baseline."""
    for columns in sources:
        for column in columns:
            for value in {X[:, column].min(), X[:, column].max()}:
                yield Closure((column,), (float(value),))
        if len(columns) > 1:
            yield Closure(columns, (0.0,) * len(columns))


def _phase_closure(zero: Mask, seen: Integers, period: int) -> Closure:
    counts, zeros = (np.bincount(seen % period, flags, period) for flags in (None, zero))
    phases = np.flatnonzero((counts >= _FEWEST_CYCLES) & (zeros == counts))
    elsewhere = (zero.sum() - zeros[phases].sum() + 1) / (len(seen) - counts[phases].sum() + 2)
    phases = phases[period * elsewhere ** counts[phases] < _CHANCE / 10]
    return Closure(period=period, phases=tuple(phases.tolist()))


def find_closures(
    data: Data,
    sources: Sequence[tuple[int, ...]],
    holidays: tuple[int, ...],
    periods: Sequence[float],
) -> tuple[Closure, ...]:
    """The flags, and then the times of a season, that always go with y = 0.

    `sources` lists the columns of X, with the dummies of one category together. `holidays`
    lists those of the named holidays, which may be closed one by one or all alike.
    """
    found: list[Closure] = []
    if not (data.y == 0).any():
        return ()
    seen = np.flatnonzero(~np.isnan(data.y))
    while (zero := data.y[seen] == 0).any():
        options = [*_flag_closures(data.X[seen], [*sources, *zip(holidays)])]
        options += [Closure(holidays, (0.0,) * len(holidays), unless=True)] if holidays else []
        options += [_phase_closure(zero, seen, int(p)) for p in periods if p % 1 == 0]
        believed = []
        for closure in options:
            shut = closure.holds(data.X, seen)
            elsewhere = (zero[~shut].sum() + 1) / ((~shut).sum() + 2)
            if zero[shut].all() and elsewhere < 0.5 and elsewhere ** shut.sum() < _CHANCE:
                believed.append(((not closure.period, shut.sum()), closure, shut))
        if not believed:
            break
        _, closure, shut = max(believed, key=lambda option: option[0])
        found.append(closure)
        seen = seen[~shut]
    return tuple(found)


class Reach(NamedTuple):
    """The range of each of some columns before position `stop`, and how fast it may widen."""

    columns: tuple[int, ...]
    low: Vector
    high: Vector
    pace: Vector
    stop: int

    @classmethod
    def of(cls, data: Data, columns: Sequence[int]) -> "Reach":
        """Measure the columns where y is observed."""
        seen = np.flatnonzero(~np.isnan(data.y))
        X = data.X[seen[:, None], columns]
        low, high = X.min(axis=0), X.max(axis=0)
        unit = (X - low) / np.where(high > low, high - low, 1.0)
        # For a stationary column, the left side is 2 (1 - its lag-one correlation) variances.
        steps = (np.diff(unit, axis=0) ** 2).sum(axis=0) / max(len(X) - 1, 1)
        persistent = steps < 2 * (1 - _PERSISTENT) * unit.var(axis=0)
        pace = PACE * persistent * (high - low) / (seen[-1] - seen[0] + 1)
        return cls(tuple(columns), low, high, pace, int(seen[-1]) + 1)

    def clip(self, data: Data) -> Data:
        """The data with later rows of X held within reach; the same object if they already are."""
        later = data.X[self.stop :, self.columns]
        room = MARGIN * (self.high - self.low) + np.arange(1, len(later) + 1)[:, None] * self.pace
        if not ((later < self.low - room) | (later > self.high + room)).any():
            return data
        X = data.X.copy()
        X[self.stop :, self.columns] = np.clip(later, self.low - room, self.high + room)
        return data._replace(X=X)
