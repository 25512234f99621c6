"""Give a regressor that has never varied in a series the effect that it has in its groups."""

from dataclasses import dataclass

import numpy as np

from skarima_select.arrays import Integers, Vector
from skarima_select.ensemble.sources.base import Task
from skarima_select.ensemble.treatments.known_effect import KnownEffect
from skarima_select.model.forecasting.components import Part
from skarima_select.model.forecasting.member import Adjustment
from skarima_select.model.spec import Data


@dataclass(frozen=True)
class Borrowed(KnownEffect):
    """A `column` that has always been at `rest`. It is held within limits, and may be `logged`."""

    column: int
    rest: float
    low: float
    high: float
    logged: bool
    slope: float
    error: float
    log: bool

    @property
    def columns(self) -> tuple[int, ...]:
        """Its one column."""
        return (self.column,)

    @property
    def part(self) -> Part:
        """That of its column."""
        return Part("column", self.column)

    def _moves(self, data: Data, positions: Integers) -> Vector:
        x = np.clip(
            np.append(data.X[np.maximum(positions, 0), self.column], self.rest), self.low, self.high
        )
        x = np.log(x) if self.logged else x
        return np.nan_to_num(x[:-1] - x[-1])

    def applied(self, data: Data) -> Data:
        """Later values of y, as if the column had stayed at rest."""
        effect = self.slope * self._moves(data, np.arange(len(data.y)))
        return data._replace(y=self.put_back(data.y, -effect)) if effect.any() else data

    def way_back(self, data: Data, positions: Integers) -> Adjustment | None:
        """With the uncertainty of how far this series differs from its groups."""
        if not (moves := self._moves(data, positions)).any():
            return None
        return self.adjustment([(1.0, self.slope * moves, self.error * np.abs(moves))])


def borrowed_effects(task: Task) -> tuple[Borrowed, ...]:
    """They have no rival, since the series holds no evidence on them."""
    if (loan := task.loan) is None:
        return ()
    design, X, found = loan.design, task.data.X[: len(task.data.y)][~np.isnan(task.data.y)], []
    for i, column in enumerate(loan.columns):
        if column in task.space.columns and not np.ptp(X[:, column]):
            unit = float((1.0 if design.width else design.unit) / design.spread[i])
            limits = float(design.low[i]), float(design.high[i]), design.logs[i]
            effect = unit * float(loan.prior[i]), unit * float(np.sqrt(loan.variance[i]))
            found.append(
                Borrowed(column, float(X[0, column]), *limits, *effect, bool(design.width))
            )
    return tuple(found)
