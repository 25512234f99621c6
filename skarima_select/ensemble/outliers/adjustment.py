"""The transform that takes outliers out of y, and puts their effects back into the forecasts.

The members model y as if the outliers had never happened. An outlier that is still going on at the
end may stop, fade or last, and the forecast distribution holds all three.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Vector
from skarima_select.ensemble.transforms.estimated_effect import EstimatedEffect
from skarima_select.model.forecasting.decomposition import OUTLIER_PART, Part
from skarima_select.model.forecasting.transform import Scenario
from skarima_select.model.spec import Data

_RARE = 0.005


class OutlierEffect(NamedTuple):
    """An effect that has the `sizes` from `position` on, and is then multiplied by `decay` a step.

    `errors` are the sizes' standard errors. If it is not yet known how the outlier goes on,
    `outcomes` are pairs of a probability and a decay after the data's end, likeliest first.
    """

    kind: str
    position: int
    sizes: tuple[float, ...]
    errors: tuple[float, ...]
    decay: float
    outcomes: tuple[tuple[float, float], ...] = ()

    def at(self, positions: Integers) -> Vector:
        """Return the outlier's effect at some positions."""
        since = positions - self.position
        values = np.where(since >= 0, np.take(self.sizes, since, mode="clip"), 0.0)
        return np.asarray(values * self.decay ** np.maximum(since - len(self.sizes) + 1, 0))

    def expected(self, positions: Integers, stop: int | Integers, later: float) -> Vector:
        """Return the effect as forecast from the value before each position, or before `stop`.

        From `stop` on, it decays by `later` a step.
        """
        latest = np.minimum(positions, stop) - 1
        decay = np.where(positions < stop, self.decay, later)
        return self.at(latest) * decay ** (positions - latest)


@dataclass(frozen=True)
class OutlierAdjustment(EstimatedEffect):
    """The outliers before position `stop`, which multiply y if `log` and otherwise add to it.

    The members never see them, so their standard deviations are multiplied by `widening`.
    """

    found: tuple[OutlierEffect, ...]
    log: bool
    stop: int
    widening: float = 1.0

    @property
    def part(self) -> Part:
        """The component of a forecast that holds these effects."""
        return OUTLIER_PART

    def forward(self, data: Data) -> Data:
        """Return the data without the outliers."""
        positions = np.arange(len(data.y))
        effect = sum((outlier.at(positions) for outlier in self.found), np.zeros(len(positions)))
        return data._replace(y=self.inverse(data.y, Scenario(data, positions, effect=-effect)))

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary."""
        return "without outliers"

    def scenarios(
        self, data: Data, positions: Integers, origins: Integers | None = None
    ) -> list[Scenario]:
        """List each way that the outliers may go on. From a past origin, that way is known."""
        if origins is not None:
            effect = sum(one.expected(positions, origins, one.decay) for one in self.found)
            return [Scenario(data, positions, effect=np.asarray(effect))]
        options = (outlier.outcomes or ((1.0, outlier.decay),) for outlier in self.found)
        cases = [(math.prod(p for p, _ in case), case) for case in itertools.product(*options)]
        cases = [(probability, case) for probability, case in cases if probability >= _RARE]
        found, total = [], sum(probability for probability, _ in cases)
        for probability, case in cases:
            effect, variance = np.zeros((2, len(positions)))
            for outlier, (_, decay) in zip(self.found, case, strict=True):
                effect += outlier.expected(positions, self.stop, decay)
                errors = outlier._replace(sizes=outlier.errors)
                variance += errors.expected(positions, self.stop, decay) ** 2
            stderr = np.sqrt(variance) * (positions >= self.stop)
            found.append(Scenario(data, positions, probability / total, effect, stderr))
        return found
