"""Predictions for several stretches of time, each from the model as it stood then."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.forecasting.laws import Predictive
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Data


class Stretch(NamedTuple):
    """Some positions, with the model and the data that predict them."""

    mixture: Mixture
    data: Data
    positions: Integers


class Joined(NamedTuple):
    """The distributions of the stretches, one after another."""

    laws: Sequence[Predictive]

    def as_normal(self) -> None:
        """It is not simply normal."""

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """A row per level."""
        return np.hstack([law.quantiles(levels) for law in self.laws])

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Both at each position."""
        means, variances = np.hstack([law.mean_and_variance() for law in self.laws])
        return means, variances
