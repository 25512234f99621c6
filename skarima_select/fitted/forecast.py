"""A forecast at some positions: its point values, distribution, paths and components."""

import functools
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.fitted import data_warnings
from skarima_select.inputs.exog.columns import HOLIDAY
from skarima_select.model.forecasting.closures import closure_probabilities
from skarima_select.model.forecasting.decomposition import HOLIDAYS, Part
from skarima_select.model.forecasting.distributions import Predictive
from skarima_select.model.forecasting.member import Draw, Request
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.predictive import points, predictive, simulate
from skarima_select.model.spec import Data

if TYPE_CHECKING:
    from skarima_select.fitted.model import FittedModel

_ORDER = ("trend", "season", "day_of_month", "holidays", "outliers", "closed", "column")
_STEPS_AT_ONCE = 500


class Segment(NamedTuple):
    """Some positions, with the model and the data that predict them."""

    mixture: Mixture
    data: Data
    positions: Integers

    def in_blocks(self) -> list["Segment"]:
        """Split a long stretch in sample, if its distribution would have an atom for every y."""
        inside = int(np.searchsorted(self.positions, len(self.data.y)))
        entries = self.mixture.entries() if inside > _STEPS_AT_ONCE else ()
        if not any(entry.member.is_empirical for entry in entries):
            return [self]
        blocks = np.split(self.positions, np.arange(_STEPS_AT_ONCE, inside, _STEPS_AT_ONCE))
        return [self._replace(positions=block) for block in blocks]


class Concatenated(NamedTuple):
    """The forecast distributions of several segments, joined end to end."""

    distributions: Sequence[Predictive]

    def as_normal(self) -> None:
        """Return None, because a concatenation is never treated as one normal distribution."""

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """Return the quantiles, with a row per level and a column per position."""
        return np.hstack([distribution.quantiles(levels) for distribution in self.distributions])

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Return the mean and the variance at each position."""
        means, variances = np.hstack([one.mean_and_variance() for one in self.distributions])
        return means, variances


class Forecast:
    """What `FittedModel.forecast` returns. `data` holds the future X, and `positions` index it."""

    def __init__(self, model: "FittedModel", data: Data, positions: Integers) -> None:
        self.model, self.data, self.positions = model, data, positions
        self._request = Request(True, model.fitter.regression_uncertainty)

    @functools.cached_property
    def segments(self) -> list[Segment]:
        """The positions, split wherever the mixture that predicts them changes."""
        whole = self.model.fitter.segments(self.model, self.data, self.positions)
        return [block for segment in whole for block in segment.in_blocks()]

    def distribution(self) -> Predictive | Concatenated:
        """Return the distribution of y at each position."""
        each = [predictive(*segment, self._request) for segment in self.segments]
        return each[0] if len(each) == 1 else Concatenated(each)

    def points(self) -> Vector:
        """Return the medians or, with `bias_adjust`, the means."""
        mean = self.model.fitter.bias_adjust
        values = [points(*segment, self._request, mean) for segment in self.segments]
        return self._checked(np.concatenate(values))

    def _checked(self, values: Vector) -> Vector:
        if self.model.fitter.warns_if_negative:
            data_warnings.warn_if_negative(self.model.sample, self.positions, values)
        return values

    def points_and_quantiles(self, levels: Sequence[float]) -> Matrix:
        """Return a column of points and one for each level, all from one distribution."""
        if not levels:
            return self.points()[:, None]
        if self.model.fitter.bias_adjust:
            return np.delete(self.points_means_and_quantiles(levels), 1, axis=1)
        medians, *bounds = self.distribution().quantiles([0.5, *levels])
        return np.column_stack([self._checked(medians), *bounds])

    def points_means_and_quantiles(self, levels: Sequence[float]) -> Matrix:
        """Return what `points_and_quantiles` does, with a second column for the means."""
        distribution = self.distribution()
        medians, *bounds = distribution.quantiles([0.5, *levels])
        if self.model.mixture.calibration is None:
            means = distribution.mean_and_variance()[0]
        else:  # Calibration widens the intervals, but must not move the mean.
            means = np.concatenate([points(*one, self._request, True) for one in self.segments])
        centre = self._checked(means if self.model.fitter.bias_adjust else medians)
        return np.column_stack([centre, means, *bounds])

    def simulate(self, draw: Draw) -> Matrix:
        """Return simulated future paths, with a row per path."""
        return simulate(self.model.mixture, self.data, self.positions, self._request, draw)

    def member_medians(self) -> Matrix:
        """Return the median forecasts, with a row per member in order of falling weight."""
        each = [
            [np.clip(m.own_forecasts(one, data, at)[0], m.floor, m.ceiling) for one in m.entries()]
            for m, data, at in self.segments
        ]
        shut = closure_probabilities(self.model.mixture.closures, self.data, self.positions) > 0.5
        return np.where(shut, 0.0, np.hstack(each))

    def components(self) -> dict[Hashable, Vector]:
        """Split the point forecasts into named parts. Lags and dummies count with their column."""
        columns, points, done = self.model.sample.columns, self.points(), 0
        parts = {HOLIDAYS: np.zeros(len(points))} if columns.holidays is not None else {}
        for mixture, data, positions in self.segments:
            rows, done = slice(done, done + len(positions)), done + len(positions)
            for part, values in mixture.decompose(data, positions, points[rows]).items():
                if part.kind == "column":
                    source = columns.features[int(part.which)].source
                    part = HOLIDAYS if source == HOLIDAY else Part("column", source)
                parts.setdefault(part, np.zeros(len(points)))[rows] += values
        table: dict[Hashable, Vector] = {}
        for part in sorted(parts, key=lambda part: (_ORDER.index(part.kind), part.which)):
            name: Hashable = part.kind
            name = f"season_{round(part.which, 2):g}" if part.kind == "season" else name
            name = columns.sources[int(part.which)].name if part.kind == "column" else name
            table[f"X.{name}" if name in table else name] = parts[part] + 0 * points
        return table
