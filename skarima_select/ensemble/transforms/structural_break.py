"""Detect a structural break, and offer to drop the history before it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import DETECTION, VOLATILITY
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform, against_untransformed
from skarima_select.ensemble.volatility import calm_spell
from skarima_select.model.forecasting.transform import Transform
from skarima_select.model.spec import Data


@dataclass(frozen=True)
class Truncation(Transform):
    """A transform that keeps only the values from position `start` on."""

    start: int
    refit_in_backtests = False

    def forward(self, data: Data) -> Data:
        """Drop the values before the start, unless no others would be left."""
        any_left = np.isfinite(data.y[self.start :]).any()
        return data.window(self.start, len(data.y)) if any_left else data

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary, with the date."""
        return f"from {label(self.start)} on"


def detect_structural_break(task: FitTask) -> list[CandidateTransform]:
    """Propose to drop the history before a jump in the mean that is over twice any other."""
    if not task.options.robust:
        return []
    seen = np.flatnonzero(~np.isnan(task.data.y))
    seasons, y = Seasons.of(task.space.periods, len(seen)), task.data.y[seen]
    daily = seasons.short in (5, 6, 7)
    width = seasons.week or (2 * seasons.short if daily else DETECTION.break_window)
    if len(y) < 3 * width or not np.ptp(y):
        return []
    z = np.log(y) if y.min() > 0 else y
    z = (z - z.mean()) / (np.ptp(z) or 1.0)
    sums, squares = (np.concatenate([[0.0], np.cumsum(values)]) for values in (z, z * z))
    means = (sums[width:] - sums[:-width]) / width
    variances = (squares[width:] - squares[:-width]) / width - means**2
    jumps = np.abs(means[width:] - means[:-width])
    scores = jumps / np.sqrt((variances[width:] + variances[:-width]) / 2 + 1e-6)
    at = int(np.argmax(jumps))
    others = jumps[np.abs(np.arange(len(jumps)) - at) >= width]
    if scores[at] < DETECTION.break_threshold or 2 * others.max(initial=0.0) > jumps[at]:
        return []
    return against_untransformed(Truncation(int(seen[at + width])), DETECTION.break_log_odds)


def detect_calm(task: FitTask) -> list[CandidateTransform]:
    """Propose to drop a past that was far more volatile than a long recent spell."""
    y, longest = task.data.y, max(task.space.periods, default=1)
    least = max(int(VOLATILITY.calm_cycles * longest), VOLATILITY.calm_steps)
    if not task.options.robust or len(y) < 2 * least or not np.nanmin(y) > 0:
        return []
    seen = np.flatnonzero(~np.isnan(y))
    if not (count := calm_spell(np.diff(np.log(y[seen])), least)):
        return []
    # A backtest judges medians, and so would not see what is gained.
    calm = CandidateTransform(Truncation(int(seen[-count])), VOLATILITY.calm_log_odds, judged=False)
    return [calm, CandidateTransform(None)]
