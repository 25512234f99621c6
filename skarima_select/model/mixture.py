"""What a forecaster holds once fitted, and the distribution that it predicts."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.quantiles import mixture_quantile
from skarima_select.model.components import CLOSED, TREND, Parts, in_units_of_y, summed
from skarima_select.model.guards import Closure, Reach, closed, while_open
from skarima_select.model.member import Member, Plain, Request, Tuning
from skarima_select.model.spec import Data, Fit

FENCE = 25.0
"""A mixture is censored this many interquartile ranges beyond its quartiles."""

_SCORES = np.linspace(-10, 10, 161)
_MASSES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Mixture(NamedTuple):
    """Members with weights that sum to one, heaviest first. A single model is a mixture of one.

    Forecasts stop at the `floor`, are zero under any of the `closures`, and follow X only
    within its `reach`.
    """

    fits: tuple[Fit | Member, ...]
    weights: tuple[float, ...] = (1.0,)
    tunings: tuple[Tuning, ...] = ()
    floor: float = -math.inf
    closures: tuple[Closure, ...] = ()
    reach: Reach | None = None

    @property
    def columns(self) -> list[int]:
        """The columns of X that some member or closure uses."""
        used = {column for fit in self.fits for column in fit.spec.columns}
        return sorted(used.union(*(closure.columns for closure in self.closures)))

    @property
    def only(self) -> Fit:
        """The fit, in a mixture that is one plain model."""
        (fit,) = self.fits
        assert isinstance(fit, Fit)
        return fit

    def members(self) -> list[Member]:
        """The members as they forecast."""
        pairs = itertools.zip_longest(self.fits, self.tunings)
        return [Plain(fit, tuning) if isinstance(fit, Fit) else fit for fit, tuning in pairs]

    def keeping(self, flags: Sequence[bool]) -> "Mixture":
        """The flagged members, with the weight of the others shared among them."""
        weights = tuple(itertools.compress(self.weights, flags))
        return self._replace(
            fits=tuple(itertools.compress(self.fits, flags)),
            weights=tuple(weight / sum(weights) for weight in weights),
            tunings=tuple(itertools.compress(self.tunings, flags)),
        )

    def visible(self, data: Data) -> Data:
        """The data as the members see them."""
        data = while_open(self.closures, data)
        return data if self.reach is None else self.reach.clip(data)

    def components(self, data: Data, positions: Integers, points: Vector) -> Parts:
        """The members' parts, averaged by weight. The trend is what they leave of the points."""
        visible, pairs, known, level = self.visible(data), [], 0.0 * points, 0.0 * points
        for member, weight in zip(self.members(), self.weights, strict=True):
            total = member.distribution(visible, positions, Request(spread=False))[0].means
            share = weight * ~np.isnan(total)
            parts = in_units_of_y(member.parts(visible, positions), total, member.scale)
            pairs += [(part, share * np.nan_to_num(values)) for part, values in parts.items()]
            known, level = known + share, level + share * np.nan_to_num(member.scale.inverse(total))
        known = np.where(known > 0, known, np.nan)
        parts = {part: values / known for part, values in summed(pairs).items()}
        if self.closures:
            shut = closed(self.closures, data.X, positions)
            parts = {part: np.where(shut, np.nan_to_num(v), v) for part, v in parts.items()}
            parts[CLOSED] = np.where(shut, -np.nan_to_num(level / known), 0.0 * points)
        return {TREND: points - sum(parts.values(), 0.0 * points), **parts}

    def refitted(self, fit: "Callable[[Mixture, Data], Mixture]", data: Data) -> "Mixture":
        """What a function makes of this mixture and the open times of other data."""
        return fit(self, while_open(self.closures, data))._replace(closures=self.closures)

    def extend(self, data: Data) -> "Mixture":
        """The same estimates and weights, brought up to date with longer data."""
        data = self.visible(data)
        return self._replace(fits=tuple(member.extend(data) for member in self.members()))


