"""Detect a cycle that the index does not imply, or a season that y has not yet shown twice."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.ensemble.settings import DETECTION
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.abnormal_stretch import FlaggedStretch
from skarima_select.ensemble.transforms.base import CandidateTransform
from skarima_select.model.forecasting.transform import Transform
from skarima_select.regressors.terms import waves
from skarima_select.selection.patterns.cycle import Cycle, find_cycle
from skarima_select.selection.space import SHORT, SPARE, Space

_SHORTEST_SMOOTHED = 12  # Harmonics would hardly simplify a shorter season.


@dataclass(frozen=True)
class ExtraCycle(Transform):
    """A transform that leaves y as it is, and adds a `cycle` to the models that are searched."""

    cycle: Cycle
    refit_in_backtests = False

    def added_to(self, space: Space) -> Space:
        """Return the search space with the cycle."""
        return self.cycle.added_to(space)

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary, with the period."""
        return f"with a cycle of {self.cycle.period:.4g} steps"


@dataclass(frozen=True)
class SmoothSeason(ExtraCycle):
    """A few harmonics that stand in for a season which y is too short to show in full."""

    def added_to(self, space: Space) -> Space:
        """Return the search space with the harmonics in place of the season."""
        others = tuple(period for period in space.periods if period != self.cycle.period)
        return replace(space, periods=others, patterns=(*space.patterns, *waves(*self.cycle)))

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary, with the period."""
        return f"with a smoothed season of {self.cycle.period:.4g}"


def space_under(transforms: tuple[Transform, ...], space: Space) -> Space:
    """Return the space with any cycle that the transforms add, less any flag that they take."""
    for transform in transforms:
        space = transform.added_to(space) if isinstance(transform, ExtraCycle) else space
        space = space.without(transform.columns) if isinstance(transform, FlaggedStretch) else space
    return space


def _smooth_season(y: Vector, period: float) -> Cycle | None:
    """Return the season with as many harmonics as Mallows' Cp chooses, or None if it is weak.

    The noise variance is estimated from the seasonal differences.
    """
    seen, lag = np.flatnonzero(~np.isnan(y)), round(period)
    z = np.log(y) if np.nanmin(y) > 0 else y / (np.nanmax(np.abs(y)) or 1.0)
    changes = (z[lag:] - z[:-lag])[~np.isnan(z[lag:] + z[:-lag])]
    noise = changes.var(ddof=1) / 2 if len(changes) > 2 else np.inf
    if not (noise < z[seen].var() / 2 and np.median(y[seen])):  # sparse sales repeat by chance
        return None

    def cp(harmonics: int) -> float:
        columns = np.array([seen, 1 + 0 * seen, *(w.at(seen) for w in waves(period, harmonics))]).T
        left = z[seen] - columns @ np.linalg.lstsq(columns, z[seen], rcond=None)[0]
        return float(left @ left + DETECTION.harmonic_penalty * (noise + 1e-9) * columns.shape[1])

    return Cycle(period, min(range(2, min(lag, len(seen) - 2 * SPARE) // 2 + 1), key=cp, default=2))


def detect_cycles(task: FitTask) -> list[CandidateTransform]:
    """Propose a smooth season, which is expected and needs little evidence, or a strong cycle."""
    space, candidates = task.space, [CandidateTransform(None)]
    have = np.count_nonzero(~np.isnan(task.data.y))
    for period in space.periods if not space.D else ():
        young = DETECTION.min_smooth_season_cycles <= have / period < 2
        suitable = young and _SHORTEST_SMOOTHED <= period <= SHORT
        if suitable and (season := _smooth_season(task.data.y, period)):
            candidates.append(CandidateTransform(SmoothSeason(season)))
    if space.any_cycle and (cycle := find_cycle(space, task.data)) is not None:
        candidates.append(CandidateTransform(ExtraCycle(cycle), DETECTION.cycle_log_odds))
    return candidates if len(candidates) > 1 else []
