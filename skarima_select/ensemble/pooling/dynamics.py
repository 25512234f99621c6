"""The panel model's dynamics: one regression that predicts any series at any lead.

It predicts the distance from the series' smoothed level, once the regressors' effects are out. Its
columns are recent averages of the series and of its groups, and their values in earlier cycles.
"""

import math
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.ensemble.pooling.design import PanelDesign, along
from skarima_select.ensemble.settings import POOL
from skarima_select.kernels.smoothing import exponential_averages

RATES, _BASE = (1.0, 0.5, 0.2, 0.08, 0.02), 3
"""The smoothing rates of the exponential averages. Distances are from the average at `_BASE`."""
_CYCLES, _SAME_DAYS = 4, 4
SHARES, TAILS = (0.8, 0.2), (1.0, 2.3)
"""Errors are a mixture of a narrow and a wide normal."""


def smoothed(values: Matrix, seen: Mask, rate: float) -> Matrix:
    """Return each row's exponential average of its values at the steps that were seen."""
    return exponential_averages(values[:, None].copy(), seen.copy(), np.array([rate]))[:, 0, :, 0]


def _earlier(values: Matrix, cycle: int, length: int) -> list[Matrix]:
    """Return, at each of `length` steps, the value a cycle before and the mean of a few such."""
    shifted = np.full((_CYCLES, *values.shape[:-1], length), np.nan)
    for back, row in zip(range(cycle, length, cycle), shifted, strict=False):
        row[..., back:] = values[..., : length - back]
    known = ~np.isnan(shifted)
    shifted[~known] = 0.0
    return [shifted[0], shifted.sum(axis=0) / np.maximum(known.sum(axis=0), 1)]


class ForecastIndex(NamedTuple):
    """For each of some forecasts: its series, the step of its latest value, and its lead."""

    series: Integers
    origins: Integers
    leads: Integers


class DynamicsRows(NamedTuple):
    """For each forecast: the `base` level that it starts from, and the columns of two regressions.

    The centre is regressed on the `features`, whose last columns are the seasons at the target.
    Their coefficients vary with the `modifiers`: lead, noise and youth. The log of the standard
    deviation is regressed on `spread`.
    """

    base: Vector
    features: Matrix
    modifiers: Matrix
    spread: Matrix

    def columns(self) -> Matrix:
        """Return the design matrix of the centre: each feature times each modifier."""
        return (self.modifiers[:, :, None] * self.features[:, None]).reshape(len(self.base), -1)


