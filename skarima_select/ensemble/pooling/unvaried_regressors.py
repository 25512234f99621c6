"""Give a regressor that has never varied in a series the effect that it has in its groups."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skarima_select.arrays import Integers, Matrix
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.estimated_effect import EstimatedEffect
from skarima_select.model.forecasting.decomposition import Part
from skarima_select.model.forecasting.pieces import Normal, Piece, Pieces
from skarima_select.model.forecasting.transform import Scenario
from skarima_select.model.spec import Data


@dataclass(frozen=True)
class GroupEffect(EstimatedEffect):
    """The effect of a `column` that has always had the value `rest` in this series.

    The column is clipped to `low` and `high`, and may be `logged`. With a `size`, its effect is on
    asinh(y / size), where it was estimated, so it lifts a zero too.
    """

    column: int
    rest: float
    low: float
    high: float
    logged: bool
    slope: float
    error: float
    log: bool
    size: float = 0.0

    @property
    def columns(self) -> tuple[int, ...]:
        """The one column of X that it needs."""
        return (self.column,)

    @property
    def part(self) -> Part:
        """The component of a forecast that holds the effect, which is that of its column."""
        return Part("column", self.column)

    def describe(self, label: Callable[[int], str]) -> str:
        """Return nothing, since the summary has a section for these effects."""
        return ""

    def forward(self, data: Data) -> Data:
        """Return y as if the column had stayed at rest. Whole numbers stay whole."""
        if not (found := self.scenarios(data, np.arange(len(data.y)))) or not self.slope:
            return data
        y = self.inverse(data.y, found[0]._replace(effect=-found[0].effect))
        return data._replace(y=y if (data.y % 1 > 0).any() else y.round())

    def inverse(self, values: Matrix, scenario: Scenario) -> Matrix:
        """Apply the effect, which never takes sales below zero."""
        if not self.size:
            return super().inverse(values, scenario)
        moved = self.size * np.sinh(np.arcsinh(values / self.size) + scenario.effect)
        return np.where(scenario.effect == 0, values, np.maximum(moved, np.minimum(values, 0.0)))

    def scenarios(
        self, data: Data, positions: Integers, origins: Integers | None = None
    ) -> list[Scenario]:
        """Return the effect of the column's moves. Its error is how far series differ in that."""
        x = np.clip(data.X[np.maximum(positions, 0), self.column], self.low, self.high)
        rest = np.clip(self.rest, self.low, self.high)
        if not (moves := np.nan_to_num(np.log(x / rest) if self.logged else x - rest)).any():
            return []
        return [Scenario(data, positions, 1.0, self.slope * moves, self.error * np.abs(moves))]

    def invert(self, scenarios: list[Scenario], piece: Piece) -> Pieces:
        """Round a discrete distribution to multiples of its least sale, so counts stay whole."""
        if isinstance(piece, Normal):
            return super().invert(scenarios, piece)
        if not len(sales := piece.values[piece.values > 0]):
            return [piece]
        places = self.inverse(piece.values[:, None], scenarios[0]).T
        beyond = np.ceil(places.max(axis=0) / sales[0]) * sales[0]
        grid = np.unique(np.concatenate([[0.0], piece.values, beyond[beyond > sales[-1]]]))
        return [piece.moved(places, grid)]


def group_effects(task: FitTask) -> tuple[GroupEffect, ...]:
    """Return the effects of the regressors that are constant in a pooled series.

    They are applied without a rival, since the series holds no evidence on them.
    """
    if (shared := task.shared) is None:
        return ()
    design, X, found = shared.design, task.data.X[: len(task.data.y)][~np.isnan(task.data.y)], []
    has_zeros = bool(design.width and design.unit)
    size = float(design.sizes(task.data.y[None], shared.start)[0]) if has_zeros else 0.0
    scale = bool(design.width) and not has_zeros, size
    for i, column in enumerate(shared.columns):
        if column in task.space.columns and not np.ptp(X[:, column]):
            unit = float((1.0 if design.width else design.unit) / design.spread[i])
            limits = float(design.low[i]), float(design.high[i]), design.logs[i]
            slope = float(shared.prior[i])
            slope = slope if slope * task.space.signs.get(column, 0) >= 0 else 0.0
            effect = unit * slope, unit * float(np.sqrt(shared.variance[i]))
            found.append(GroupEffect(column, float(X[0, column]), *limits, *effect, *scale))
    return tuple(found)
