"""The distribution of y that a mixture predicts, and paths from it."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.kernels.quantiles import mixture_quantile
from skarima_select.model.forecasting.guards import GUARDS, closed
from skarima_select.model.forecasting.member import (
    Adjustment,
    Atoms,
    Draw,
    Normal,
    Request,
    adjusted,
    adjusted_paths,
)
from skarima_select.model.forecasting.mixture import Mixture, Reading
from skarima_select.model.spec import Data
from skarima_select.model.transform import Scale

# A calibrated model matches the width of this central interval of its ensemble.
_MATCHED = 0.95
_STEPS_A_CALL = 2000  # a compiled call cannot be interrupted
_SCORES = np.linspace(-10, 10, 161)
_MASSES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Continuous:
    """A mixture of normals, each on its own scale. It is NaN where the first predicts nothing."""

    def __init__(self, pieces: Sequence[tuple[float, Normal]], floor: float, shut: Mask) -> None:
        self._weights, self._pieces = zip(*pieces, strict=True)
        self._floor, self._closed = floor, shut

    def as_normal(self) -> Normal | None:
        """The distribution, if it is simply normal."""
        plain = self._pieces[0].scale.power is None and not self._pieces[0].scale.width
        free = self._floor == -math.inf and not self._closed.any()
        return self._pieces[0] if len(self._pieces) == 1 and plain and free else None

    def _values(self, i: int, scores: Vector) -> Matrix:
        """One piece's values at standard normal scores, a row for each."""
        _, means, deviations, scale = self._pieces[i]
        return scale.inverse(means + scores[:, None] * deviations)

    def _solve(self, levels: Sequence[float]) -> Matrix:
        """Quantiles before censoring."""
        scores, count = ndtri(levels), len(self._pieces)
        if count == 1:
            return self._values(0, scores)
        members, means, deviations, columns = self._arrays
        own = means + scores[:, None, None] * deviations
        for scale, among in columns.items():
            own[:, :, among] = scale.inverse(own[:, :, among])
        found = np.empty((len(levels), len(means)))
        for row, start in itertools.product(
            range(len(levels)), range(0, len(means), _STEPS_A_CALL)
        ):
            at = slice(start, start + _STEPS_A_CALL)
            found[row, at] = mixture_quantile(
                levels[row], members, means[at], deviations[at], own[row, at]
            )
        return found

    @functools.cached_property
    def _arrays(self) -> tuple[Matrix, Matrix, Matrix, dict[Scale, list[int]]]:
        """The pieces as `mixture_quantile` takes them, and the columns that are on each scale."""
        rows, columns = [], dict[Scale, list[int]]()
        _, means, deviations, scales = zip(*self._pieces, strict=True)
        for i, (weight, scale) in enumerate(zip(self._weights, scales, strict=True)):
            rows.append((weight, math.nan if scale.power is None else scale.power, *scale[1:]))
            columns.setdefault(scale, []).append(i)
        return np.array(rows), np.array(means).T.copy(), np.array(deviations).T.copy(), columns

    @functools.cached_property
    def _fences(self) -> tuple[Vector | float, Vector | float]:
        """Where the distribution is censored, so that no wild member carries it away."""
        return (self._floor, math.inf) if len(self._pieces) == 1 else self._censoring()

    def confine(self, values: Matrix) -> Matrix:
        """Hold rows of values to what the distribution allows."""
        return np.where(self._closed, 0.0, np.clip(values, *self._fences))

    def _censoring(self) -> tuple[Vector, Vector]:
        low, high = np.maximum(self._solve([0.25, 0.75]), self._floor)
        reach = GUARDS.fence * (high - low)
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
        """Both by quadrature over each piece, or in closed form where there is one."""
        scale, centre = self._pieces[0].scale, self.median()
        if (normal := self.as_normal()) is not None:
            return centre, normal.deviations**2
        # The moments are infinite after a negative power, unless it too is censored.
        fences = self._censoring() if scale.power is not None and scale.power < 0 else self._fences
        sums = np.zeros((3, len(centre)))
        for i, weight in enumerate(self._weights):
            away = np.clip(self._values(i, _SCORES), *fences) - centre
            sums += weight * np.nan_to_num([~np.isnan(away[0]), _MASSES @ away, _MASSES @ away**2])
        moments = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        shift, square = np.where(self._closed, 0.0, moments)
        return centre + shift, np.maximum(square - shift**2, 0.0)


