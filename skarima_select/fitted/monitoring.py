"""A model's latest one-step errors, which show when it has gone wrong and how series co-move."""

import math
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.fitted.model import FittedModel
from skarima_select.model.forecasting.predictive import predictive

MEMORY = 100
"""The number of latest errors that are kept."""
_LARGEST = 2.5  # standard deviations, so that one outlier makes no run
_RUNS = (3, 5, 7, 10, 14, 21, 28, 42, 56)
_FEWEST = 8  # errors that show their usual size


def one_step_errors(model: FittedModel, count: int) -> Vector:
    """Return one member's last `count` errors over their standard deviations, or NaN.

    One serves, since the whole mixture would take as long as a forecast. It is the heaviest of the
    differenced members or of the others, whichever have more weight and so decide the median.
    """
    sample, entries = model.sample, model.mixture.entries()
    differenced = sum(one.weight for one in entries if one.member.spec.unit_roots) > 0.5
    _, member, component = next(e for e in entries if bool(e.member.spec.unit_roots) == differenced)
    alone = component._replace(members=(member,), weights=(1.0,))
    mixture = model.mixture._replace(components=(alone,), calibration=None)
    rows = np.arange(max(sample.stop - count, 0), sample.stop)
    data, positions = sample.data(), sample.to_core(rows)
    means, variances = predictive(mixture, data, positions).mean_and_variance()
    return np.asarray(
        (sample.y[rows] - means) / np.sqrt(np.where(variances > 0, variances, np.nan))
    )


class RecentErrors(NamedTuple):
    """The latest one-step errors, of which the last `unseen` came after the model was fitted."""

    values: np.ndarray = np.zeros(0, np.float32)
    unseen: int = 0
    scale: float = 1.0
    """The standard deviation of the errors at the fit."""
    centre: float = 0.0
    """Their mean then, in those units and without outliers. It is not 0 if they are skewed."""

    @classmethod
    def of(cls, errors: Vector) -> "RecentErrors":
        """Return the errors of a model that has just been fitted."""
        known = errors[np.isfinite(errors)]
        if len(known) < _FEWEST or not (scale := float(known.std())):
            return cls(errors.astype(np.float32))
        known = (known - known.mean()) / scale
        centre = float(np.clip(known, -_LARGEST, _LARGEST).mean())
        return cls(errors.astype(np.float32), 0, scale, centre)

    def extended(self, errors: Vector, steps: int) -> "RecentErrors":
        """Return them with the last `errors` of some further steps."""
        values = np.append(self.values, errors.astype(np.float32))[-MEMORY:]
        return self._replace(values=values, unseen=self.unseen + steps)

    def largest(self, count: int) -> float:
        """Return the size of the largest of the last `count` errors, in standard deviations."""
        return float(np.abs(np.nan_to_num(self.values[-count:])).max(initial=0.0)) / self.scale

    def run(self, most: int = MEMORY) -> tuple[float, int]:
        """Return the largest t statistic for the mean of the last few errors, and their number.

        Only the last `most` steps are looked at.
        """
        latest = self.values[::-1][:most]
        latest = np.clip(latest[np.isfinite(latest)] / self.scale, -_LARGEST, _LARGEST)
        sums = np.cumsum(latest - self.centre)
        runs = [(float(sums[n - 1]) / math.sqrt(n), n) for n in _RUNS if n <= len(sums)]
        return max(runs, key=lambda run: abs(run[0]), default=(0.0, 0))
