"""Detect a slump or a boom of some months that is over, and that other years did not have.

Left in y, it would be taken for the season and forecast again a year later. y is averaged in up to
26 bins a year, and modelled as a fixed season, a line, a random walk and noise. Each stretch is
then tried as one more regressor.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import CHANGES
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform
from skarima_select.ensemble.transforms.estimated_effect import EstimatedEffect
from skarima_select.model.forecasting.decomposition import Part
from skarima_select.model.forecasting.transform import Scenario, Transform
from skarima_select.model.spec import Data

_MOST_BINS, _FEWEST_BINS, _YEARS = 26, 12, 5
_SHORTEST, _LONGEST = 0.16, 0.7  # shares of a year
_WALK_VARIANCES = 0.02, 0.2, 2.0  # over that of the noise
_ENDS = 1.0, 0.25  # a stretch keeps its depth, or fades to this share of it
_CLEAR_FLAG = 16.0  # in twice the log likelihood


@dataclass(frozen=True)
class AbnormalStretch(Transform):
    """A transform that makes y missing from `start` to before `stop`."""

    start: int
    stop: int
    refit_in_backtests = False

    def forward(self, data: Data) -> Data:
        """Hide the stretch, unless no values would be left."""
        y = data.y.copy()
        y[self.start : self.stop] = np.nan
        return data._replace(y=y) if np.isfinite(y).any() else data

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary, with the dates."""
        return f"without {label(self.start)} to {label(self.stop - 1)}"


@dataclass(frozen=True)
class FlaggedStretch(EstimatedEffect):
    """A transform that hides y while a `column` is on, and keeps its log effect for what-ifs."""

    column: int
    size: float
    error: float
    log = True

    @property
    def columns(self) -> tuple[int, ...]:
        """The flag."""
        return (self.column,)

    @property
    def part(self) -> Part:
        """The component of a forecast that holds the effect, which is that of the flag."""
        return Part("column", self.column)

    def forward(self, data: Data) -> Data:
        """Hide the flagged values, unless no others would be left."""
        y = np.where(data.X[: len(data.y), self.column] > 0, np.nan, data.y)
        return data._replace(y=y) if np.isfinite(y).any() else data

    def scenarios(
        self, data: Data, positions: Integers, origins: Integers | None = None
    ) -> list[Scenario]:
        """Return the effect wherever the flag is on."""
        on = np.nan_to_num(data.X[np.maximum(positions, 0), self.column])
        return [Scenario(data, positions, 1.0, self.size * on, self.error * on)] if on.any() else []

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary."""
        return "without its flagged stretch"


class _Model(NamedTuple):
    """For one variance of the walk: the residuals' precision, and -2 log L but for their size."""

    precision: Matrix
    log_det: float
    freedom: int


def _models(bins: Integers, count: int, X: Matrix) -> list[_Model]:
    """Return the restricted likelihood's parts, for some bins of a year of `count`."""
    fixed = np.column_stack([np.eye(count)[bins % count], bins / len(bins), X])
    left, sizes, _ = np.linalg.svd(fixed)
    contrasts, found = left[:, np.count_nonzero(sizes > 1e-8) :], []
    for variance in _WALK_VARIANCES:
        inner = (
            contrasts.T @ (np.eye(len(bins)) + variance * np.minimum.outer(bins, bins)) @ contrasts
        )
        precision = contrasts @ np.linalg.solve(inner, contrasts.T)
        found.append(_Model(precision, np.linalg.slogdet(inner)[1], len(inner)))
    return found


def _stretches(bins: Integers, count: int, models: list[_Model]) -> tuple[Matrix, Matrix]:
    """Return a row for each shift, each spike and each ended stretch, and their sums of squares."""
    lengths = np.arange(max(round(_SHORTEST * count), 3), round(_LONGEST * count) + 1)
    grid = np.meshgrid(bins[1:], lengths, _ENDS)
    starts, spans, ends = (one[grid[0] + grid[1] < bins[-1]][:, None] for one in grid)
    since = bins - starts
    shapes = ((since >= 0) & (since < spans)) * (1 + (ends - 1) * since / (spans - 1))
    shapes = np.vstack([bins >= bins[:, None], np.eye(len(bins)), shapes])
    return shapes, np.array([(shapes @ model.precision * shapes).sum(axis=1) for model in models])


@functools.lru_cache(maxsize=48)
def _usual(length: int, count: int) -> tuple[list[_Model], Matrix, Matrix]:
    """Return the models and the stretches for a series without gaps or regressors."""
    models = _models(np.arange(length), count, np.zeros((length, 0)))
    return models, *_stretches(np.arange(length), count, models)


