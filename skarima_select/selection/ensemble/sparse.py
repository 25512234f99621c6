"""Members for a series that is mostly zeros: its own past values, weighted.

A past value counts for more if it is recent and, in some members, if it fell at the same time of
the season or had a similar value of one regressor.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix
from skarima_select.model.estimate import estimate
from skarima_select.model.forecasting.components import Parts
from skarima_select.model.forecasting.member import Atoms, Request, Tuning
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.model.transform import Scale
from skarima_select.regressors.holidays import NAMED
from skarima_select.selection.criteria import Evidence
from skarima_select.selection.ensemble.weighting import to_weights
from skarima_select.selection.space import Space
from skarima_select.selection.table import NEGLIGIBLE, OK, Choice, tabulate

HALF_LIVES = {5.0: 0.0, 8.0: 0.0, 32.0: 2.0}
"""In steps, each with its handicap in log weight. A choosier member remembers for longer."""
LIKENESS_HANDICAP = 3.0
"""In log weight, for telling apart the times of a season, and again for a regressor."""
UNLIKE = 0.1
"""The weight of all the other times of a season together. A value with quite another regressor
has the square of this."""
SHARP, SHARP_CYCLES = 0.005, 8
"""The same for members that leave the others almost out, which need this many cycles."""
LASTING = 0.9
"""Demand is seasonal, not sparse, if sales and their absence both carry on this often."""
MOSTLY, OFTEN = 0.5, 0.1
"""The share of zeros that makes a series sparse: any series, and one of small counts."""
_MEMORY, _JUDGED, _COLUMNS, _THRESHOLDS, _FEWEST, _SMALL_COUNT = 2000, 300, 3, 24, 6, 10


@dataclass(frozen=True, eq=False)
class SparseFit:
    """How past values are weighed. `width` is the distance that is alike in its columns' sum."""

    spec: Spec
    half_life: float
    period: int = 1
    width: float = 0.0
    unlike: float = UNLIKE

    @property
    def scale(self) -> Scale:
        """See `Member`."""
        return Scale()

    def weights(self, data: Data, past: Integers, positions: Integers) -> Matrix:
        """The weight of each past position for each position; NaN for one that has no past."""
        latest = past[np.maximum(np.searchsorted(past, positions) - 1, 0)]
        weights = np.exp2(np.minimum(past - latest[:, None], 0) / self.half_life)
        weights *= past < positions[:, None]
        if self.period > 1:
            weights *= np.where(
                past % self.period == positions[:, None] % self.period,
                1.0,
                self.unlike / self.period,
            )
        if self.spec.columns:
            then, now = (
                data.X[rows[:, None], self.spec.columns].sum(axis=1)
                for rows in (past, np.maximum(positions, 0))
            )
            apart = np.nan_to_num(then - now[:, None])
            weights *= self.unlike**2 + np.exp(-np.minimum((apart / self.width) ** 2, 50) / 2)
        totals = weights.sum(axis=1, keepdims=True)
        return np.asarray(weights / np.where(totals > 0, totals, np.nan))

    def _fading(self, past: Integers, sold: Mask) -> float:
        """What is kept of the chance of a sale. Demand that has been thinning goes on doing so."""
        lately = np.average(sold, weights=np.exp2((past - past[-1]) / self.half_life))
        return float(min((lately + 0.02) / (sold.mean() + 0.02), 1.0) ** 0.5)

    def distribution(self, data: Data, positions: Integers, request: Request) -> list[Atoms]:
        """See `Member`."""
        seen = np.flatnonzero(~np.isnan(data.y))
        values, codes = np.unique(data.y[seen], return_inverse=True)
        masses = np.empty((len(positions), len(values)))
        for row, position in enumerate(positions):
            rows = slice(
                max((end := max(int(np.searchsorted(seen, position)), 1)) - _MEMORY, 0), end
            )
            weights = self.weights(data, seen[rows], positions[row : row + 1])[0]
            masses[row] = np.bincount(codes[rows], weights, len(values)) + 0.0 * weights[0]
            if not values[0]:
                masses[row, 1:] *= self._fading(seen[rows], codes[rows] > 0)
                masses[row, 0] = max(1 - masses[row, 1:].sum(), 0.0) + 0.0 * weights[0]
        return [Atoms(values, masses)]

    def paths(
        self,
        data: Data,
        positions: Integers,
        request: Request,
        count: int,
        rng: np.random.Generator,
        bootstrap: bool,
    ) -> Matrix:
        """See `Member`. The steps are independent."""
        values, masses = self.distribution(data, positions, request)[0]
        return np.column_stack([rng.choice(values, count, p=row) for row in masses])

    def parts(self, data: Data, positions: Integers) -> Parts:
        """See `Member`. All is level."""
        return {}

    def extend(self, data: Data) -> "SparseFit":
        """See `Member`. It stores no data."""
        return self

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """See `Member`. The nearest plain model is a mean."""
        return estimate(Spec(constant=True), data), data


