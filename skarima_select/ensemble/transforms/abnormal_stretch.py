"""Detect a slump or a boom of some months that is over, and that other years did not have.

Left in y, it would be taken for the season and forecast again a year later. y is averaged in up to
26 bins a year, in which `stretch_scan` looks for it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.settings import CHANGES
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform, against_untransformed
from skarima_select.ensemble.transforms.estimated_effect import EstimatedEffect
from skarima_select.ensemble.transforms.stretch_scan import SHORTEST, Scan
from skarima_select.model.forecasting.decomposition import Part
from skarima_select.model.forecasting.transform import Scenario, Transform
from skarima_select.model.spec import Data

_MOST_BINS, _FEWEST_BINS, _YEARS = 26, 12, 5
_RECENT_YEARS = 3  # An older stretch has little say in the forecast.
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


def _flag(task: FitTask, period: float) -> int | None:
    """Return an optional flag that was on for one long stretch, which is over."""
    for column in (c for c in task.space.regressors if (c,) in task.space.groups):
        x = task.data.X[: len(task.data.y), column][~np.isnan(task.data.y)]
        once = x[0] == x[-1] == 0 and np.count_nonzero(np.diff(x)) == 2 and x.max() == 1
        if once and SHORTEST * period <= x.sum() <= len(x) / 3:
            return column
    return None


def _flagged(
    task: FitTask, flag: int, on: Vector, z: Vector, scan: Scan
) -> list[CandidateTransform]:
    """Propose to hide the stretch in which a flag was `on`, if it clearly moved the log of y."""
    gain, size = scan.of_shape(z, on)
    if gain < _CLEAR_FLAG or size * task.space.signs.get(flag, 0) < 0:
        return []
    error = max(float(z[on > 0.5].std()), abs(size) / gain**0.5)
    return against_untransformed(FlaggedStretch(flag, size, error), _CLEAR_FLAG)


def detect_abnormal_stretch(task: FitTask) -> list[CandidateTransform]:
    """Propose to hide a stretch that X flags, or else the one that stands out most."""
    (*shorter, period), y = sorted(task.space.periods) or [1], task.data.y
    if not task.options.robust or period < _FEWEST_BINS or max(shorter, default=1) >= _FEWEST_BINS:
        return []  # The longest season is no year.
    if len(seen := np.flatnonzero(~np.isnan(y))) < CHANGES.min_years * period:
        return []
    count, seen = min(round(period), _MOST_BINS), seen[seen > seen[-1] - _YEARS * period]
    places = ((seen[-1] - seen + 0.5) * (count / period)).astype(int)
    firsts = np.flatnonzero(np.diff(places, prepend=-1))
    bins, ends = places[0] - places[firsts], np.append(firsts[1:], len(seen))

    def means(values: Matrix) -> Matrix:
        return np.asarray((np.add.reduceat(values, firsts).T / (ends - firsts)).T)

    flag, levels = _flag(task, period), means(y[seen])
    columns = [column for column in task.space.regressors if column != flag]
    if (
        levels.min() <= 0
        or len(bins) < 2 * count + 4 * len(columns)
        or levels.min() == levels.max()
    ):
        return []
    z = np.log(levels / levels[0])
    scan = Scan.of(bins, count, means(task.data.X[seen[:, None], columns]) if columns else None)
    if flag is not None:
        return _flagged(task, flag, means(task.data.X[seen, flag]), z, scan)
    first, stop, gain, simpler = scan.best(z)
    # It must also beat the best level shift or spike, which would explain one of its two ends.
    log_odds = min(gain - CHANGES.stretch_threshold, gain - simpler - CHANGES.over_simpler) / 2
    if log_odds < -1 or bins[-1] - bins[stop] > _RECENT_YEARS * count:
        return []
    # Two other years must show what is normal at that time of year.
    if np.median(np.bincount(bins % count)[bins[first:stop] % count]) < 3:
        return []
    margin = max(int(period / count / 2), 1)  # Its ends may fall inside the next bins.
    start, last = int(seen[firsts[first]]), int(seen[ends[stop - 1] - 1])
    stretch = AbnormalStretch(max(start - margin, 0), min(last + 1 + margin, int(seen[firsts[-1]])))
    # A backtest cannot judge it, since that seldom reaches the same time of the next year.
    return [CandidateTransform(stretch, log_odds, judged=False), CandidateTransform(None)]
