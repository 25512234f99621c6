"""Wild values and breaks that have been taken out of y, and what they do to forecasts.

The members model y as if the shocks had never happened. The shocks are then put back. One that
is still going on at the end may stop, fade or last, and the distribution holds all three.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.treatments.known_effect import KnownEffect, Scenario
from skarima_select.model.forecasting.components import OUTLIERS, Part
from skarima_select.model.forecasting.member import Adjustment
from skarima_select.model.spec import Data

_RARE = 0.005


class Shock(NamedTuple):
    """An effect that has the `sizes` from `position` on, and then keeps `decay` of itself a step.

    `errors` are the sizes' standard errors. `outcomes` are pairs of a chance and a decay after
    the data's end, likeliest first, if it is not yet known how the shock goes on.
    """

    kind: str
    position: int
    sizes: tuple[float, ...]
    errors: tuple[float, ...]
    decay: float
    outcomes: tuple[tuple[float, float], ...] = ()

    def at(self, positions: Integers) -> Vector:
        """The effect that it had."""
        since = positions - self.position
        values = np.where(since >= 0, np.take(self.sizes, since, mode="clip"), 0.0)
        return np.asarray(values * self.decay ** np.maximum(since - len(self.sizes) + 1, 0))

    def expected(self, positions: Integers, stop: int, later: float) -> Vector:
        """What is left of its effect on the latest earlier value. From `stop`, `later` is kept."""
        latest = np.minimum(positions, stop) - 1
        return self.at(latest) * np.where(positions < stop, self.decay, later) ** (
            positions - latest
        )


@dataclass(frozen=True)
class Shocks(KnownEffect):
    """The shocks before position `stop`, which multiply y if `log` and otherwise add to it.

    Members that never saw them have their standard deviations multiplied by `widening`.
    """

    found: tuple[Shock, ...]
    log: bool
    stop: int
    widening: float = 1.0

    @property
    def part(self) -> Part:
        """They count as outliers."""
        return OUTLIERS

    def applied(self, data: Data) -> Data:
        """The data without the shocks."""
        positions = np.arange(len(data.y))
        effect = sum((shock.at(positions) for shock in self.found), np.zeros(len(positions)))
        return data._replace(y=self.put_back(data.y, -effect))

    def restored(self, forecasts: Matrix, origins: Integers, leads: Integers) -> Matrix:
        """With what was left at each lead of the shocks before each origin."""
        effects = (np.outer(shock.at(origins - 1), shock.decay**leads) for shock in self.found)
        return self.put_back(forecasts, sum(effects, np.zeros(forecasts.shape)))

    def describe(self, label: Callable[[int], str]) -> str:
        """In a few words."""
        return "without its shocks"

    def scenarios(self, positions: Integers) -> Iterator[Scenario]:
        """Each way that the shocks may go on: its chance, its effect, and that effect's error."""
        options = (shock.outcomes or ((1.0, shock.decay),) for shock in self.found)
        cases = [(math.prod(c for c, _ in case), case) for case in itertools.product(*options)]
        cases = [(chance, case) for chance, case in cases if chance >= _RARE]
        for chance, case in cases:
            effect, variance = np.zeros((2, len(positions)))
            for shock, (_, later) in zip(self.found, case, strict=True):
                effect += shock.expected(positions, self.stop, later)
                variance += (
                    shock._replace(sizes=shock.errors).expected(positions, self.stop, later) ** 2
                )
            error = np.sqrt(variance) * (positions >= self.stop)
            yield chance / sum(other for other, _ in cases), effect, error

    def way_back(self, data: Data, positions: Integers) -> Adjustment:
        """Gives a piece for each way that the shocks may go on."""
        return self.adjustment(list(self.scenarios(positions)), self.widening)
