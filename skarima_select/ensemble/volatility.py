"""Evidence that the size of a model's errors has changed, or follows the time of year.

Most tests use the square roots of the absolute errors, which are nearly normal and little moved by
outliers. Without clear evidence nothing changes, since chasing recent errors makes intervals worse.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, expit, ndtri

from skarima_select.arrays import Integers, Vector
from skarima_select.ensemble.settings import VOLATILITY

_MOST_BINS, _LARGEST = 26, 5.0  # to a cycle; and an error's size over the mean's
_NEGLIGIBLE = 0.05
# Gains in twice the log likelihood. Chance often gives the first two, and hardly ever the third.
_WAVE_BY_CHANCE, _CHANGE_BY_CHANCE, _CLEAR_CHANGE = 4.0, 6.0, 32.0


class SeasonalSpread(NamedTuple):
    """A factor on the size of innovations: a squared wave, scaled to a mean square of one."""

    period: float
    cosine: float
    sine: float

    def at(self, positions: Integers) -> Vector:
        """Return the factor at some positions."""
        angles, power = 2 * np.pi * positions / self.period, self.cosine**2 + self.sine**2
        wave = 1 + self.cosine * np.cos(angles) + self.sine * np.sin(angles)
        return np.asarray(wave**2 / math.sqrt(1 + 3 * power + 3 * power**2 / 8))

    def of_forecasts(self, positions: Integers, leads: Integers, psi: Vector) -> Vector:
        """Return the factor on forecast errors, each a sum of innovations weighted by `psi`."""
        if leads.max() > VOLATILITY.max_summed_leads:
            return self.at(positions)
        squares = np.where(np.arange(leads.max()) < leads[:, None], psi[: leads.max()] ** 2, 0.0)
        variances = self.at(positions[:, None] - np.arange(leads.max())) ** 2
        return np.asarray(np.sqrt((squares * variances).sum(axis=1) / squares.sum(axis=1)))


def _roots(errors: Vector) -> Vector:
    sizes = np.abs(errors)
    return np.asarray(np.sqrt(np.minimum(sizes * (len(sizes) / (sizes.sum() or 1.0)), _LARGEST)))


def seasonal_spread(positions: Integers, errors: Vector, period: float) -> SeasonalSpread | None:
    """Return how the errors' size follows a cycle that they have been through twice, if it does.

    They are averaged in bins, so that one rough spell is not taken for much evidence.
    """
    if period < VOLATILITY.min_period or len(errors) < 2 * period:
        return None
    roots, times = _roots(errors), positions
    if period > _MOST_BINS:
        firsts = np.flatnonzero(
            np.diff((positions * (_MOST_BINS / period)).astype(int), prepend=-1)
        )
        roots, times = np.add.reduceat([roots, positions], firsts, axis=1) / np.diff(
            firsts, append=len(roots)
        )
    n, turns = len(roots), np.exp(2j * np.pi / period * times)
    centred = roots - roots.sum() / n
    if 2 * abs(centred @ turns) ** 2 <= (total := centred @ centred) * _WAVE_BY_CHANCE:
        return None  # The periodogram shows that there is nothing to estimate.
    columns = np.column_stack([np.ones(n), turns.real, turns.imag])
    beta = np.linalg.solve(columns.T @ columns + 1e-9 * np.eye(3), roots @ columns)
    left = roots - columns @ beta
    memory = min(max(left[1:] @ left[:-1] / (squares := left @ left + 1e-12), 0.0), 0.9)
    gain = (n - 3) * math.log(total / squares) * (1 - memory) / (1 + memory)
    if (trust := expit((gain - VOLATILITY.season_threshold) / 2)) < _NEGLIGIBLE:
        return None
    wave = trust * beta[1:] / max(beta[0], math.hypot(*beta[1:]) / 0.7)
    return SeasonalSpread(period, *wave.tolist())


def rough_phases(errors: Vector, period: int) -> Vector | None:
    """Return how many times the usual size errors have at each one's time of the season, or 1.

    The result is None unless their size differs by that time, in the rank test of Kruskal and
    Wallis, which a few outliers cannot sway.
    """
    if period < 2 or (cycles := len(errors) // period) < VOLATILITY.min_rough_cycles:
        return None
    sizes = np.abs(errors[-cycles * period :])
    ranks = (np.argsort(np.argsort(sizes)) + 0.5) / len(sizes) - 0.5
    statistic = 12 * cycles * (ranks.reshape(cycles, period).mean(axis=0) ** 2).sum()
    if chdtrc(period - 1, statistic) > VOLATILITY.rough_significance:
        return None
    upper = np.quantile(sizes.reshape(cycles, period), 0.75, axis=0) / ndtri(0.875)
    factors = np.maximum(upper / (np.median(sizes) / ndtri(0.75) + 1e-12), 1.0)
    return np.asarray(factors[np.arange(-len(errors), 0) % period])


def _changes(errors: Vector, least: int) -> tuple[Integers, Vector]:
    """Return each number of errors that may follow a change of size, and its gain in 2 log L."""
    n, roots = len(errors), _roots(errors)
    counts = np.arange(least, n - least + 1)
    roots -= roots.sum() / n
    sums = roots[::-1].cumsum()[least - 1 : n - least]
    shares = sums**2 / (counts * (n - counts)) / (roots @ roots / n + 1e-12)
    return counts, -n * np.log1p(-np.minimum(shares, 1 - 1e-9))


def calm_spell(changes: Vector, least: int) -> int:
    """Return how many of the latest changes, `least` or more, are far below the rest, or 0."""
    if len(changes) < 2 * least:
        return 0
    counts, gains = _changes(changes := changes - np.median(changes), least)
    count = int(counts[np.argmax(gains)])
    ratio = np.abs(changes[-count:]).mean() / (np.abs(changes[:-count]).mean() + 1e-300)
    return count if 0 < ratio < VOLATILITY.calm_ratio and gains.max() > _CLEAR_CHANGE else 0


def recent_spread(errors: Vector) -> float:
    """Return the size of the errors since their last change of size, over the size of them all.

    It is averaged over every time at which that change may have come, and over no change.
    """
    n, least = len(errors), VOLATILITY.min_errors
    if n < 2 * least:
        return 1.0
    counts, gains = _changes(errors, least)
    if gains.max() < _CHANGE_BY_CHANCE:
        return 1.0
    evidence = float(np.logaddexp.reduce(gains / 2))
    trust = expit(evidence - math.log(len(counts)) - VOLATILITY.change_threshold / 2)
    if trust < _NEGLIGIBLE:
        return 1.0
    squares = np.cumsum(errors[::-1] ** 2)
    # The earlier size counts as a part of one more error, since it may come back.
    ratios = (squares[counts - 1] / (squares[-1] / n) + VOLATILITY.prior_errors) / (
        counts + VOLATILITY.prior_errors
    )
    return float(np.exp(trust * np.exp(gains / 2 - evidence) @ np.log(ratios) / 2))
