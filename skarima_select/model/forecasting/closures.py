"""Closures: the times at which y is always zero, such as the Sundays of a shop."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.model.spec import Data


class Closure(NamedTuple):
    """Times when y is zero: where the `columns` have the `values`, or at a `period`'s `phases`.

    With `unless`, it is where the columns do not all have the values. A `spell` is the start
    and the length of a stretch of each period, which need not then be a whole number of steps.
    Such times are left out of a fit if they lie between `start` and `stop`, since opening times
    can change. The next one is closed with the given `probability`.
    """

    columns: tuple[int, ...] = ()
    values: tuple[float, ...] = ()
    period: float = 0
    phases: tuple[int, ...] = ()
    unless: bool = False
    spell: tuple[float, ...] = ()
    probability: float = 1.0
    start: int = 0
    stop: float = math.inf

    @property
    def steps(self) -> float:
        """The number of closed steps in each period."""
        return self.spell[1] if self.spell else len(self.phases)

    def holds(self, X: Matrix, positions: Integers) -> Mask:
        """Return whether each position is closed."""
        shut = self._matches(X, positions)
        if self.start or self.stop < math.inf:
            shut = shut & (self.start <= positions) & (positions < self.stop)
        return shut

    def _matches(self, X: Matrix, positions: Integers) -> Mask:
        if self.spell:
            return np.asarray((positions - self.spell[0]) % self.period < self.spell[1])
        if self.period:
            return np.isin(positions % self.period, self.phases)
        matches = (X[positions[:, None], self.columns] == self.values).all(axis=1)
        return np.asarray(matches != self.unless)


def closed(closures: Sequence[Closure], X: Matrix, positions: Integers) -> Mask:
    """Return whether any of the closures holds at each position."""
    shut = np.zeros(len(positions), dtype=bool)
    for closure in closures:
        shut |= closure.holds(X, np.maximum(positions, 0)) & (positions >= 0)
    return shut


def closure_probabilities(closures: Sequence[Closure], data: Data, positions: Integers) -> Vector:
    """Return the probability that each position is closed. In sample it is 0 or 1."""
    found, past = np.zeros(len(positions)), positions < len(data.y)
    for closure in closures:
        # Leap years can move either end of a spell by a step.
        shifts = (0, -1, 1) if closure.spell and closure.period % 1 else (0,)
        again = closure._replace(stop=math.inf)  # One that has ended may yet come back.
        shut = [closed([again], data.X, positions + shift) for shift in shifts]
        was_shut = shut[0] & (positions < closure.stop)
        own = np.where(past, was_shut, closure.probability * np.mean(shut, axis=0))
        found = np.maximum(found, own)
    return found


def while_open(closures: Sequence[Closure], data: Data) -> Data:
    """Return the data with y missing at every closed position."""
    if not closures:
        return data
    shut = closed(closures, data.X, np.arange(len(data.y)))
    return data._replace(y=np.where(shut, np.nan, data.y))
