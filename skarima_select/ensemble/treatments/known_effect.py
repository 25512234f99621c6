"""Take a known effect out of y, and put it back into forecasts on any member's scale."""

from collections.abc import Sequence

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.model.forecasting.member import Adjustment, Normal
from skarima_select.model.forecasting.mixture import Treatment
from skarima_select.model.transform import Scale

Scenario = tuple[float, Vector, Vector]
"""A chance, the effect at each position, and that effect's error."""


class KnownEffect(Treatment):
    """It multiplies y if `log`, and otherwise adds to it."""

    log: bool

    def put_back(self, y: Vector, effect: Vector) -> Vector:
        """Apply an effect to values of y."""
        return y * np.exp(effect) if self.log else y + effect

    def _moved(self, z: Vector, effect: Vector, scale: Scale) -> Vector:
        """An effect on y, as it looks on a member's scale."""
        if scale.is_identity:
            return self.put_back(z, effect)
        if self.log and scale.power == 0:
            return z + effect
        y = scale.inverse(z)
        moved = self.put_back(y, effect)
        if scale.power is not None:
            moved = np.maximum(moved, 0.01 * y)
        return z + (scale.forward(moved) - scale.forward(y))

    def adjustment(self, scenarios: Sequence[Scenario], widening: float = 1.0) -> Adjustment:
        """Gives a piece for each scenario."""

        def put_back(piece: Normal) -> list[Normal]:
            share, means, deviations, scale = piece
            found, wider = [], widening * deviations
            for chance, effect, error in scenarios:
                if not error.any() and (not effect.any() or (scale.power == 0 and self.log)):
                    found.append(Normal(chance * share, means + effect, wider, scale))
                    continue
                moved = self._moved(means, effect, scale)
                own = self._moved(means + wider, effect, scale) - moved
                both = np.hypot(own, self._moved(means, effect + error, scale) - moved)
                found.append(
                    Normal(chance * share, moved, np.maximum(both, 1e-3 * deviations), scale)
                )
            return found

        return put_back