class Discrete:
    """A distribution on some `values`, with a row of `masses` for each position."""

    def __init__(self, pieces: Sequence[tuple[float, Atoms]], shut: Mask) -> None:
        self.values = np.unique(np.concatenate([[0.0], *(atoms.values for _, atoms in pieces)]))
        self.masses = np.zeros((len(shut), len(self.values)))
        for weight, (_, values, masses) in pieces:
            self.masses[:, np.searchsorted(self.values, values)] += weight * masses
        self.masses[shut], self._closed = self.values == 0, shut

    def confine(self, values: Matrix) -> Matrix:
        """Hold rows of values to what the distribution allows."""
        return np.where(self._closed, 0.0, values)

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


Predictive = Continuous | Discrete


def _widening(ensemble: Mixture, data: Data, positions: Integers) -> Adjustment:
    """Gives one model the variance of an ensemble, plus the squared distance between the two.

    So it allows for the error of the estimates, and for the model having been chosen.
    """
    levels = [(1 - _MATCHED) / 2, 0.5, (1 + _MATCHED) / 2]
    values = predictive(ensemble, data, positions).quantiles(levels)

    def widen(own: Normal) -> list[Normal]:
        least = -np.inf if own.scale.power is None else 1e-3 * own.medians
        low, middle, high = own.scale.forward(np.maximum(values, least))
        spread = np.hypot((high - low) / (2 * ndtri(levels[2])), middle - own.means)
        return [own._replace(deviations=np.fmax(spread, own.deviations))]

    return widen


def _adjustments(
    mixture: Mixture, reading: Reading, visible: Data, positions: Integers, request: Request
) -> list[Adjustment]:
    if mixture.calibration is None or not request.spread:
        return reading.ways_back(positions)
    return [*reading.ways_back(positions), _widening(mixture.calibration, visible, positions)]


def predictive(
    mixture: Mixture, data: Data, positions: Integers, request: Request | None = None
) -> Predictive:
    """The distribution of y at some rising positions."""
    request, visible, pieces = request or Request(), mixture.visible(data), []
    if not mixture.is_plain:  # the centre of a mixture depends on its members' spreads
        request = request._replace(spread=True)
    for reading in sorted(mixture.readings, key=lambda reading: -reading.weights[0]):
        members, adjustments = (
            reading.members,
            _adjustments(mixture, reading, visible, positions, request),
        )
        each = members[0].distributions(members, reading.view(visible), positions, request)
        for weight, own in zip(reading.weights, each, strict=True):
            pieces += [(weight * piece.share, piece) for piece in adjusted(own, adjustments)]
    shut = closed(mixture.closures, data.X, positions)
    if atoms := [(weight, piece) for weight, piece in pieces if isinstance(piece, Atoms)]:
        return Discrete(atoms, shut)
    return Continuous([(w, p) for w, p in pieces if isinstance(p, Normal)], mixture.floor, shut)


def points(
    mixture: Mixture, data: Data, positions: Integers, request: Request, mean: bool
) -> Vector:
    """The median or the mean. Widening a model's intervals changes neither."""
    law = predictive(
        mixture._replace(calibration=None), data, positions, request._replace(spread=mean)
    )
    return law.mean_and_variance()[0] if mean else law.median()


def simulate(
    mixture: Mixture, data: Data, positions: Integers, request: Request, draw: Draw
) -> Matrix:
    """Future paths, one a row. Each follows one member, drawn by weight."""
    paths, entries = np.empty((draw.n_paths, len(positions))), mixture.entries()
    drawn = draw.rng.choice(len(entries), draw.n_paths, p=[entry.weight for entry in entries])
    visible = mixture.visible(data)
    for i in np.unique(drawn):
        _, member, reading = entries[i]
        view, share = reading.view(visible), draw._replace(n_paths=int((drawn == i).sum()))
        own = member.paths(view, positions, request, share)
        if adjustments := _adjustments(mixture, reading, visible, positions, request):
            pieces = member.distribution(view, positions, request)
            own = adjusted_paths(own, pieces, adjustments, draw.rng)
        paths[drawn == i] = own
    return predictive(mixture, data, positions, request).confine(paths)