def _comes_in_spells(sold: Mask) -> bool:
    """Whether sales have come back after a pause, and both they and the pauses are unbroken."""
    starts = np.count_nonzero(sold[1:] & ~sold[:-1]) + sold[0]
    return bool(1 < starts < (1 - LASTING) * min(sold.sum(), (~sold).sum()))


def is_sparse(space: Space, data: Data) -> bool:
    """Whether y is mostly zeros, and the user has not asked for some ARIMA model in particular.

    Zeros before the first sale do not count, unless too few values follow it.
    """
    asked = space.d or space.D or space.kept or space.terms or space.transforms[0] is not None
    if asked or not (data.y == 0).any() or (data.y < 0).any():
        return False
    y = data.y[~np.isnan(data.y)][-_MEMORY:]
    since = y[np.argmax(y > 0) :]
    y = since if len(since) >= _FEWEST or (len(since) > 2 and since.all()) else y
    if _comes_in_spells(y > 0):
        return False
    small = not (y % 1).any() and np.median(y) <= _SMALL_COUNT and len(y) < _JUDGED
    return len(y) >= _FEWEST and bool((y == 0).mean() >= (OFTEN if small else MOSTLY))


def _candidates(space: Space, data: Data, seen: Integers) -> dict[SparseFit, float]:
    """Each member, with its handicap."""
    periods = [round(p) for p in space.periods if 2 * p <= len(seen) and (p % 1 == 0 or p < 60)]
    ranks, sizes = np.argsort(np.argsort(data.y[seen])) * (data.y[seen] > 0), {}
    for column in space.regressors:
        x = data.X[seen, column]
        if np.ptp(x) and np.ptp(ranks):
            sizes[column] = abs(np.corrcoef((x - x.min()) / np.ptp(x), ranks)[0, 1])
    columns: list[tuple[int, ...]] = [
        (),
        *zip(sorted(sizes, key=sizes.__getitem__, reverse=True)[:_COLUMNS]),
    ]
    holidays = space.holidays.get(NAMED, ())
    columns += [holidays] if holidays else []
    found = {}
    for period, own, life, unlike in itertools.product(
        [1, *periods], columns, HALF_LIVES, (UNLIKE, SHARP)
    ):
        if unlike == SHARP and (
            len(seen) < SHARP_CYCLES * max(period, 12) or (period == 1 and not own)
        ):
            continue
        handicap = HALF_LIVES[life] + LIKENESS_HANDICAP * ((period > 1) + bool(own))
        life *= max(period / 2, 1) * (4 if own else 1)
        season = f", alike in a season of {period}" * (period > 1) + ", strictly" * (
            unlike == SHARP
        )
        spec = Spec(
            columns=own,
            variant=f"past values with a half-life of {life:g}{season}",
            method="sparse",
        )
        x = data.X[seen[:, None], own].sum(axis=1) if own else np.ones(1)
        width = float(np.ptp(x) * (x / (np.ptp(x) or 1)).std() / 3) or 1.0
        found[SparseFit(spec, life, period, width, unlike)] = handicap
    return found


def average_sparse(space: Space, data: Data) -> Choice:
    """Weigh the members by the ranked probability scores of their one-step forecasts."""
    seen = np.flatnonzero(~np.isnan(data.y))[-_MEMORY:]
    y, handicaps = data.y[seen], _candidates(space, data, seen)
    members = list(handicaps)
    levels = np.unique(y)
    levels = levels[np.unique(np.linspace(0, len(levels) - 1, _THRESHOLDS).astype(int))]
    below, judged = y[:, None] <= levels[:-1], slice(max(len(y) - _JUDGED, len(y) // 4, 1), None)
    losses = np.array(
        [
            (m.weights(data, seen, seen[judged]) @ below - below[judged]) ** 2 @ np.diff(levels)
            for m in members
        ]
    )
    scores = losses.sum(axis=1) / (losses.mean(axis=1).min() + 1e-300)
    weights = to_weights(-scores / 2 - list(handicaps.values()))
    order = np.argsort(-weights, kind="stable")
    members, weights = [members[i] for i in order], weights[order]
    kept = np.count_nonzero(weights)
    table = tabulate(
        [member.spec for member in members],
        [Evidence(np.nan, 1, 0, 0)] * len(members),
        [OK if weight else NEGLIGIBLE for weight in weights],
        data.X.shape[1],
    )
    mixture = Mixture(tuple(members[:kept]), tuple(weights[:kept].tolist()), (Tuning(),) * kept)
    return Choice(mixture, table._replace(extras={"score": scores[order], "weight": weights}))