def _gains(
    z: Vector, models: list[_Model], shapes: Matrix, squares: Matrix
) -> tuple[Vector, Vector]:
    """Return what each shape adds to twice the log likelihood, and its coefficient."""
    pulls = np.array([model.precision @ z for model in models])
    totals, sizes = pulls @ z + 1e-300, pulls @ shapes.T / (squares + 1e-9)
    left = np.maximum(totals[:, None] - sizes**2 * squares, 1e-6 * totals[:, None])
    log_dets, freedom = np.array([model.log_det for model in models]), models[0].freedom
    after = log_dets[:, None] + freedom * np.log(left)
    best = after.argmin(axis=0), np.arange(len(shapes))
    return (log_dets + freedom * np.log(totals)).min() - after[best], sizes[best]


def _flag(task: FitTask, period: float) -> int | None:
    """Return an optional flag that was on for one long stretch, which is over."""
    for column in (c for c in task.space.regressors if (c,) in task.space.groups):
        x = task.data.X[: len(task.data.y), column][~np.isnan(task.data.y)]
        once = np.count_nonzero(np.diff(x)) == 2 and x[0] == x[-1] == 0 and x.max() == 1
        if once and _SHORTEST * period <= x.sum() <= len(x) / 3:
            return column
    return None


def detect_abnormal_stretch(task: FitTask) -> list[CandidateTransform]:
    """Propose to hide a stretch that X flags, or else the one that stands out most."""
    period, y = max(task.space.periods, default=1), task.data.y
    seen = np.flatnonzero(~np.isnan(y))
    sub_daily = Seasons.of(task.space.periods, len(seen)).short > 7 and len(task.space.periods) > 1
    if (
        not task.options.robust
        or sub_daily
        or period < _FEWEST_BINS
        or len(seen) < CHANGES.min_years * period
    ):
        return []
    count, seen = min(round(period), _MOST_BINS), seen[seen > seen[-1] - _YEARS * period]
    places = ((seen[-1] - seen + 0.5) * count / period).astype(int)
    bins, owners, sizes = np.unique(places.max() - places, return_inverse=True, return_counts=True)
    flag = _flag(task, period)
    columns = [c for c in task.space.regressors if c != flag]
    values = np.column_stack(
        [y[seen], task.data.X[seen[:, None], columns if flag is None else [*columns, flag]]]
    )
    means = np.add.reduceat(values, np.cumsum(sizes) - sizes) / sizes[:, None]
    if (
        means[:, 0].min() <= 0
        or len(bins) < 2 * count + 4 * len(columns)
        or not np.ptp(means[:, 0])
    ):
        return []
    z, X = np.log(means[:, 0] / means[0, 0]), means[:, 1 : 1 + len(columns)]
    if columns or len(bins) <= bins[-1]:
        models = _models(bins, count, (X - X[0]) / (np.ptp(X, axis=0) + 1e-300))
        shapes, squares = _stretches(bins, count, models)
    else:
        models, shapes, squares = _usual(len(bins), count)
    if flag is not None:
        on = means[:, -1]
        (gain,), (size,) = _gains(
            z, models, on[None], np.array([[on @ m.precision @ on] for m in models])
        )
        if gain < _CLEAR_FLAG or size * task.space.signs.get(flag, 0) < 0:
            return []
        error = max(float(z[on > 0.5].std()), abs(size) / gain**0.5)
        return [
            CandidateTransform(FlaggedStretch(flag, float(size), error), _CLEAR_FLAG),
            CandidateTransform(None),
        ]
    gains = _gains(z, models, shapes, squares)[0]
    simple = 2 * len(bins)
    best = simple + int(np.argmax(gains[simple:]))
    # It must also beat the best level shift or spike, which would explain one of its two ends.
    surplus = min(
        gains[best] - CHANGES.stretch_threshold,
        gains[best] - gains[:simple].max() - CHANGES.over_simpler,
    )
    log_odds = surplus / 2
    # With few other years, the stretch must be at a time of year that two of them show.
    inside = shapes[best] > 0
    if log_odds < -2 or np.median(np.bincount(bins % count)[bins[inside] % count]) < 3:
        return []
    first, last = seen[inside[owners]][[0, -1]].tolist()
    margin = max(int(period / count / 2), 1)  # Its ends may fall inside the next bins.
    stretch = AbnormalStretch(first - margin, last + 1 + margin)
    # A backtest cannot judge it, since that seldom reaches the same time of the next year.
    return [CandidateTransform(stretch, log_odds, judged=False), CandidateTransform(None)]
