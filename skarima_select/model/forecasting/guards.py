"""Rules around a model: the times when y is always zero, and how far X may be followed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.model.spec import Data


@dataclass(frozen=True)
class GuardSettings:
    """Limits on any mixture's forecasts."""

    margin: float = 0.5  # a regressor is trusted this share of its range beyond that range
    pace: float = 3.0  # times the pace at which it covered it, so that t and t^2 may go on rising
    persistent: float = 0.5  # the lag-one correlation from which a regressor may keep that pace
    fence: float = 25.0  # interquartile ranges, beyond which a wild member is censored


GUARDS = GuardSettings()


class Closure(NamedTuple):
    """Times when y is zero: where the `columns` have the `values`, or at a `period`'s `phases`.

    With `unless`, it is where the columns do not all have the values. A `spell` is the start
    and the length of a stretch of each period, which need not then be a whole number of steps.
    """

    columns: tuple[int, ...] = ()
    values: tuple[float, ...] = ()
    period: float = 0
    phases: tuple[int, ...] = ()
    unless: bool = False
    spell: tuple[float, ...] = ()

    @property
    def steps(self) -> float:
        """How many steps of each period are closed."""
        return self.spell[1] if self.spell else len(self.phases)

    def holds(self, X: Matrix, positions: Integers) -> Mask:
        """Whether each position is closed."""
        if self.spell:
            return np.asarray((positions - self.spell[0]) % self.period < self.spell[1])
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


class ColumnRange(NamedTuple):
    """The range of each of some columns before position `stop`, and how fast it may widen."""

    columns: tuple[int, ...]
    low: Vector
    high: Vector
    pace: Vector
    stop: int

    @classmethod
    def of(cls, data: Data, columns: Sequence[int]) -> "ColumnRange":
        """Measure the columns where y is observed."""
        seen = np.flatnonzero(~np.isnan(data.y))
        X = data.X[seen[:, None], columns]
        low, high = X.min(axis=0), X.max(axis=0)
        unit = (X - low) / np.where(high > low, high - low, 1.0)
        # For a stationary column, the left side is 2 (1 - its lag-one correlation) variances.
        steps = (np.diff(unit, axis=0) ** 2).sum(axis=0) / max(len(X) - 1, 1)
        persistent = steps < 2 * (1 - GUARDS.persistent) * unit.var(axis=0)
        pace = GUARDS.pace * persistent * (high - low) / (seen[-1] - seen[0] + 1)
        return cls(tuple(columns), low, high, pace, int(seen[-1]) + 1)

    def clip(self, data: Data) -> Data:
        """The data with later rows of X held within reach; the same object if they already are."""
        later = data.X[self.stop :, self.columns]
        room = (
            GUARDS.margin * (self.high - self.low)
            + np.arange(1, len(later) + 1)[:, None] * self.pace
        )
        if not ((later < self.low - room) | (later > self.high + room)).any():
            return data
        X = data.X.copy()
        X[self.stop :, self.columns] = np.clip(later, self.low - room, self.high + room)
        return data._replace(X=X)
