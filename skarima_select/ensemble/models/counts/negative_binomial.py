"""Negative binomial counts, whose rate may trend, have a season and follow regressors."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.backtest import Backtest
from skarima_select.ensemble.models.base import EnsembleMember
from skarima_select.ensemble.models.counts.common import correlated_paths, fading
from skarima_select.ensemble.settings import COUNTS
from skarima_select.ensemble.task import FitTask
from skarima_select.kernels.counts import filter_counts
from skarima_select.model.forecasting.decomposition import Part, Parts, part_at_baseline, summed
from skarima_select.model.forecasting.member import Draw, Request
from skarima_select.model.forecasting.pieces import Atoms
from skarima_select.model.spec import Data, Spec
from skarima_select.regressors.bases import (
    Block,
    Flags,
    Harmonics,
    Input,
    Rows,
    pattern_blocks,
    write_blocks,
)
from skarima_select.regressors.holidays import EVENT, NAMED
from skarima_select.selection.space import SHORT

LARGEST = 200
"""A series with a higher count than this has no use for such members."""
_HALF_LIVES = (4.0, 10.0, 40.0, 200.0)
_HARMONICS = 3


def unit_of(y: Vector) -> float:
    """Return the largest amount of which nearly all sales are small whole multiples, or else 0.

    A few other values, such as corrections or imputed ones, do not stop y from being counts.
    """
    values, times = np.unique(y[y > 0], return_counts=True)
    if not len(values):
        return 0.0
    tries = [(values[0], 0.0), (values[np.argmax(times)], COUNTS.max_odd_share * times.sum())]
    for base, allowed in tries[: 1 + (2 * len(values) < times.sum())]:  # Counts repeat.
        counts = np.arange(
            1, min(int(LARGEST * base / values[-1] + 1e-9), 20 if not allowed else LARGEST) + 1
        )
        multiples = np.outer(counts / base, values)
        odd = (np.abs(multiples - multiples.round()) >= 1e-6) @ times
        if len(odd) and odd.min() <= allowed:
            return float(base / counts[np.argmin(odd)])
    return 0.0


def _is_long(block: Block) -> bool:
    return isinstance(block.basis, Harmonics) and block.basis.period > SHORT


@dataclass(frozen=True, eq=False)
class NegativeBinomialMember(EnsembleMember):
    """y / unit has the mean exp(level + the blocks' effects), all filtered as y arrives.

    The filter begins at position `start`, with a mean of `first`. A `slope` is the prior standard
    deviation of the level's change a step, or 0 for none.
    """

    spec: Spec
    unit: float
    start: int
    first: float
    half_life: float
    slope: float
    blocks: tuple[Block, ...]
    dispersion: float = 1.0
    signs: tuple[int, ...] = ()
    """The sign that each block's effect must have, or 0, if any must."""
    yearly: bool = False
    """Whether a long season may be strong. Sales that have thinned then need not go on thinning."""

    @property
    def _damping(self) -> float:
        return float(0.5 ** (1 / (COUNTS.slope_damping_half_lives * self.half_life)))

    def _run(self, data: Data, stop: int) -> tuple[Matrix, Matrix, Vector, Vector]:
        """Return the design matrix from `start` to `stop`, and the results of `filter_counts`."""
        stop = max(stop, self.start + 1)
        written, owners = write_blocks(self.blocks, Rows(data.X, data.calendar, self.start, stop))
        rows = np.column_stack([np.ones(len(written)), np.zeros(len(written)), written[:, :-1]])
        y, known = np.full(len(rows), np.nan), data.y[self.start : stop]
        y[: len(known)] = np.maximum(known, 0) / self.unit
        seasonal = np.array([not block.columns for block in self.blocks], dtype=bool)[owners]
        priors = np.where(seasonal, COUNTS.season_prior_sd, COUNTS.effect_prior_sd)
        if self.yearly:
            priors[np.array([_is_long(block) for block in self.blocks])[owners]] = (
                COUNTS.year_prior_sd
            )
        mean, covariance = np.zeros(rows.shape[1]), np.diag([1.0, self.slope, *priors]) ** 2
        mean[0] = math.log(self.first)
        rates = np.array([0.5 ** (1 / self.half_life), self._damping, self.dispersion])
        states, logs, variances = filter_counts(y, rows, mean, covariance, rates)
        if self.signs:
            wrong = np.append([0, 0], np.array(self.signs)[owners]) * states < 0
            logs, states = logs - (wrong * states * rows).sum(axis=1), np.where(wrong, 0.0, states)
        return rows, states, logs, variances

    def _fading(self, data: Data, origins: Integers) -> Vector:
        if self.yearly:
            return np.ones(len(origins))
        seen = np.flatnonzero(~np.isnan(data.y))
        kept = fading(data.y[seen] > 0, max(self.half_life, COUNTS.min_obsolescence_half_life))
        return kept[np.searchsorted(seen, origins) - 1]

    def _moments(self, data: Data, positions: Integers) -> tuple[Vector, Vector]:
        """Return the expected counts, and the variances that the uncertain rate adds."""
        _, _, logs, variances = self._run(data, int(positions[-1]) + 1)
        at = np.maximum(positions - self.start, 0)
        highest = np.fmax.accumulate(data.y)[np.clip(positions - 1, 0, len(data.y) - 1)] / self.unit
        means = np.minimum(np.exp(np.minimum(logs[at], 30.0)), 2 * highest + 1)
        means = np.where(positions > self.start, means * self._fading(data, positions), np.nan)
        return means, means**2 * np.minimum(variances[at], COUNTS.max_log_rate_variance)

    def _atoms(self, means: Vector, extra: Vector, data: Data, reach: int = 6) -> Atoms:
        """Return the masses. The last, at `reach` times the highest y, holds the whole tail."""
        counts = np.arange(min(reach * (np.nanmax(data.y) / self.unit + 3) + 2, 20 * LARGEST))
        means = np.maximum(means, 1e-9)[:, None]
        excess = self.dispersion - 1 + 1e-6 + extra[:, None] / means
        size, ratio = means / excess, excess / (1 + excess)
        steps = np.log((counts[:-1] + size) / counts[1:] * ratio)
        masses = np.exp(np.cumsum(np.hstack([-size * np.log1p(excess), steps]), axis=1))
        masses[:, -1] += np.maximum(1 - masses.sum(axis=1), 0.0)
        return Atoms(1.0, self.unit * counts, masses)

    def distribution(self, data: Data, positions: Integers, request: Request) -> list[Atoms]:
        """Return a negative binomial with the forecast's mean and variance."""
        return [self._atoms(*self._moments(data, positions), data)]

    def cdf(self, data: Data, positions: Integers, levels: Vector) -> Matrix:
        """Return the one-step probabilities that y is at most each of the `levels`."""
        masses = self._atoms(*self._moments(data, positions), data, 1).masses
        return np.cumsum(masses, axis=1)[:, (levels / self.unit).round().astype(int)]

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """Draw paths whose steps are correlated through the uncertainty of the rate."""
        means, extra = self._moments(data, positions)
        shared = extra / (extra + self.dispersion * means + 1e-300)
        shared = 1 - (1 - shared) ** COUNTS.path_correlation_exponent
        return correlated_paths(self._atoms(means, extra, data), shared, draw)

    def backtest(self, data: Data, backtest: Backtest) -> Matrix:
        """Return the medians that follow from the filter's state at each origin."""
        rows, states, _, variances = self._run(data, len(data.y))
        at, leads = np.maximum(backtest.origins - self.start, 0), backtest.leads
        ahead = rows[np.minimum(at[:, None] + leads - 1, len(rows) - 1)]
        ahead[:, :, 1] = (1 - self._damping ** (leads - 1.0)) / (1 - self._damping)
        means = np.exp(np.minimum(np.einsum("old,od->ol", ahead, states[at]), math.log(LARGEST)))
        means *= self._fading(data, backtest.origins)[:, None]
        extra = means**2 * np.minimum(variances[at], COUNTS.max_log_rate_variance)[:, None]
        return self._atoms(means.ravel(), extra.ravel(), data, 2).medians.reshape(means.shape)

    def parts(self, data: Data, positions: Integers) -> Parts:
        """Return what the effects add to the expected value, split in proportion to their logs."""
        rows, states, logs, _ = self._run(data, int(positions[-1]) + 1)
        at = np.maximum(positions - self.start, 0)
        effects, total = (rows * states)[at, 2:], self.unit * np.exp(np.minimum(logs[at], 30.0))
        extra = np.where(np.abs(effects.sum(axis=1)) < 1e-9, 1e-9, effects.sum(axis=1))
        owners = write_blocks(self.blocks, Rows(data.X, data.calendar, 0, 1))[1]
        names = [
            Part("column", b.columns[0]) if b.columns else part_at_baseline(b) for b in self.blocks
        ]
        slope = -total * np.expm1(-extra) / extra
        return summed((names[owner], slope * effects[:, i]) for i, owner in enumerate(owners))

    def traits(self, data: Data) -> tuple[str, str]:
        """Return the kinds of trend and season, for the summary."""
        season = "fixed pattern" if any(not block.columns for block in self.blocks) else "none"
        return "changing slope" if self.slope else "changing level", season

    def measured_dispersion(self, data: Data, seen: Integers) -> float:
        """Estimate the dispersion from the one-step errors, and shrink it a little towards 1."""
        means, extra = self._moments(data, seen)
        excess = np.nansum((data.y[seen] / self.unit - means) ** 2 - extra - means)
        return 1 + max(float(excess / (np.nansum(means) + 3)), 0.0)


def negative_binomial_members(
    task: FitTask,
    seen: Integers,
    unit: float,
    columns: list[int],
    loss: Callable[[NegativeBinomialMember], float],
) -> dict[NegativeBinomialMember, tuple[float, float]]:
    """Return members for the `seen` positions, each with its `loss` and its penalty.

    The fullest model without a trend tries every half-life, and the others get its best two.
    """
    data, space = task.data, task.space
    seasons = tuple(
        Block(Harmonics(period, 1, min(_HARMONICS, int((period - 0.01) / 2) or 1)))
        for period in space.periods
        if len(seen) >= 1.5 * period
    )
    seasons += tuple(pattern_blocks(space.patterns))
    effects = [
        Block(Input(c, float(x.mean()), float(np.ptp(x) * (x / np.ptp(x)).std())))
        for c, x in zip(columns, data.X[seen].T[columns], strict=True)
    ]
    effects += [Block(Flags(space.holidays[NAMED], True))] if NAMED in space.holidays else []
    effects += [Block(Flags(space.holidays[EVENT]))] if EVENT in space.holidays else []
    start, first = int(seen[0]), (data.y[seen[:10]].sum() / unit + 0.5) / len(seen[:10])
    dispersions: dict[tuple[Block, ...], float] = {}

    @functools.cache
    def tried(
        life: float,
        trends: bool,
        season: tuple[Block, ...],
        effect: tuple[Block, ...],
        yearly: bool = False,
    ) -> tuple[NegativeBinomialMember, tuple[float, float]]:
        used = tuple(sorted(column for block in effect for column in block.columns))
        name = f"counts with a half-life of {life:g}"
        name += ", a trend" if trends else ""
        name += ", a strong season" if yearly else ", a season" if season else ""
        spec = Spec(columns=used, variant=name, title=name + ", {}" * len(used))
        slope = COUNTS.slope_prior_sd / life if trends else 0.0
        member = NegativeBinomialMember(spec, unit, start, first, life, slope, (*season, *effect))
        signs = tuple(space.signs.get(b.columns[0], 0) if b.columns else 0 for b in member.blocks)
        member = replace(member, signs=signs if any(signs) else (), yearly=yearly)
        if member.blocks not in dispersions:  # it hardly depends on the half-life
            usual = replace(member, half_life=_HALF_LIVES[1])
            dispersions[member.blocks] = usual.measured_dispersion(data, seen)
        member = replace(member, dispersion=dispersions[member.blocks])
        return member, (loss(member), COUNTS.term_penalty * (trends + bool(season) + bool(effect)))

    lives = [life for life in _HALF_LIVES if life <= max(len(seen), _HALF_LIVES[1])]
    lives.sort(key=lambda life: tried(life, False, seasons, tuple(effects))[1])
    shapes = dict.fromkeys([(), seasons]), dict.fromkeys([(), tuple(effects)])
    found = dict(itertools.starmap(tried, itertools.product(lives[:2], (False, True), *shapes)))
    if any(p > SHORT and 2 * p <= len(seen) for p in space.periods):
        # A quick level follows the year one step ahead, but far ahead it is like a slow one.
        member, (own, penalty) = tried(_HALF_LIVES[-1], False, seasons, tuple(effects), True)
        short = tuple(block for block in seasons if not _is_long(block))
        gain = tried(_HALF_LIVES[-1], False, short, tuple(effects))[1][0] / (own + 1e-300) - 1
        found[member] = own, penalty - min(COUNTS.year_gain_slope * gain, COUNTS.max_year_bonus)
    return found
