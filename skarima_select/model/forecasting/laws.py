"""Distributions of y at some positions: mixtures of normals, of atoms, and of both."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Mask, Matrix, Vector
from skarima_select.kernels.quantiles import mixture_below, mixture_quantile
from skarima_select.model.forecasting.guards import GUARDS
from skarima_select.model.forecasting.member import Atoms, Normal
from skarima_select.model.transform import Scale

_STEPS_A_CALL = 2000  # a compiled call cannot be interrupted
_SCORES = np.linspace(-10, 10, 161)
_MASSES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Limits(NamedTuple):
    """What y cannot pass, and the positions at which it is zero."""

    floor: float
    ceiling: float
    closed: Mask

    def confine(self, values: Matrix) -> Matrix:
        """Hold rows of values within them."""
        return np.where(self.closed, 0.0, np.minimum(np.maximum(values, self.floor), self.ceiling))


class Continuous:
    """A mixture of normals, each on its own scale. It is NaN where the first predicts nothing."""

    def __init__(self, pieces: Sequence[tuple[float, Normal]], limits: Limits) -> None:
        self._weights, self._pieces = zip(*pieces, strict=True)
        self.limits = limits

    def as_normal(self) -> Normal | None:
        """The distribution, if it is simply normal."""
        (first, *others), (floor, ceiling, closed) = self._pieces, self.limits
        free = floor == -math.inf and ceiling == math.inf and not closed.any()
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

    def below(self, y: Vector) -> Vector:
        """The distribution function, before any censoring, at a value for each position."""
        return mixture_below(y, *self._arrays[:3])

    def solve(self, levels: Sequence[float] | Matrix) -> Matrix:
        """Quantiles before any censoring: a row for each level, or for each row of levels."""
        _, means, deviations, scale = self._pieces[0]
        wanted = np.reshape(levels, (len(levels), -1)) + np.zeros(len(means))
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
        """Where the distribution is censored, so that no wild member carries it away."""
        low, high = np.maximum(self.solve([0.25, 0.75]), self.limits.floor)
        # With most of the weight at the floor, the quartiles say nothing of the spread.
        room = np.where(high > low, GUARDS.fence * (high - low), math.inf)
        return low - room, high + room

    def confine(self, values: Matrix) -> Matrix:
        """Hold rows of values to what the distribution allows."""
        return self.limits.confine(np.clip(values, *self._fences) if self._pieces[1:] else values)

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """A row per level."""
        values, order = self.solve(levels), np.argsort(levels)
        values[order] = np.maximum.accumulate(values[order])  # against the solver's rounding
        central = min(levels) >= 0.25 and max(levels) <= 0.75
        return self.limits.confine(values) if central else self.confine(values)

    def median(self) -> Vector:
        """The median at each position."""
        return self.limits.confine(self.solve([0.5])[0])

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Both by quadrature over each piece, or in closed form where there is one."""
        centre = self.median()
        if (normal := self.as_normal()) is not None:
            return centre, normal.deviations**2
        sums = np.zeros((3, len(centre)))
        for weight, (_, means, deviations, scale) in zip(self._weights, self._pieces, strict=True):
            values = scale.inverse(means + _SCORES[:, None] * deviations)
            if scale.power is not None and scale.power < 0:  # its moments would be infinite
                values = np.clip(values, *self._fences)
            away = self.confine(values) - centre
            sums += weight * np.nan_to_num([~np.isnan(away[0]), _MASSES @ away, _MASSES @ away**2])
        shift, square = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        return centre + shift, np.maximum(square - shift**2, 0.0)


class Discrete:
    """A distribution on some `values`, with a row of `masses` for each position."""

    def __init__(self, pieces: Sequence[tuple[float, Atoms]], limits: Limits) -> None:
        allowed = [np.minimum(atoms.values, limits.ceiling) for _, atoms in pieces]
        self.values, total = np.unique(np.concatenate([[0.0], *allowed])), sum(w for w, _ in pieces)
        masses = np.zeros((len(self.values), len(limits.closed)))
        for values, (weight, atoms) in zip(allowed, pieces, strict=True):
            np.add.at(masses, np.searchsorted(self.values, values), weight / total * atoms.masses.T)
        self.masses, self.confine = masses.T, limits.confine
        self.masses[limits.closed] = self.values == 0

    def as_normal(self) -> None:
        """It is not normal."""

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """A row per level."""
        return np.array([Atoms(1.0, self.values, self.masses).quantile(level) for level in levels])

    def median(self) -> Vector:
        """The median at each position."""
        return self.quantiles([0.5])[0]

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Both at each position."""
        means = self.masses @ self.values
        return means, (self.masses * (self.values - means[:, None]) ** 2).sum(axis=1)


class Mixed:
    """A continuous distribution with a `share` of the weight, and a discrete one with the rest."""

    def __init__(self, continuous: Continuous, discrete: Discrete, share: float) -> None:
        self._continuous, self._discrete, self._share = continuous, discrete, share
        self.confine = continuous.limits.confine

    def as_normal(self) -> None:
        """It is not normal."""

    def _quantile(self, level: float) -> Vector:
        """Find by bisection the atoms on either side of it, and then solve between them."""
        values, masses = self._discrete.values, (1 - self._share) * self._discrete.masses
        before, steps = np.cumsum(np.pad(masses, ((0, 0), (1, 0))), axis=1), np.arange(len(masses))
        low, high = np.zeros(len(steps), dtype=int), np.full(len(steps), len(values))
        while (low < high).any():
            at = np.minimum((low + high) // 2, len(values) - 1)
            short = self._share * self._continuous.below(values[at]) + before[steps, at + 1] < level
            low, high = np.where(short, at + 1, low), np.where(short, high, np.maximum(at, low))
        left = np.clip((level - before[steps, low]) / self._share, 1e-9, 1 - 1e-9)
        edges = np.concatenate([[-np.inf], values, [np.inf]])
        found = np.clip(self._continuous.solve(left[None])[0], edges[low], edges[low + 1])
        return np.where(level - before[steps, low] >= self._share, edges[low + 1], found)

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """A row per level."""
        return self.confine(np.array([self._quantile(level) for level in levels]))

    def median(self) -> Vector:
        """The median at each position."""
        return self.quantiles([0.5])[0]

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Both at each position."""
        (a, u) = self._continuous.mean_and_variance()
        (b, v) = self._discrete.mean_and_variance()
        share = self._share
        return b + share * (a - b), v + share * (u - v) + share * (1 - share) * (a - b) ** 2


Predictive = Continuous | Discrete | Mixed
