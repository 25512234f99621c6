"""Distributions of y at some positions: normal mixtures, discrete ones, and mixtures of both."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.quantiles import mixture_cdf, mixture_quantile
from skarima_select.model.boxcox import Scale
from skarima_select.model.forecasting.bounds import BOUNDS, Support
from skarima_select.model.forecasting.pieces import Atoms, Normal, merged
from skarima_select.model.forecasting.transform import MappedScale

_STEPS_A_CALL = 2000  # a compiled call cannot be interrupted
_CELLS_AT_ONCE = 30_000  # values of a quadrature, so that they stay in the cache
_SCORES = np.linspace(-10, 10, 161)
_MASSES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Continuous:
    """A mixture of normals, each on its own scale. It is NaN where the first predicts nothing."""

    def __init__(self, pieces: Sequence[tuple[float, Normal]], support: Support) -> None:
        if mapped := [pair for pair in pieces if isinstance(pair[1].scale, MappedScale)]:
            pieces = [pair for pair in pieces if not isinstance(pair[1].scale, MappedScale)]
            pieces += [(w * p.share, p) for w, one in mapped for p in one.scale.on_scale_of_y(one)]
        self._weights, self._pieces = zip(*pieces, strict=True)
        self.support = support

    def as_normal(self) -> Normal | None:
        """Return the distribution as one normal, or None if it is not an uncensored normal."""
        (first, *others), (floor, ceiling, closed) = self._pieces, self.support
        free = np.all(floor == -math.inf) and ceiling == math.inf and not closed.any()
        return first if free and not others and first.scale.is_identity else None

    @functools.cached_property
    def _arrays(self) -> tuple[Matrix, Matrix, Matrix, dict[Scale, list[int]]]:
        """The pieces as the kernels take them, and the columns that are on each scale."""
        rows, columns = [], dict[Scale, list[int]]()
        _, means, deviations, scales = zip(*self._pieces, strict=True)
        for i, (weight, scale) in enumerate(zip(self._weights, scales, strict=True)):
            rows.append((weight, math.nan if scale.power is None else scale.power, *scale[1:]))
            columns.setdefault(scale, []).append(i)
        return np.array(rows), np.array(means).T.copy(), np.array(deviations).T.copy(), columns

    def cdf(self, y: Vector) -> Vector:
        """Return the distribution function, before any censoring, at a value for each position."""
        return mixture_cdf(y, *self._arrays[:3])

    def solve(self, levels: Sequence[float] | Matrix) -> Matrix:
        """Return quantiles before any censoring: a row for each level, or each row of levels."""
        _, means, deviations, scale = self._pieces[0]
        wanted = np.asarray(levels).reshape(len(levels), -1) + np.zeros(len(means))
        if len(self._pieces) == 1:
            return np.asarray(scale.inverse(means + ndtri(wanted) * deviations))
        members, means, deviations, columns = self._arrays
        own, found = means + ndtri(wanted)[:, :, None] * deviations, np.empty(wanted.shape)
        for scale, among in columns.items():
            own[:, :, among] = scale.inverse(own[:, :, among])
        for row, start in itertools.product(range(len(own)), range(0, len(means), _STEPS_A_CALL)):
            at = slice(start, start + _STEPS_A_CALL)
            found[row, at] = mixture_quantile(
                wanted[row, at], members, means[at], deviations[at], own[row, at]
            )
        return found

    @functools.cached_property
    def _fences(self) -> tuple[Vector, Vector]:
        """Where the distribution is censored, so that no explosive member carries it away."""
        low, high = np.maximum(self.solve([0.25, 0.75]), self.support.floor)
        # With most of the weight at the floor, the quartiles say nothing of the spread.
        room = np.where(high > low, BOUNDS.fence * (high - low), math.inf)
        return low - room, high + room

    def confine(self, values: Matrix) -> Matrix:
        """Clip rows of values to the range that the distribution allows."""
        return self.support.confine(np.clip(values, *self._fences) if self._pieces[1:] else values)

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """Return the quantiles at each position, with a row per level."""
        values, order = self.solve(levels), np.asarray(levels).argsort()
        values[order] = np.maximum.accumulate(values[order])  # against the solver's rounding
        central = min(levels) >= 0.25 and max(levels) <= 0.75
        return self.support.confine(values) if central else self.confine(values)

    def at_levels(self, levels: Matrix) -> Matrix:
        """Return the quantiles at rows of levels, which have a column for each position."""
        return self.confine(self.solve(levels))

    def median(self) -> Vector:
        """Return the median at each position."""
        return self.support.confine(self.solve([0.5])[0])

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Return the mean and the variance: exactly for one normal, and otherwise by quadrature."""
        centre = self.median()
        if (normal := self.as_normal()) is not None:
            return centre, normal.deviations**2
        sums, (members, means, deviations, columns) = np.zeros((3, len(centre))), self._arrays
        size = max(_CELLS_AT_ONCE // (len(_SCORES) * len(centre)), 1)
        for scale, every in columns.items():
            for among in (every[first : first + size] for first in range(0, len(every), size)):
                scaled = means.T[among, None] + _SCORES[:, None] * deviations.T[among, None]
                values = scale.inverse(scaled)
                if scale.power is not None and scale.power < 0:  # its moments would be infinite
                    values = np.clip(values, *self._fences)
                away = self.confine(values) - centre
                each = np.array([~np.isnan(away[:, 0]), _MASSES @ away, _MASSES @ away**2])
                sums += members[among, 0] @ np.nan_to_num(each)
        shift, square = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        return centre + shift, np.maximum(square - shift**2, 0.0)


class Discrete:
    """A distribution on some `values`, with a row of `masses` for each position."""

    def __init__(self, pieces: Sequence[tuple[float, Atoms]], support: Support) -> None:
        total = sum(weight for weight, _ in pieces)
        cut = [Atoms(w / total, np.minimum(p.values, support.ceiling), p.masses) for w, p in pieces]
        (_, self.values, self.masses), self.confine = merged(cut, 0.0), support.confine
        self.masses[support.closed] = self.values == 0

    def as_normal(self) -> None:
        """Return None, since the distribution is not normal."""

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """Return the quantiles at each position, with a row per level."""
        atoms = Atoms(1.0, self.values, self.masses)
        return self.confine(np.array([atoms.quantile(level) for level in levels]))

    def at_levels(self, levels: Matrix) -> Matrix:
        """Return the quantiles at rows of levels, which have a column for each position."""
        found = Atoms(1.0, self.values, self.masses).at_levels(levels)
        return self.confine(found + 0 * self.masses[:, 0])

    def median(self) -> Vector:
        """Return the median at each position."""
        return self.quantiles([0.5])[0]

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Return the mean and the variance at each position."""
        means = self.masses @ self.values
        return means, (self.masses * (self.values - means[:, None]) ** 2).sum(axis=1)


class Mixed:
    """A continuous distribution with a `share` of the weight, and a discrete one with the rest."""

    def __init__(self, continuous: Continuous, discrete: Discrete, share: float) -> None:
        self._continuous, self._discrete, self._share = continuous, discrete, share
        self.confine = continuous.support.confine

    def as_normal(self) -> None:
        """Return None, since the distribution is not normal."""

    def _quantile(self, level: Vector | float) -> Vector:
        """Find the atoms on either side of the quantile by bisection, and solve between them."""
        values, masses = self._discrete.values, (1 - self._share) * self._discrete.masses
        before, steps = np.cumsum(np.pad(masses, ((0, 0), (1, 0))), axis=1), np.arange(len(masses))
        low, high = np.zeros(len(steps), dtype=int), np.full(len(steps), len(values))
        while (low < high).any():
            at = np.minimum((low + high) // 2, len(values) - 1)
            short = self._share * self._continuous.cdf(values[at]) + before[steps, at + 1] < level
            low, high = np.where(short, at + 1, low), np.where(short, high, np.maximum(at, low))
        left = np.clip((level - before[steps, low]) / self._share, 1e-9, 1 - 1e-9)
        edges = np.concatenate([[-np.inf], values, [np.inf]])
        found = np.clip(self._continuous.solve(left[None])[0], edges[low], edges[low + 1])
        return np.where(level - before[steps, low] >= self._share, edges[low + 1], found)

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """Return the quantiles at each position, with a row per level."""
        return self.confine(np.array([self._quantile(level) for level in levels]))

    def at_levels(self, levels: Matrix) -> Matrix:
        """Return the quantiles at rows of levels, which have a column for each position."""
        return self.confine(np.array([self._quantile(row) for row in levels]))

    def median(self) -> Vector:
        """Return the median at each position."""
        return self.quantiles([0.5])[0]

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Return the mean and the variance at each position."""
        (a, u) = self._continuous.mean_and_variance()
        (b, v) = self._discrete.mean_and_variance()
        share = self._share
        return b + share * (a - b), v + share * (u - v) + share * (1 - share) * (a - b) ** 2


class ZeroInflated:
    """A distribution that is 0 with the probabilities `zero`, and otherwise that of `rest`."""

    def __init__(self, rest: Continuous | Discrete | Mixed, zero: Vector) -> None:
        self._rest, self._zero, self.confine = rest, zero, rest.confine

    def as_normal(self) -> None:
        """Return None, since the distribution is not normal."""

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """Return the quantiles at each position, with a row per level."""
        wanted, share = np.array(levels)[:, None], 1 - self._zero
        above, below = (wanted - self._zero) / share, wanted / share
        low, high = (self._rest.at_levels(np.clip(at, 1e-12, 1 - 1e-12)) for at in (above, below))
        low, high = np.where(above > 0, low, -np.inf), np.where(below < 1, high, np.inf)
        return np.asarray(np.minimum(np.maximum(low, 0.0), high))

    def median(self) -> Vector:
        """Return the median at each position."""
        return self.quantiles([0.5])[0]

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Return the mean and the variance at each position."""
        (means, variances), share = self._rest.mean_and_variance(), 1 - self._zero
        return share * means, share * (variances + self._zero * means**2)


Predictive = Continuous | Discrete | Mixed | ZeroInflated
