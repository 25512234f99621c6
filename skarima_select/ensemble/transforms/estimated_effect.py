"""Transforms that take an estimated effect out of y, and put it back into the forecasts."""

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.boxcox import Scale
from skarima_select.model.forecasting.pieces import Atoms, Normal, Piece, Pieces
from skarima_select.model.forecasting.transform import MappedScale, Scenario, Transform


class EstimatedEffect(Transform):
    """An effect that multiplies y if `log`, and otherwise adds to it. Scenarios give its size."""

    log: bool
    widening = 1.0
    """A factor on the members' standard deviations."""
    refit_in_backtests = False

    def inverse(self, values: Matrix, scenario: Scenario) -> Matrix:
        """Apply the scenario's effect."""
        return values * np.exp(scenario.effect) if self.log else values + scenario.effect

    def _on_scale(self, z: Vector, scenario: Scenario, scale: Scale) -> Vector:
        """Return the inverse of values that are on a member's scale, on that same scale."""
        if scale.is_identity:
            return self.inverse(z, scenario)
        if self.log and scale.power == 0:
            return z + scenario.effect
        y = scale.inverse(z)
        moved = self.inverse(y, scenario)
        if scale.power is not None:
            moved = np.maximum(moved, 0.01 * y)
        return z + (scale.forward(moved) - scale.forward(y))

    def invert(self, scenarios: list[Scenario], piece: Piece) -> Pieces:
        """Keep a normal on its scale, and add the effect's standard error, by the delta method."""
        if isinstance(piece, Atoms) or isinstance(piece.scale, MappedScale):
            return super().invert(scenarios, piece)
        share, means, deviations, scale = piece
        found, wider = [], self.widening * deviations
        for scenario in scenarios:
            *_, probability, effect, stderr = scenario
            if not stderr.any() and (not effect.any() or (scale.power == 0 and self.log)):
                found.append(Normal(probability * share, means + effect, wider, scale))
                continue
            moved = self._on_scale(means, scenario, scale)
            own = self._on_scale(means + wider, scenario, scale) - moved
            larger = self._on_scale(means, scenario._replace(effect=effect + stderr), scale)
            both = np.maximum(np.hypot(own, larger - moved), 1e-3 * deviations)
            found.append(Normal(probability * share, moved, both, scale))
        return found
