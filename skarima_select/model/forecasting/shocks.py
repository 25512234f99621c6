"""Wild values and breaks that have been taken out of y, and what they do to forecasts.

The members model y as if the shocks had never happened. The shocks are then put back. One that
is still going on at the end may stop, fade or last, and the distribution holds all three.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Vector
from skarima_select.model.forecasting.components import OUTLIERS, Parts, summed
from skarima_select.model.forecasting.member import Adapted, Member, Normal, Request
from skarima_select.model.spec import Data

_RARE = 0.005
Scenarios = list[tuple[float, Vector, Vector]]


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

    def at(self, positions: Integers, stop: int, later: float) -> Vector:
        """The effect, if it decays at the rate `later` from position `stop` on."""
        since = np.minimum(positions, stop - 1) - self.position
        values = np.take(self.sizes, since, mode="clip") * (since >= 0)
        values = values * self.decay ** np.maximum(since - len(self.sizes) + 1, 0)
        return np.asarray(values * later ** np.maximum(positions - stop + 1, 0))


class Shocks(NamedTuple):
    """The shocks before position `stop`, which multiply y if `log` and otherwise add to it.

    Members that never saw them have their standard deviations multiplied by `widening`.
    """

    found: tuple[Shock, ...]
    log: bool
    stop: int
    widening: float = 1.0

    def put_back(self, y: Vector, effect: Vector) -> Vector:
        """Apply an effect to values of y."""
        return y * np.exp(effect) if self.log else y + effect

    def removed(self, data: Data) -> Data:
        """The data without the shocks."""
        effect = next(self.scenarios(np.arange(len(data.y))))[1]
        return data._replace(y=self.put_back(data.y, -effect))

    def scenarios(self, positions: Integers) -> Iterator[tuple[float, Vector, Vector]]:
        """Each way that the shocks may go on: its chance, its effect, and that effect's error."""
        options = (shock.outcomes or ((1.0, shock.decay),) for shock in self.found)
        cases = [(math.prod(c for c, _ in case), case) for case in itertools.product(*options)]
        cases = [(chance, case) for chance, case in cases if chance >= _RARE]
        for chance, case in cases:
            effect, variance = np.zeros((2, len(positions)))
            for shock, (_, later) in zip(self.found, case, strict=True):
                effect += shock.at(positions, self.stop, later)
                variance += shock._replace(sizes=shock.errors).at(positions, self.stop, later) ** 2
            error = np.sqrt(variance) * (positions >= self.stop)
            yield chance / sum(other for other, _ in cases), effect, error


class Shocked(Adapted):
    """A member of the cleaned series, with the shocks put back."""

    def __init__(self, member: Member, shocks: Shocks, memo: dict[bytes, Scenarios]) -> None:
        super().__init__(member)
        self.shocks, self._memo = shocks, memo

    def _scenarios(self, positions: Integers) -> Scenarios:
        """They are the same for every member, which therefore share the `memo`."""
        if (key := positions.tobytes()) not in self._memo:
            self._memo[key] = list(self.shocks.scenarios(positions))
        return self._memo[key]

    def _moved(self, z: Vector, effect: Vector) -> Vector:
        """An effect on y, as it looks on the member's scale."""
        if self.scale.power is None and not self.scale.width:
            return self.shocks.put_back(z, effect)
        if self.shocks.log and self.scale.power == 0:
            return z + effect
        y = self.scale.inverse(z)
        moved = self.shocks.put_back(y, effect)
        if self.scale.power is not None:
            moved = np.maximum(moved, 0.01 * y)
        return z + (self.scale.forward(moved) - self.scale.forward(y))

    def adapt(self, part: Normal, data: Data, positions: Integers) -> list[Normal]:
        """See `Adapted`."""
        found = []
        for chance, effect, error in self._scenarios(positions):
            if not error.any() and (
                not effect.any() or (self.scale.power == 0 and self.shocks.log)
            ):
                wider = self.shocks.widening * part.deviations
                found.append(Normal(chance * part.share, part.means + effect, wider))
                continue
            means = self._moved(part.means, effect)
            own = self._moved(part.means + self.shocks.widening * part.deviations, effect) - means
            deviations = np.hypot(own, self._moved(part.means, effect + error) - means)
            found.append(
                Normal(chance * part.share, means, np.maximum(deviations, 1e-3 * part.deviations))
            )
        return found

    def parts(self, data: Data, positions: Integers) -> Parts:
        """See `Member`. A lasting shift is an outlier too."""
        means = self._normals(data, positions, Request(spread=False))[0].means
        moved = self._moved(means, self._scenarios(positions)[0][1]) - means
        return summed([*super().parts(data, positions).items(), (OUTLIERS, moved)])
