"""How every series of a panel is scaled, and the columns of its regression.

Arrays have a row for each series and then a column for each step. Positions are the panel's.
"""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.settings import POOL
from skarima_select.model.boxcox import Scale

_WEEKS = (5, 6, 7)
_OLDEST_YOUNG = 60


def mean_of(values: Matrix, axis: int = 1) -> Matrix:
    """Return the mean of the values that are not NaN, or 0 if there are none."""
    known = ~np.isnan(values)
    return np.asarray(np.where(known, values, 0.0).sum(axis) / np.maximum(known.sum(axis), 1))


def _depths(y: Matrix) -> Vector:
    """Return twice the mean size of each series' negative values. A log needs y well above that."""
    return 2 * mean_of(np.where(y < 0, -y, np.nan))


def fitted_by(columns: Matrix, beta: Matrix) -> Matrix:
    """Return each series' columns times its own coefficients."""
    return (columns @ beta[..., None])[..., 0]


def along(paths: Matrix, positions: Integers, cycle: int) -> Matrix:
    """Return the paths' values at some positions. Past an end, the cycle or end value repeats."""
    length = paths.shape[-1]
    if cycle:
        positions = np.where(positions < 0, positions % cycle, positions)
        repeated = length - cycle + (positions - length) % cycle
        positions = np.where(positions >= length, repeated, positions)
    return np.take_along_axis(paths, np.clip(positions, 0, length - 1)[:, None], axis=2)


