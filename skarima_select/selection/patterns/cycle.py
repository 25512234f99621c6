"""Find a strong cycle of any length."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.spec import Data
from skarima_select.regressors.terms import waves
from skarima_select.selection.patterns.screen import Screen
from skarima_select.selection.space import Space

_ROWS, _FEWEST_ROWS = 2000, 16
# A few spells of unusual weather could pass for a long cycle, so that must repeat more often.
_SHORT, _FEWEST_CYCLES, _FEWEST_LONG_CYCLES = 60, 3, 8
_CHANCE = 1e-3  # the probability that any period passes by chance
_STRONG = 0.15  # the least share of the innovations' variance that a cycle must explain
_OUTLIER_BOUND = 6.0  # errors are clipped at this many mean absolute errors
# A wave that has come this many times must explain this share of the variance.
_FEWEST_WAVES, _WAVE_SHARE, _PADDING = 4, 0.6, 16
_MOST_HARMONICS, _TRIAL_HARMONICS = 30, 6
_FRACTION_THRESHOLD = 15.0  # in twice the log likelihood, for a period that is not whole


class Cycle(NamedTuple):
    """A period, and the number of harmonics that its shape needs."""

    period: float
    harmonics: int

    def added_to(self, space: Space) -> Space:
        """Return the space with this cycle as its season, or as Fourier terms if it has one."""
        if not space.periods:
            return replace(space, periods=(self.period,))
        return replace(space, patterns=(*space.patterns, *waves(self.period, self.harmonics)))


@functools.lru_cache(maxsize=64)
def _multiples(n: int, longest: int) -> tuple[Integers, Integers]:
    """Return all multiples below n of the periods 2 to `longest`, and each one's period index."""
    lags = [np.arange(period, n, period) for period in range(2, longest + 1)]
    return np.concatenate(lags), np.repeat(np.arange(len(lags)), list(map(len, lags)))


def _innovations(values: Vector) -> Vector:
    """Return the centred errors of an AR(1), with outliers clipped and zeros where missing."""
    filled = np.where(np.isnan(values), 0.0, values)
    ar = max(float(filled[1:] @ filled[:-1] / (filled @ filled + 1e-300)), 0.0)
    errors = values[1:] - ar * values[:-1]
    if len(known := errors[seen := ~np.isnan(errors)]) < _FEWEST_ROWS:
        return np.zeros(0)
    known -= np.partition(known, len(known) // 2)[len(known) // 2]
    bound = _OUTLIER_BOUND * np.abs(known).sum() / len(known)
    known = np.clip(known, -bound, bound)
    errors[seen], errors[~seen] = known - known.sum() / len(known), 0.0
    return errors


def _squares_left(errors: Vector, period: float, harmonics: int) -> Vector:
    """Return the residual sum of squares after a regression on each number of harmonics."""
    steps, terms = np.flatnonzero(errors), waves(period, harmonics)
    columns: Matrix = np.array([wave.at(steps) for wave in terms]).T
    explained = np.cumsum((errors[steps] @ np.linalg.qr(columns)[0]) ** 2)
    ends = np.flatnonzero(np.diff([wave.harmonic for wave in terms], append=0))
    return np.asarray(np.maximum(errors @ errors - explained[ends], 1e-9 * (errors @ errors)))


def _refined(errors: Vector, whole: int) -> float:
    """Return a period near `whole`, or a half or a third of it, if that fits clearly better.

    Otherwise return `whole` itself.
    """

    def deviance(period: float) -> float:
        squares = _squares_left(errors, period, min(_TRIAL_HARMONICS, int(period / 2)))
        return float((len(errors) * np.log(squares) + 8 * np.arange(len(squares))).min())

    nearby = whole + np.linspace(-1, 1, 21) * min(whole**2 / len(errors), 0.5)
    options = [round(p / k, 3) for k in (1, 2, 3) for p in nearby.tolist() if p / k > 4]
    best = min(options, key=deviance, default=whole)
    exact = _squares_left(errors, whole, _MOST_HARMONICS)
    threshold = (
        len(errors) * np.log(exact) + 8 * np.arange(len(exact))
    ).min() - _FRACTION_THRESHOLD
    return float(best if deviance(best) < threshold else whole)


def find_cycle(space: Space, data: Data) -> Cycle | None:
    """Return the strongest significant cycle in y, or None."""
    if not (screen := Screen.of(space, data, _ROWS)):
        return None
    values = screen.off_holidays(space, data)
    return _sharp_cycle(space, values) or _long_wave(space, values)


def _long_wave(space: Space, values: Vector) -> Cycle | None:
    """Return a long sine wave that explains most of the values, though it has come only seldom.

    A wandering level puts most of its variance in the first one or two cycles, so it does not pass.
    """
    n, filled = len(values), np.nan_to_num(values)
    if n < _FEWEST_WAVES * _SHORT:
        return None
    power = np.abs(np.fft.rfft(filled, _PADDING * n)) ** 2
    peak = int(np.argmax(power[1:])) + 1
    period, share = (
        _PADDING * n / peak,
        2 * power[peak] / np.isfinite(values).sum() / (filled @ filled + 1e-300),
    )
    if share < _WAVE_SHARE or not _SHORT < period <= n / _FEWEST_WAVES:
        return None
    if any(abs(known / period - max(round(known / period), 1)) < 0.04 for known in space.periods):
        return None
    nearby = period * (1 + np.linspace(-2, 2, 21) / peak)
    return Cycle(round(min(nearby.tolist(), key=lambda p: _squares_left(filled, p, 1)[0]), 2), 1)


def _sharp_cycle(space: Space, values: Vector) -> Cycle | None:
    """Return the cycle whose seasonal means explain most of the innovations, if it is significant.

    Each period is penalised for the number of its means.
    """
    if not (errors := _innovations(values)).any():
        return None
    n, span = int(np.count_nonzero(errors)), len(values)
    longest = max(min(span // _FEWEST_CYCLES, _SHORT), span // _FEWEST_LONG_CYCLES)
    if (longest := min(longest, n // 2)) < 2:
        return None
    spectrum = np.abs(np.fft.rfft(errors, 2 * len(errors))) ** 2
    products, (lags, owners) = np.fft.irfft(spectrum), _multiples(len(errors), longest)
    periods = np.arange(2, longest + 1)
    shares = periods / n * (1 + 2 * np.bincount(owners, products[lags]) / products[0])
    left = np.clip(1 - shares, 0.02, 1.0)
    free = n - sum(p for p in space.periods if p % 1 == 0 and 2 * p <= n) - periods
    chances = betainc(np.maximum(free, 1e-3) / 2, (periods - 1) / 2, left)
    passing = (chances * len(periods) < _CHANCE) & (left * n < (1 - _STRONG) * (n - periods))
    for known in space.periods if passing.any() else ():
        # A changing season leaves residuals at its own harmonics, which are not a new cycle.
        times = known / periods
        harmonic = np.clip(times.round(), 1, None if known % 1 == 0 else _MOST_HARMONICS)
        passing &= np.abs(times - harmonic) > 0.04
    if not passing.any():
        return None
    whole = int(periods[np.argmin(np.where(passing, n * np.log(left) + 3 * periods, np.inf))])
    period = _refined(errors, whole)
    squares = _squares_left(errors, period, max(min(_MOST_HARMONICS, n // 6), 1))
    return Cycle(period, int(np.argmin(n * np.log(squares) + 4 * np.arange(len(squares)))) + 1)
