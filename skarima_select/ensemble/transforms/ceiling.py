"""The transform for growth that slows as y nears the user's ceiling, and its detector."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skarima_select.arrays import Matrix
from skarima_select.ensemble.settings import CEILING
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform, against_untransformed
from skarima_select.model.boxcox import Scale
from skarima_select.model.forecasting.pieces import Atoms, Piece, Pieces
from skarima_select.model.forecasting.transform import MappedScale, Scenario, Transform
from skarima_select.model.spec import Data


@dataclass(frozen=True)
class Saturation(Transform):
    """A transform that stretches y as it nears a `ceiling`, so that its log is a logit."""

    ceiling: float
    saturates, refit_in_backtests = True, False

    def forward(self, data: Data) -> Data:
        """Return the data with y stretched."""
        return data._replace(y=Scale(ceiling=self.ceiling).forward(data.y))

    def inverse(self, values: Matrix, scenario: Scenario) -> Matrix:
        """Undo the stretching."""
        return Scale(ceiling=self.ceiling).inverse(values)

    def invert(self, scenarios: list[Scenario], piece: Piece) -> Pieces:
        """Make the stretching part of a normal's `Scale`, which the kernels handle exactly."""
        if isinstance(piece, Atoms) or isinstance(piece.scale, MappedScale):
            return super().invert(scenarios, piece)
        return [piece._replace(scale=piece.scale._replace(ceiling=self.ceiling))]

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary."""
        return "slowing near its ceiling"


def detect_saturation(task: FitTask) -> list[CandidateTransform]:
    """Propose that y slows near the user's ceiling, unless it is far below or censored there."""
    ceiling, y = task.options.ceiling, task.data.y
    if not 0 < ceiling < np.inf or task.space.transforms[0] is not None:
        return []
    low, high = np.nanmin(y), np.nanmax(y)
    if low == high or ceiling - high > CEILING.max_distance * (high - low):
        return []
    if np.count_nonzero(y == ceiling) > max(CEILING.max_share_at_ceiling * np.isfinite(y).sum(), 1):
        return []
    # A value at the ceiling would be stretched without end, so the stretching aims a little higher.
    margin = max(CEILING.min_headroom * (ceiling - low) - (ceiling - high), 1e-3 * (ceiling - low))
    return against_untransformed(Saturation(float(ceiling + margin)), CEILING.log_odds, False)