class Predictive:
    """The distribution of y at some positions: a mixture of normals, each on its own scale.

    It is NaN where the heaviest member predicts nothing.
    """

    def __init__(
        self, mixture: Mixture, data: Data, positions: Integers, request: Request | None = None
    ) -> None:
        request = request or Request()
        request = request._replace(spread=True) if len(mixture.fits) > 1 else request
        self._floor, visible = mixture.floor, mixture.visible(data)
        self._closed = closed(mixture.closures, data.X, positions)
        parts = [
            (member.scale, weight * part.share, part)
            for member, weight in zip(mixture.members(), mixture.weights, strict=True)
            for part in member.distribution(visible, positions, request)
        ]
        self._scales, self._weights, self._parts = zip(*parts, strict=True)

    def _values(self, i: int, scores: Vector) -> Matrix:
        """One part's values at standard normal scores, a row for each."""
        _, means, deviations = self._parts[i]
        return self._scales[i].inverse(means + scores[:, None] * deviations)

    def _solve(self, levels: Sequence[float]) -> Matrix:
        """Quantiles before censoring."""
        scores, count = ndtri(levels), len(self._parts)
        if count == 1:
            return self._values(0, scores)
        own = np.stack([self._values(i, scores) for i in range(count)], axis=2)
        rows = [(w, *scale) for w, scale in zip(self._weights, self._scales, strict=True)]
        _, means, deviations = zip(*self._parts, strict=True)
        fixed = np.array(rows, dtype=float), np.column_stack(means), np.column_stack(deviations)
        return np.array([mixture_quantile(a, *fixed, b) for a, b in zip(levels, own, strict=True)])

    @functools.cached_property
    def _fences(self) -> tuple[Vector | float, Vector | float]:
        """Where the distribution is censored, so that no wild member carries it away."""
        return (self._floor, math.inf) if len(self._parts) == 1 else self._censoring()

    def confine(self, values: Matrix) -> Matrix:
        """Hold rows of values to what the distribution allows."""
        return np.where(self._closed, 0.0, np.clip(values, *self._fences))

    def _censoring(self) -> tuple[Vector, Vector]:
        low, high = np.maximum(self._solve([0.25, 0.75]), self._floor)
        reach = FENCE * (high - low)
        # With most of the weight at the floor, the quartiles say nothing of the spread.
        reach = np.where(reach > 0, reach, math.inf)
        return np.maximum(low - reach, self._floor), high + reach

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """A row per level."""
        values = self._solve(levels)
        if min(levels) < 0.25 or max(levels) > 0.75:
            values = self.confine(values)
        order = np.argsort(levels)
        values[order] = np.maximum.accumulate(values[order])  # against the solver's rounding
        return np.where(self._closed, 0.0, np.maximum(values, self._floor))

    def median(self) -> Vector:
        """The median at each position."""
        return np.where(self._closed, 0.0, np.maximum(self._solve([0.5])[0], self._floor))

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Both by quadrature over each part, or in closed form where there is one."""
        scale, centre = self._scales[0], self.median()
        if len(self._parts) == 1 and scale.power is None and not scale.width and self._floor < 0:
            return centre, np.where(self._closed, 0.0, self._parts[0].deviations ** 2)
        # The moments are infinite after a negative power, unless it too is censored.
        fences = self._censoring() if scale.power is not None and scale.power < 0 else self._fences
        sums = np.zeros((3, len(centre)))
        for i, weight in enumerate(self._weights):
            away = np.clip(self._values(i, _SCORES), *fences) - centre
            sums += weight * np.nan_to_num([1 + 0 * away[0], _MASSES @ away, _MASSES @ away**2])
        moments = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        shift, square = np.where(self._closed, 0.0, moments)
        return centre + shift, np.maximum(square - shift**2, 0.0)


def simulate(
    mixture: Mixture,
    data: Data,
    positions: Integers,
    request: Request,
    n_paths: int,
    rng: np.random.Generator,
    bootstrap: bool,
) -> Matrix:
    """Future paths, one a row. Each follows one member, drawn by weight."""
    paths, members = np.empty((n_paths, len(positions))), mixture.members()
    drawn, visible = rng.choice(len(members), n_paths, p=mixture.weights), mixture.visible(data)
    for i in np.unique(drawn):
        count = int((drawn == i).sum())
        paths[drawn == i] = members[i].paths(visible, positions, request, count, rng, bootstrap)
    return Predictive(mixture, data, positions, request).confine(paths)
