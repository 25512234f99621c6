"""Whether y has a cycle that its index does not name, or a season that it has hardly repeated."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.ensemble.settings import DETECTION
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform
from skarima_select.model.forecasting.transform import Transform
from skarima_select.regressors.terms import waves
from skarima_select.selection.patterns.cycle import Cycle, find_cycle
from skarima_select.selection.space import SHORT, SPARE, Space

_SHORTEST_OUTLINED = 12  # a shorter season has no outline that is much simpler than itself


@dataclass(frozen=True)
class ExtraCycle(Transform):
    """Members see y as it is, and are told of a `cycle`."""

    cycle: Cycle
    refit_in_backtests = False

    def added_to(self, space: Space) -> Space:
        """The models that are then on offer."""
        return self.cycle.added_to(space)

    def describe(self, label: Callable[[int], str]) -> str:
        """With the period."""
        return f"with a cycle of {self.cycle.period:.4g} steps"


@dataclass(frozen=True)
class SmoothSeason(ExtraCycle):
    """Some harmonics stand for a season that y is too short to show in full."""

    def added_to(self, space: Space) -> Space:
        """They take the season's place."""
        others = tuple(period for period in space.periods if period != self.cycle.period)
        return replace(space, periods=others, patterns=(*space.patterns, *waves(*self.cycle)))

    def describe(self, label: Callable[[int], str]) -> str:
        """With the period."""
        return f"with the outline of a season of {self.cycle.period:.4g}"


def space_under(transforms: tuple[Transform, ...], space: Space) -> Space:
    """The models that are on offer under some treatments."""
    return next((one.added_to(space) for one in transforms if isinstance(one, ExtraCycle)), space)


def _outline(y: Vector, period: float) -> Cycle | None:
    """Its harmonics, by Mallows' Cp. The noise is seen in how well y has repeated itself."""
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
    """A season is expected, so it needs little evidence. Any other cycle must be strong."""
    space, answers = task.space, [CandidateTransform(None)]
    have = np.count_nonzero(~np.isnan(task.data.y))
    for period in space.periods if not space.D else ():
        young = (
            _SHORTEST_OUTLINED <= period <= SHORT
            and DETECTION.min_smooth_season_cycles <= have / period < 2
        )
        if young and (outline := _outline(task.data.y, period)):
            answers.append(CandidateTransform(SmoothSeason(outline)))
    if space.any_cycle and (cycle := find_cycle(space, task.data)) is not None:
        answers.append(CandidateTransform(ExtraCycle(cycle), DETECTION.cycle_log_odds))
    return answers if len(answers) > 1 else []
