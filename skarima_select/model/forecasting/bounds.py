"""The bounds on a forecast: on y itself, on how fast it may grow, and on how far X is followed."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.model.forecasting.member import leads_past
from skarima_select.model.forecasting.pieces import (
    UPPER_SCORE,
    Adjustment,
    Atoms,
    Normal,
    Piece,
    Pieces,
)
from skarima_select.model.spec import Data


@dataclass(frozen=True)
class BoundSettings:
    """Chosen on M3 and the simulated businesses. Distances are in ranges of y or of a regressor."""

    margin: float = 0.5  # A median may pass the highest y, and a 97.5% point the median, by this.
    median_growth: float = 2.0  # The median by this more, times the lead over the length of y.
    spread_growth: float = 1.5  # The 97.5% point by this times the root of that; a walk needs 1.2.
    spare_rows: float = 10.0  # Added to the length of y, so that a few values allow little growth.
    exog_margin: float = 0.5  # A regressor is followed this far beyond its range.
    exog_growth: float = 3.0  # And further at this multiple of its past pace, so that trends go on.
    persistent: float = 0.5  # Only a regressor with this lag-one correlation counts as trending.
    fence: float = 25.0  # A mixture is censored this many interquartile ranges past its quartiles.


BOUNDS = BoundSettings()


class Support(NamedTuple):
    """The floor and the ceiling of y, and the `closed` positions, at which it is zero."""

    floor: Vector | float
    ceiling: float
    closed: Mask

    def confine(self, values: Matrix) -> Matrix:
        """Clip rows of values to the floor and the ceiling, and set closed positions to zero."""
        return np.where(self.closed, 0.0, np.minimum(np.maximum(values, self.floor), self.ceiling))


@dataclass(frozen=True)
class GrowthLimit:
    """Keeps forecasts near a y that has ranged from `low` to `high` in `count` values.

    On a log scale, a small error in a drift or a variance compounds over many steps.
    """

    low: float
    high: float
    count: int

    @classmethod
    def of(cls, y: Vector) -> "GrowthLimit":
        """Measure the range of y."""
        return cls(float(np.fmin.reduce(y)), float(np.fmax.reduce(y)), int(np.isfinite(y).sum()))

    def adjustment(self, data: Data, positions: Integers) -> Adjustment:
        """Return the function that caps a normal's spread and, if transformed, its median."""
        earlier = np.maximum(np.minimum(positions, len(data.y)) - 1, 0)
        high = np.fmax(np.fmax.accumulate(data.y)[earlier], self.high)
        span = high - np.fmin(np.fmin.accumulate(data.y)[earlier], self.low)
        span = np.where(span > 0, span, np.inf)
        distance = leads_past(data.y, positions) / (self.count + BOUNDS.spare_rows)
        rise = span * (BOUNDS.margin + BOUNDS.median_growth * distance)
        room = span * (BOUNDS.margin + BOUNDS.spread_growth * np.sqrt(distance))
        highest = functools.cache(lambda scale: scale.forward(high + rise))
        widest = room / UPPER_SCORE

        def limit(piece: Piece) -> Pieces:
            if isinstance(piece, Atoms):
                return [piece]
            share, means, deviations, scale = piece
            if scale.is_identity:
                return [Normal(share, means, np.minimum(deviations, widest), scale)]
            means = np.minimum(means, highest(scale))
            own = (scale.forward(scale.inverse(means) + room) - means) / UPPER_SCORE
            return [Normal(share, means, np.minimum(deviations, own), scale)]

        return limit


class ExogRange(NamedTuple):
    """The range of each of some columns before position `stop`, and how fast it may widen."""

    columns: tuple[int, ...]
    low: Vector
    high: Vector
    pace: Vector
    stop: int

    @classmethod
    def of(cls, data: Data, columns: Sequence[int]) -> "ExogRange":
        """Measure the columns where y is observed."""
        seen = np.flatnonzero(~np.isnan(data.y))
        X = data.X[seen[:, None], columns]
        low, high = X.min(axis=0), X.max(axis=0)
        unit = (X - low) / np.where(high > low, high - low, 1.0)
        # For a stationary column, the left side is 2 (1 - its lag-one correlation) variances.
        steps = (np.diff(unit, axis=0) ** 2).sum(axis=0) / max(len(X) - 1, 1)
        persistent = steps < 2 * (1 - BOUNDS.persistent) * unit.var(axis=0)
        pace = BOUNDS.exog_growth * persistent * (high - low) / (seen[-1] - seen[0] + 1)
        return cls(tuple(columns), low, high, pace, int(seen[-1]) + 1)

    def clip(self, data: Data) -> Data:
        """Return the data with later rows of X clipped near the range, or itself if none are."""
        later = data.X[self.stop :, self.columns]
        leads = np.arange(1, len(later) + 1)[:, None]
        room = BOUNDS.exog_margin * (self.high - self.low) + leads * self.pace
        if not ((later < self.low - room) | (later > self.high + room)).any():
            return data
        X = data.X.copy()
        X[self.stop :, self.columns] = np.clip(later, self.low - room, self.high + room)
        return data._replace(X=X)