def seasons_for(periods: tuple[float, ...], length: int) -> tuple[int, int, int]:
    """Return the week that gets dummies, the cycle that earlier paths supply, and the horizon."""
    week = int(periods[0]) if len(periods) > 1 and periods[0] in _WEEKS else 0
    longest = 52 * week or round(max(periods, default=1))
    horizon = 4 * week or (13 if longest == 52 else min(max(longest, 8), 48))
    cycles = (longest,) if week else (longest, *(round(p) for p in periods[-2::-1]))
    cycle = next((c for c in cycles if c > 1 and length >= c + max(horizon // 2, 4)), 0)
    return week, cycle, horizon


class PanelDesign(NamedTuple):
    """y is taken as asinh(y / size), which is its log wherever y is well above that size.

    The size is a `width` of the series' mean or, for small counts, a `unit`. It is larger for a
    series with negative values. Without a width, as in a panel whose series mostly change sign,
    y is taken as y / `unit`.

    A regressor is held between `low` and `high`, logged if it is in `logs`, and then standardised.
    """

    week: int
    cycle: int
    horizon: int
    width: float
    unit: float
    logs: tuple[bool, ...]
    low: Vector
    high: Vector
    centre: Vector
    spread: Vector
    activity: Vector
    """At each step, the usual ratio of a series to its mean size."""
    noise: float = 1.0
    """The usual size of a series' irregular moves."""
    period: float = 0.0
    """The index's period that the `cycle` stands for."""
    gain: float = 1.0
    """The share by which a usual series' mean rises as scaled y does. It is 1 for a true log."""

    @classmethod
    def of(cls, y: Matrix, X: Matrix, periods: tuple[float, ...]) -> "PanelDesign":
        """Measure the scales and seasons of a panel. X has a layer for each regressor."""
        width, with_zeros = POOL.min_asinh_width, y[(y == 0).any(axis=1)]
        least = np.where(with_zeros > 0, with_zeros, np.inf).min(axis=1)
        unit = POOL.count_asinh_width * float(np.median(least)) if len(least) else 0.0
        # Where many series go well below zero, zero is no boundary for the others either.
        unit = max(unit, float(np.quantile(_depths(y), POOL.signed_quantile)))
        if (y < 0).any(axis=1).mean() > 0.5:
            width, unit = 0.0, float(np.median(mean_of(np.abs(y - mean_of(y)[:, None])))) or 1.0
        values = X[~np.isnan(y)]
        ends = [np.nanquantile(x, [1e-4, 1 - 1e-4], method="nearest") for x in values.T]
        low, high = np.reshape(ends, (-1, 2)).T
        logs = tuple(((low > 0) & ((values > low) & (values < high)).any(axis=0)).tolist())
        ratios = np.minimum(np.abs(y) / (mean_of(np.abs(y))[:, None] + 1e-300), 10.0)
        activity = np.where(np.isnan(y).all(axis=0), 1.0, np.maximum(mean_of(ratios, 0), 0.02))
        seasons, ones = seasons_for(periods, y.shape[1]), np.ones(X.shape[2])
        design = cls(*seasons, width, unit, logs, low, high, 0 * ones, ones, activity)
        sold = mean_of(np.abs(y))
        gains = mean_of(np.hypot(y, design.sizes(y)[:, None]))[sold > 0] / sold[sold > 0]
        period = min(periods, key=lambda p: abs(p - design.cycle), default=0.0)
        gain = float(np.median(gains)) if len(gains) else 1.0
        values = design.standard(values)
        centre = values.mean(axis=0)
        spread = np.abs(values - centre).max(axis=0, initial=1e-300)
        spread = spread * np.maximum(((values - centre) / spread).std(axis=0), 1e-3)
        return design._replace(centre=centre, spread=spread, period=period, gain=gain)

    @property
    def max_young_length(self) -> int:
        """The largest number of values with which a series counts as young."""
        return min(self.cycle or _OLDEST_YOUNG // 2, _OLDEST_YOUNG) + 1

    @property
    def lagged(self) -> bool:
        """Whether each regressor also acts a step later."""
        return len(self.logs) <= POOL.max_lagged_regressors

    def sizes(self, y: Matrix, start: int = 0) -> Vector:
        """Return what each series is divided by, allowing for the panel's activity in its time."""
        if not self.width:
            return np.full(len(y), self.unit)
        usual = along(self.activity[None, None], start + np.arange(y.shape[1])[None], self.cycle)[0]
        means = (mean_of(np.abs(y)) + 1e-300) / (mean_of(usual + 0 * y) + 1e-300)
        sizes = np.clip(self.unit, self.width * means, POOL.max_asinh_width * means)
        return np.asarray(np.maximum(sizes, _depths(y)))

    def forward(self, y: Matrix, sizes: Vector) -> Matrix:
        """Return the series on the model's scale."""
        return np.arcsinh(y / sizes[:, None]) if self.width else y / sizes[:, None]

    def scale(self, size: float) -> tuple[Scale, float]:
        """Return one series' `Scale`, and the factor that turns scaled values into values on it."""
        return (Scale(None, 0.0, size), 1.0) if self.width else (Scale(), size)

    def effect(self, shift: float) -> tuple[float, float]:
        """Return what a shift of scaled y does to a usual series' mean, and the derivative of that.

        It is in percent, or without a width in the units of y.
        """
        if not self.width:
            return self.unit * shift, self.unit
        cosh, sinh = np.cosh(shift), np.sinh(shift)
        return 100 * max(cosh + self.gain * sinh - 1, -1.0), 100 * (sinh + self.gain * cosh)

    def standard(self, X: Matrix) -> Matrix:
        """Return the regressors, in the last axis, standardised and with 0 for missing values."""
        X = np.clip(X, self.low, self.high)
        X = np.where(self.logs, np.log(np.where(self.logs, X, 1.0)), X)
        return np.nan_to_num((X - self.centre) / self.spread)

    def columns(self, X: Matrix, positions: Integers) -> Matrix:
        """Return the design matrix: the regressors, their first lags, and the days of the week."""
        parts = [now := self.standard(X)]
        if self.lagged:
            parts.append(np.concatenate([now[:, :1], now[:, :-1]], axis=1))
        if self.week:
            days = (positions % self.week)[..., None] == np.arange(self.week)
            parts.append(np.broadcast_to(days - 1 / self.week, (*now.shape[:2], self.week)))
        return np.concatenate(parts, axis=2)
