"""Give a regressor that has never varied in a series the effect that it has in its groups."""

from dataclasses import dataclass

import numpy as np

from skarima_select.arrays import Integers, Vector
from skarima_select.ensemble.sources.base import Task
from skarima_select.ensemble.treatments.known_effect import KnownEffect
from skarima_select.model.forecasting.components import Part
from skarima_select.model.forecasting.member import Adjustment, Movement
from skarima_select.model.spec import Data


@dataclass(frozen=True)
class Borrowed(KnownEffect):
    """A `column` that has always been at `rest`. It is held within limits, and may be `logged`.

    With a `size`, its effect is on asinh(y / size), where it was learnt. So it lifts a zero too.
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
        """Its one column."""
        return (self.column,)

    @property
    def part(self) -> Part:
        """That of its column."""
        return Part("column", self.column)

    def put_back(self, y: Vector, effect: Vector) -> Vector:
        """No effect takes sales below zero."""
        if not self.size:
            return super().put_back(y, effect)
        moved = self.size * np.sinh(np.arcsinh(y / self.size) + effect)
        return np.where(effect == 0, y, np.maximum(moved, np.minimum(y, 0.0)))

    def _moves(self, data: Data, positions: Integers) -> Vector:
        x = np.clip(
            np.append(data.X[np.maximum(positions, 0), self.column], self.rest), self.low, self.high
        )
        x = np.log(x) if self.logged else x
        return np.nan_to_num(x[:-1] - x[-1])

    def applied(self, data: Data) -> Data:
        """Later values of y, as if the column had stayed at rest. Whole numbers stay whole."""
        if not (effect := self.slope * self._moves(data, np.arange(len(data.y)))).any():
            return data
        y = self.put_back(data.y, -effect)
        return data._replace(y=y if (data.y % 1 > 0).any() else y.round())

    def way_back(self, data: Data, positions: Integers) -> Adjustment | None:
        """With the uncertainty of how far this series differs from its groups."""
        if not (moves := self._moves(data, positions)).any():
            return None
        effect = self.slope * moves
        normal = self.adjustment([(1.0, effect, self.error * np.abs(moves))])
        return Movement(normal, lambda values: self.put_back(values, effect[:, None]))


def borrowed_effects(task: Task) -> tuple[Borrowed, ...]:
    """They have no rival, since the series holds no evidence on them."""
    if (loan := task.loan) is None:
        return ()
    design, X, found = loan.design, task.data.X[: len(task.data.y)][~np.isnan(task.data.y)], []
    has_zeros = bool(design.width and design.unit)
    size = float(design.sizes(task.data.y[None], loan.start)[0]) if has_zeros else 0.0
    scale = bool(design.width) and not has_zeros, size
    for i, column in enumerate(loan.columns):
        if column in task.space.columns and not np.ptp(X[:, column]):
            unit = float((1.0 if design.width else design.unit) / design.spread[i])
            limits = float(design.low[i]), float(design.high[i]), design.logs[i]
            effect = unit * float(loan.prior[i]), unit * float(np.sqrt(loan.variance[i]))
            found.append(Borrowed(column, float(X[0, column]), *limits, *effect, *scale))
    return tuple(found)
