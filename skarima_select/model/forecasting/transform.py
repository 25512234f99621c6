"""A transform of y, whose one inverse gives point forecasts, quantiles, paths and backtests."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.forecasting.decomposition import TREND, Part
from skarima_select.model.forecasting.pieces import Normal, Piece, Pieces
from skarima_select.model.spec import Data

# A discrete distribution that moves differently at each step is rounded to this many values.
_MOST_VALUES = 2000
# A normal on a `MappedScale` is cut into narrow normals, on each of which the map is nearly linear.
_NARROW, _NODES = 0.15, np.linspace(-5, 5, 41)
_MASSES = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


class Scenario(NamedTuple):
    """What a transform's inverse may depend on, besides the values that it is given."""

    data: Data
    """The data before the transform."""
    positions: Integers
    """The time of each value. The two arrays broadcast against each other."""
    probability: float = 1.0
    effect: Vector = np.zeros(())
    """For a transform that takes an effect out of y, that effect at the positions."""
    stderr: Vector = np.zeros(())


class MappedScale(NamedTuple):
    """The scale of a member that models a transform of y. Only its inverse is known."""

    inverse: Callable[[Matrix], Matrix]
    is_identity: bool = False
    power: None = None

    def on_scale_of_y(self, piece: Normal) -> Iterator[Normal]:
        """Yield normals in the units of y whose mixture approximates a normal on this scale."""
        centres = piece.means + math.sqrt(1 - _NARROW**2) * _NODES[:, None] * piece.deviations
        low, high = (self.inverse(centres + s * _NARROW * piece.deviations) for s in (-1, 1))
        deviations = np.maximum(np.abs(high - low) / 2, 1e-12 * np.abs(high) + 1e-300)
        return map(Normal, _MASSES, (low + high) / 2, deviations)


class Transform:
    """A change to y that members are fitted under. A subclass is a frozen dataclass.

    It overrides `forward` and, if that changes the units of y, `inverse`. One that only hides or
    corrects values needs no inverse.
    """

    saturates = False
    """Whether the inverse slows and bounds any growth, so that members need no growth limit."""
    refit_in_backtests = True
    """Whether a backtest must detect it afresh on each training window, lest it see the future.

    Only a transform that estimates a date or a few numbers can safely save that time.
    """

    @property
    def columns(self) -> tuple[int, ...]:
        """The columns of X that it needs."""
        return ()

    @property
    def part(self) -> Part:
        """The part of a forecast's decomposition that gets what the inverse adds."""
        return TREND

    def forward(self, data: Data) -> Data:
        """Return the data that members see. y may be longer or shorter than it was at the fit."""
        return data

    def inverse(self, values: Matrix, scenario: Scenario) -> Matrix:
        """Turn values of the transformed y into values of y, element by element."""
        return values

    def zero_probabilities(self, data: Data, positions: Integers) -> Vector | float:
        """Return the probability that y is 0 at each position, whatever the members forecast."""
        return 0.0

    def describe(self, label: Callable[[int], str]) -> str:
        """Name it for the summary, given a function that turns a position into a date."""
        return type(self).__name__

    def scenarios(
        self, data: Data, positions: Integers, origins: Integers | None = None
    ) -> list[Scenario]:
        """List the scenarios to invert under, likeliest first; none if there is no inverse.

        A backtest also gives the `origins` that the positions are forecast from.
        """
        return [] if type(self).inverse is Transform.inverse else [Scenario(data, positions)]

    def invert(self, scenarios: list[Scenario], piece: Piece) -> Pieces:
        """Apply `inverse` to a piece of a distribution. A subclass may know a closed form."""
        return [self._invert_under(scenario, piece) for scenario in scenarios]

    def _invert_under(self, scenario: Scenario, piece: Piece) -> Piece:
        piece = piece._replace(share=scenario.probability * piece.share)
        if isinstance(piece, Normal):
            scale = MappedScale(lambda z: self.inverse(piece.scale.inverse(z), scenario))
            return piece._replace(scale=scale)
        places = self.inverse(np.tile(piece.values[:, None], len(piece.masses)), scenario).T
        grid = np.unique(places[np.isfinite(places)])
        kept = np.linspace(0, len(grid) - 1, min(len(grid), _MOST_VALUES)).round().astype(int)
        return piece.moved(places, grid[kept])