def rows_for(
    z: Matrix,
    levels: Vector,
    paths: Matrix,
    starts: Integers,
    index: ForecastIndex,
    design: PanelDesign,
) -> DynamicsRows:
    """Return the regression rows for the forecasts in `index`.

    `z` begins at the panel's positions `starts`, and lies about `levels` above its groups' path.
    `paths` has two for each series: the panel's, and that with its groups' added.
    """
    (i, t, leads), cycle, length = index, design.cycle, z.shape[1]
    seen, positions = ~np.isnan(z), starts[:, None] + np.arange(length + cycle)
    shared = along(paths, positions[:, :length], cycle)
    own, seasons = z - shared[:, 1] - levels[:, None], np.empty((len(z), 0, length + cycle))
    if cycle:
        earlier = positions[:, None] - cycle * np.arange(1, _CYCLES + 1)[:, None]
        before = np.split(along(paths, earlier.reshape(len(z), -1), cycle), _CYCLES, axis=2)
        counts = np.clip(positions // cycle, 1, _CYCLES)[:, None]
        mean = sum(one * (back < counts) for back, one in enumerate(before)) / counts
        own_seasons = _earlier(own[:, None], cycle, length + cycle)
        seasons = np.concatenate([before[0], mean, *own_seasons], axis=1)
    table = np.concatenate([z[:, None], shared, seasons[..., :length]], axis=1).copy()
    averages = exponential_averages(table, seen.copy(), np.array(RATES))[i, :, t]
    base = averages[..., _BASE]
    averages = averages - base[..., None]
    features = [np.ones((len(i), 1)), averages[:, 0, [0, 1, 2, 4]]]
    features += [
        part.reshape(len(i), -1) for part in (averages[:, 1:3, ::2], averages[:, 3:, :3:2])
    ]
    if week := design.week:
        days = (t + (leads - 1) % week + 1)[:, None] - week * np.arange(1, _SAME_DAYS + 1)
        unusual = np.nan_to_num(z - smoothed(z, seen, RATES[_BASE]))
        same_days = unusual[i[:, None], np.maximum(days, 0)] * (days >= 0)
        features.append(same_days.mean(axis=1)[:, None])
    if cycle:
        features.append(seasons[i, :, t + (leads - 1) % cycle + 1] - base[:, 3:])

    ages = seen.cumsum(axis=1)
    misses = np.abs(own - np.roll(smoothed(own, seen, RATES[2]), 1, axis=1))
    age, noise = ages[i, t], smoothed(misses, seen & (ages > 1), RATES[_BASE] / 2)[i, t]
    noise = np.log(np.maximum(((age - 1) * noise / design.noise + 2) / (age + 1), 0.05))
    lead, youth = np.log(leads) / np.log(design.horizon), 1 / np.sqrt(np.maximum(age, 1))
    ones = np.ones(len(i))
    modifiers = np.column_stack([ones, np.minimum(lead, 1.0) - 0.6, np.tanh(noise), youth - 0.25])
    spread = np.column_stack([ones, noise, lead, youth])
    return DynamicsRows(base[:, 0], np.hstack(features), modifiers, spread)


class Dynamics(NamedTuple):
    """The coefficients of the centre and of the log spread, for young or for older series.

    `gain` is the log of a simple local forecast's held-out error over this model's. `likeness` is
    the mean correlation between a series' changes and those that the other series predict for it.
    """

    centre: Vector
    spread: Vector
    gain: float
    likeness: float = 0.0

    def log_odds(self, young: bool) -> float:
        """Return the log odds on its forecasts, against a series' own members.

        The odds vanish if it has neither gain nor likeness.
        """
        slope = POOL.young_gain_slope if young else POOL.gain_slope
        by_gain = (POOL.loss_slope if self.gain < 0 else slope) * self.gain
        common = min(max(max(self.likeness, self.gain) / POOL.min_correlation, 0.01), 1.0)
        return POOL.log_odds + POOL.young_log_odds * young + by_gain + 2 * math.log(common)

    def contributions(self, rows: DynamicsRows) -> Matrix:
        """Return what each feature adds to the base."""
        coefficients = rows.modifiers @ self.centre.reshape(rows.modifiers.shape[1], -1)
        return np.asarray(coefficients * rows.features)

    def deviations(self, rows: DynamicsRows) -> Vector:
        """Return the standard deviations of the narrow normal."""
        return np.asarray(np.exp(rows.spread @ self.spread))


def local_forecasts(z: Matrix, index: ForecastIndex, cycle: int) -> Vector:
    """Return the benchmark without pooling: each series' best exponential average so far.

    The averages are tried with and without a season.
    """
    (i, t, leads), length, options = index, z.shape[1], []
    seasons = [np.zeros((len(z), length + max(cycle, 1)))]
    if cycle and length > cycle:
        known = ~np.isnan(z)
        first = smoothed(z, known, 0.0)[:, [cycle]]
        seasons.append(_earlier(z - first, cycle, length + cycle)[1])
    for season in seasons:
        rest = z - season[:, :length]
        seen, ahead = ~np.isnan(rest), season[i, t + (leads - 1) % max(cycle, 1) + 1]
        for rate in RATES:
            level = smoothed(rest, seen, rate)
            misses = np.abs(rest - np.roll(level, 1, axis=1))
            score = smoothed(misses, seen & (seen.cumsum(axis=1) > 1), RATES[-1])[i, t]
            options.append((score, level[i, t] + ahead))
    scores, forecasts = np.array(options).transpose(1, 0, 2)
    return np.asarray(forecasts[scores.argmin(axis=0), np.arange(len(i))])
