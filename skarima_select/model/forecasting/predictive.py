"""The distribution of y that a mixture predicts, and paths from it."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.kernels.quantiles import mixture_quantile
from skarima_select.model.forecasting.guards import closed
from skarima_select.model.forecasting.member import Adapted, Atoms, Member, Normal, Request
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Data
from skarima_select.model.transform import Scale

FENCE = 25.0
"""A mixture is censored this many interquartile ranges beyond its quartiles."""

# A calibrated model matches the width of this central interval of its rivals.
_MATCHED = 0.95
_SCORES = np.linspace(-10, 10, 161)
_MASSES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Continuous:
    """A mixture of normals, each on its own scale. It is NaN where the first predicts nothing."""

    def __init__(self, parts: list[tuple[Scale, float, Normal]], floor: float, shut: Mask) -> None:
        self._scales, self._weights, self._parts = zip(*parts, strict=True)
        self._floor, self._closed = floor, shut

    def as_normal(self) -> Normal | None:
        """The distribution, if it is simply normal."""
        plain = self._scales[0].power is None and not self._scales[0].width
        free = self._floor == -math.inf and not self._closed.any()
        return self._parts[0] if len(self._parts) == 1 and plain and free else None

    def _values(self, i: int, scores: Vector) -> Matrix:
        """One part's values at standard normal scores, a row for each."""
        _, means, deviations = self._parts[i]
        return self._scales[i].inverse(means + scores[:, None] * deviations)

    def _solve(self, levels: Sequence[float]) -> Matrix:
        """Quantiles before censoring."""
        scores, count = ndtri(levels), len(self._parts)
        if count == 1:
            return self._values(0, scores)
        members, means, deviations, columns = self._arrays
        own = means + scores[:, None, None] * deviations
        for scale, among in columns.items():
            own[:, :, among] = scale.inverse(own[:, :, among])
        pairs = zip(levels, own, strict=True)
        return np.array([mixture_quantile(a, members, means, deviations, b) for a, b in pairs])

    @functools.cached_property
    def _arrays(self) -> tuple[Matrix, Matrix, Matrix, dict[Scale, list[int]]]:
        """The parts as `mixture_quantile` takes them, and the columns that are on each scale."""
        rows, columns = [], dict[Scale, list[int]]()
        for i, (weight, scale) in enumerate(zip(self._weights, self._scales, strict=True)):
            rows.append((weight, math.nan if scale.power is None else scale.power, *scale[1:]))
            columns.setdefault(scale, []).append(i)
        _, means, deviations = zip(*self._parts, strict=True)
        return np.array(rows), np.array(means).T.copy(), np.array(deviations).T.copy(), columns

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
        if (normal := self.as_normal()) is not None:
            return centre, normal.deviations**2
        # The moments are infinite after a negative power, unless it too is censored.
        fences = self._censoring() if scale.power is not None and scale.power < 0 else self._fences
        sums = np.zeros((3, len(centre)))
        for i, weight in enumerate(self._weights):
            away = np.clip(self._values(i, _SCORES), *fences) - centre
            sums += weight * np.nan_to_num([1 + 0 * away[0], _MASSES @ away, _MASSES @ away**2])
        moments = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        shift, square = np.where(self._closed, 0.0, moments)
        return centre + shift, np.maximum(square - shift**2, 0.0)


class Discrete:
    """A distribution on some `values`, with a row of `masses` for each position."""

    def __init__(self, parts: list[tuple[float, Atoms]], shut: Mask) -> None:
        self.values = np.unique(np.concatenate([[0.0], *(atoms.values for _, atoms in parts)]))
        self.masses = np.zeros((len(shut), len(self.values)))
        for weight, (values, masses) in parts:
            self.masses[:, np.searchsorted(self.values, values)] += weight * masses
        self.masses[shut], self._closed = self.values == 0, shut

    def confine(self, values: Matrix) -> Matrix:
        """Hold rows of values to what the distribution allows."""
        return np.where(self._closed, 0.0, values)

    def quantiles(self, levels: Sequence[float]) -> Matrix:
        """A row per level."""
        return np.array([Atoms(self.values, self.masses).quantile(level) for level in levels])

    def median(self) -> Vector:
        """The median at each position."""
        return self.quantiles([0.5])[0]

    def mean_and_variance(self) -> tuple[Vector, Vector]:
        """Both at each position."""
        means = self.masses @ self.values
        return means, (self.masses * (self.values - means[:, None]) ** 2).sum(axis=1)


Predictive = Continuous | Discrete


class Calibrated(Adapted):
    """One model whose spread is that of its rivals' mixture, around its own forecast.

    The variance is the mixture's plus the squared distance between the two forecasts. So it
    allows for the error of the estimates, and for the model having been chosen.
    """

    def __init__(self, member: Member, rivals: Mixture) -> None:
        super().__init__(member)
        self.rivals = rivals

    def adapt(self, part: Normal, data: Data, positions: Integers) -> list[Normal]:
        """See `Adapted`."""
        levels = [(1 - _MATCHED) / 2, 0.5, (1 + _MATCHED) / 2]
        values = predictive(self.rivals, data, positions).quantiles(levels)
        if self.scale.power is not None:
            values = np.maximum(values, 1e-3 * self.scale.inverse(part.means))
        low, middle, high = self.scale.forward(values)
        spread = np.hypot((high - low) / (2 * ndtri(levels[2])), middle - part.means)
        return [part._replace(deviations=np.fmax(spread, part.deviations))]


def _members(mixture: Mixture, request: Request) -> list[Member]:
    if mixture.rivals is None or not request.spread:
        return mixture.members()
    return [Calibrated(member, mixture.rivals) for member in mixture.members()]


def predictive(
    mixture: Mixture, data: Data, positions: Integers, request: Request | None = None
) -> Predictive:
    """The distribution of y at some rising positions."""
    request, visible = request or Request(), mixture.visible(data)
    request = request._replace(spread=True) if len(mixture.fits) > 1 else request
    normals, atoms = [], []
    for member, weight in zip(_members(mixture, request), mixture.weights, strict=True):
        for part in member.distribution(visible, positions, request):
            if isinstance(part, Atoms):
                atoms.append((weight, part))
            else:
                normals.append((member.scale, weight * part.share, part))
    shut = closed(mixture.closures, data.X, positions)
    return Discrete(atoms, shut) if atoms else Continuous(normals, mixture.floor, shut)


def points(
    mixture: Mixture, data: Data, positions: Integers, request: Request, mean: bool
) -> Vector:
    """The median or the mean. Widening a model's intervals changes neither."""
    law = predictive(mixture._replace(rivals=None), data, positions, request._replace(spread=mean))
    return law.mean_and_variance()[0] if mean else law.median()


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
    paths, members = np.empty((n_paths, len(positions))), _members(mixture, request)
    drawn, visible = rng.choice(len(members), n_paths, p=mixture.weights), mixture.visible(data)
    for i in np.unique(drawn):
        count = int((drawn == i).sum())
        paths[drawn == i] = members[i].paths(visible, positions, request, count, rng, bootstrap)
    return predictive(mixture, data, positions, request).confine(paths)
