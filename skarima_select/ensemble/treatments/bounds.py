"""How far y can go: not past a ceiling, nor much further than it has ever moved."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.settings import BOUNDS
from skarima_select.ensemble.sources.base import Task
from skarima_select.ensemble.treatments.base import Hypothesis, Pilot, against_untreated
from skarima_select.model.forecasting.member import UPPER_SCORE, Adjustment, Normal, leads_past
from skarima_select.model.forecasting.mixture import Treatment
from skarima_select.model.spec import Data
from skarima_select.model.transform import Scale


@dataclass(frozen=True)
class Bounded(Treatment):
    """Holds forecasts within reach of a y that has been from `low` to `high` in `count` values.

    On a log scale, small errors in a rate or a spread multiply over many steps. This treatment
    comes last in a reading, and changes no data.
    """

    low: float
    high: float
    count: int

    @classmethod
    def of(cls, y: Vector) -> "Bounded":
        """Measure y."""
        return cls(float(np.fmin.reduce(y)), float(np.fmax.reduce(y)), int(np.isfinite(y).sum()))

    def way_back(self, data: Data, positions: Integers) -> Adjustment:
        """Limits any member's spread, and the median of one that transforms y."""
        earlier = np.clip(positions - 1, 0, len(data.y) - 1)
        high = np.fmax(np.fmax.accumulate(data.y)[earlier], self.high)
        span = high - np.fmin(np.fmin.accumulate(data.y)[earlier], self.low)
        span = np.where(span > 0, span, np.inf)
        distance = leads_past(data.y, positions) / (self.count + BOUNDS.spare_rows)
        rise = span * (BOUNDS.margin + BOUNDS.pace * distance)
        room = span * (BOUNDS.margin + BOUNDS.wander * np.sqrt(distance))
        highest = functools.cache(lambda scale: scale.forward(high + rise))
        widest = room / UPPER_SCORE

        def limit(piece: Normal) -> list[Normal]:
            share, means, deviations, scale = piece
            if scale.is_identity:
                return [Normal(share, means, np.minimum(deviations, widest), scale)]
            means = np.minimum(means, highest(scale))
            own = (scale.forward(scale.inverse(means) + room) - means) / UPPER_SCORE
            return [Normal(share, means, np.minimum(deviations, own), scale)]

        return limit


@dataclass(frozen=True)
class Saturating(Treatment):
    """Members see y stretched by its nearness to a `ceiling`, so that its log is a logit."""

    ceiling: float
    saturates = True

    def applied(self, data: Data) -> Data:
        """The stretched y."""
        return data._replace(y=Scale(ceiling=self.ceiling).forward(data.y))

    def way_back(self, data: Data, positions: Integers) -> Adjustment:
        """The stretching becomes part of each member's scale."""
        return lambda piece: [piece._replace(scale=piece.scale._replace(ceiling=self.ceiling))]

    def restored(self, forecasts: Matrix, origins: Integers, leads: Integers) -> Matrix:
        """Without the stretching."""
        return Scale(ceiling=self.ceiling).inverse(forecasts)

    def describe(self, label: Callable[[int], str]) -> str:
        """In a few words."""
        return "slowing near its ceiling"


def levelling_off(task: Task, pilot: Pilot) -> list[Hypothesis]:
    """Whether y slows as it nears the user's ceiling, or is merely cut off there."""
    ceiling, y = task.options.ceiling, task.data.y
    if not 0 < ceiling < np.inf or task.space.transforms[0] is not None:
        return []
    low, high = np.nanmin(y), np.nanmax(y)
    if low == high or ceiling - high > BOUNDS.near_ceiling * (high - low):
        return []
    if np.count_nonzero(y == ceiling) > max(BOUNDS.touching * np.isfinite(y).sum(), 1):
        return []
    # A value at the ceiling would be stretched without end, so the stretching aims a little higher.
    margin = max(BOUNDS.headroom * (ceiling - low) - (ceiling - high), 1e-3 * (ceiling - low))
    return against_untreated(Saturating(float(ceiling + margin)), BOUNDS.ceiling_odds, False)
