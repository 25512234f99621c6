"""Detect that some days of the week have moved to a new level, as X-13's seasonal outlier does."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import CHANGES
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform
from skarima_select.ensemble.transforms.estimated_effect import EstimatedEffect
from skarima_select.model.forecasting.decomposition import Part
from skarima_select.model.forecasting.transform import Scenario
from skarima_select.model.spec import Data

_CYCLES, _FEWEST_EARLIER, _MOST_LATER = 40, 8, 16
_SHORTEST, _LONGEST = 5, 7


@dataclass(frozen=True)
class SeasonalShift(EstimatedEffect):
    """Log `sizes` by which y has been higher at each of the `starts`, and every `period` since."""

    period: int
    starts: tuple[int, ...]
    sizes: tuple[float, ...]
    errors: tuple[float, ...]
    stops: tuple[float, ...] = ()
    """The position at which each shift ended, or infinity, if later data have been seen."""
    log = True

    @property
    def part(self) -> Part:
        """The component of a forecast that holds the effect, which is the season's."""
        return Part("season", self.period)

    def _at(self, positions: Integers, values: tuple[float, ...]) -> Vector:
        since = positions[..., None] - np.array(self.starts)
        lasting = positions[..., None] < np.array(self.stops or np.inf)
        return np.asarray(((since >= 0) & (since % self.period == 0) & lasting) @ np.array(values))

    def checked_on(self, y: Vector) -> "SeasonalShift":
        """Return the transform with an end to each shift whose last two values or more are back."""
        stops = []
        for start, size in zip(self.starts, self.sizes, strict=True):
            days = np.arange(start - _FEWEST_EARLIER * self.period, len(y), self.period)
            days = days[days >= self.period]
            if not (days < start).any():
                stops.append(np.inf)
                continue
            table = y[days - np.arange(self.period)[:, None]]
            table = np.log(np.where(table > 0, table, np.nan))
            heights = table[0] - _medians(table[1:])  # over the days just before
            moves = (heights - _medians(heights[days < start, None])) / size
            held = days[(days == start) | (moves > 0.5)]
            back = days[(days > held.max(initial=start)) & ~np.isnan(moves)]
            stops.append(float(back[0]) if len(back) > 1 else np.inf)
        return replace(self, stops=tuple(stops))

    def forward(self, data: Data) -> Data:
        """Return y as it would have been under the old pattern."""
        return data._replace(y=data.y * np.exp(-self._at(np.arange(len(data.y)), self.sizes)))

    def scenarios(
        self, data: Data, positions: Integers, origins: Integers | None = None
    ) -> list[Scenario]:
        """Return the shifts, which last."""
        effect, error = (self._at(positions, values) for values in (self.sizes, self.errors))
        return [Scenario(data, positions, 1.0, effect, error)]

    def describe(self, label: Callable[[int], str]) -> str:
        """Return the transform's name for a summary, with the date."""
        return f"with a new weekly pattern from {label(min(self.starts))}"


def _medians(table: Matrix) -> Vector:
    """Return each column's median without its NaN, or 0. It is far quicker than `np.nanmedian`."""
    ordered, counts = np.sort(table, axis=0), np.isfinite(table).sum(axis=0)
    middle = ordered[[(counts - 1) // 2, counts // 2], np.arange(len(counts))]
    return np.asarray(np.nan_to_num(middle.mean(axis=0)))


def _deviations(task: FitTask, period: int) -> Matrix | None:
    """Return the latest cycles of log y, one a row, less X's effect and each row's level."""
    y, count = task.data.y, min(len(task.data.y) // period, _CYCLES)
    rows = np.arange(len(y) - count * period, len(y))
    if count < _FEWEST_EARLIER + CHANGES.min_shift_cycles or (y[rows] > 0).mean() < 0.7:
        return None
    known = y[rows] > 0
    table = np.log(np.where(known, y[rows], np.nan)).reshape(count, period)
    table -= _medians(table - _medians(table.T)[:, None])
    table -= _medians(table.T)[:, None]
    if task.space.columns:
        X = np.nan_to_num(task.data.X[rows[:, None], task.space.columns]).reshape(count, period, -1)
        X = X - X.mean(axis=0)
        X = (X - X.mean(axis=1, keepdims=True)).reshape(len(rows), -1)
        X = X / (np.abs(X).max(axis=0) + 1e-300)
        if 4 * np.count_nonzero(X.any(axis=0)) > len(rows):
            return None
        table -= (X @ np.linalg.lstsq(X[known], table.ravel()[known], 1e-8)[0]).reshape(table.shape)
    return np.asarray(table)


def detect_seasonal_shift(task: FitTask) -> list[CandidateTransform]:
    """Propose the days whose latest values have all stood apart from their earlier ones."""
    period = Seasons.of(task.space.periods, len(task.data.y)).short
    if not task.options.robust or not _SHORTEST <= period <= _LONGEST:
        return []
    if (table := _deviations(task, period)) is None:
        return []
    # Most series are done with here, since no day's latest values stand out.
    known = np.nan_to_num(table)
    if (
        np.abs(known[-2:].mean(axis=0) - known[:_FEWEST_EARLIER].mean(axis=0)).max()
        < CHANGES.min_shift_size / 2
    ):
        return []
    found, first = [], len(task.data.y) - table.size
    for phase, column in enumerate(table.T):
        cycles = np.flatnonzero(~np.isnan(column))
        values, n = column[cycles], len(cycles)
        counts = np.arange(CHANGES.min_shift_cycles, min(_MOST_LATER, n - _FEWEST_EARLIER) + 1)
        if not len(counts):
            continue
        sums, shares = (
            np.cumsum(values[::-1] - values.mean())[counts - 1],
            n / counts / (n - counts),
        )
        variances = np.maximum(n * values.var() - sums**2 * shares, 1e-12) / (n - 2)
        best = int(np.argmax(squares := sums**2 * shares / variances))
        count, size = counts[best], sums[best] * shares[best]
        moves = (values[-count:] - values[:-count].mean()) / size if size else np.zeros(count)
        # One holiday must not pass for a change, nor one that is already over.
        large = abs(size) > CHANGES.min_shift_size and squares[best] > CHANGES.shift_threshold - 8
        if large and np.median(moves) > 0.7 and min(moves[0], *moves[-2:]) > 0.4:
            start, error = (
                first + cycles[-count] * period + phase,
                (variances * shares)[best] ** 0.5,
            )
            found.append((int(start), float(size), float(error), squares[best]))
    if not found:
        return []
    starts, sizes, errors, squares = zip(*found, strict=True)
    log_odds = (max(squares) - CHANGES.shift_threshold) / 4
    shift = SeasonalShift(period, starts, sizes, errors)
    # Its sizes come from the values that a backtest would judge it on.
    return [CandidateTransform(shift, log_odds, False, judged=False), CandidateTransform(None)]
