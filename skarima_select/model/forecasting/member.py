"""What a mixture asks of each of its members, and the pieces that distributions are made of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, cast

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.estimate import estimate
from skarima_select.model.forecast import moments
from skarima_select.model.forecasting.components import Parts
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.model.transform import Scale
from skarima_select.regressors.bases import Block
from skarima_select.regressors.terms import Wave

UPPER_SCORE = 1.96
"""The standard normal's 97.5% point."""


def leads_past(y: Vector, positions: Integers) -> Integers:
    """How far each position is past the latest value before it."""
    seen = np.flatnonzero(~np.isnan(y))
    return np.maximum(positions - seen[np.maximum(np.searchsorted(seen, positions) - 1, 0)], 1)


class Request(NamedTuple):
    """How to forecast. Without `spread`, only the centre is needed.

    The other two are options of a plain model, which a member of another kind may ignore.
    """

    spread: bool = True
    regression_uncertainty: bool = False
    predictor: Callable[..., tuple[Vector, Vector]] = moments


class Draw(NamedTuple):
    """How to draw paths. With `bootstrap`, past innovations stand in for normal ones."""

    n_paths: int
    rng: np.random.Generator
    bootstrap: bool = False


class Normal(NamedTuple):
    """A share of a distribution that is normal on some scale of y."""

    share: float
    means: Vector
    deviations: Vector
    scale: Scale = Scale()

    @property
    def medians(self) -> Vector:
        """In the units of y."""
        return self.scale.inverse(self.means)


class Atoms(NamedTuple):
    """A share of a distribution on some rising `values`, with a row of `masses` a position."""

    share: float
    values: Vector
    masses: Matrix

    def quantile(self, level: float) -> Vector:
        """The least value that has so much mass at or below it; NaN where the masses are."""
        below = (np.cumsum(self.masses, axis=1) < level - 1e-12).sum(axis=1)
        return np.where(np.isnan(self.masses[:, 0]), np.nan, self.values.take(below, mode="clip"))

    def at_levels(self, levels: Matrix) -> Matrix:
        """The quantiles at rows of levels, which have a column for each position."""
        steps = zip(np.cumsum(self.masses, axis=1), levels.T, strict=True)
        return self.values.take([np.searchsorted(below, at) for below, at in steps], mode="clip").T

    @property
    def medians(self) -> Vector:
        """In the units of y."""
        return self.quantile(0.5)

    @property
    def means(self) -> Vector:
        """In the units of y."""
        return self.masses @ self.values


Pieces = Sequence[Normal | Atoms]
"""One member's distribution, with the likeliest piece first."""
Adjustment = Callable[[Normal], list[Normal]]
"""What becomes of a normal piece after the member has made it."""


@dataclass(frozen=True)
class Movement:
    """An adjustment that moves atoms too: `to` gives their values at each position, in a row."""

    normal: Adjustment
    to: Callable[[Vector], Matrix]

    def __call__(self, piece: Normal) -> list[Normal]:
        """As any other."""
        return self.normal(piece)

    def moved(self, atoms: Atoms) -> Atoms:
        """Each mass is split between the values around its new place, so that counts stay whole."""
        share, values, masses = atoms
        if not len(sales := values[values > 0]):
            return atoms
        places = self.to(values)
        beyond = np.ceil(places.max(axis=0) / sales[0]) * sales[0]
        grid = np.unique(np.concatenate([[0.0], values, beyond[beyond > values[-1]]]))
        lower, over = np.divmod(np.interp(places, grid, np.arange(len(grid))), 1.0)
        found, rows = np.zeros((len(masses), len(grid) + 1)), np.arange(len(masses))[:, None]
        np.add.at(found, (rows, lower.astype(int)), (1 - over) * masses)
        np.add.at(found, (rows, lower.astype(int) + 1), over * masses)
        return Atoms(share, grid, found[:, :-1] + 0 * masses[:, :1])


def adjusted(pieces: Pieces, adjustments: Sequence[Adjustment]) -> Pieces:
    """The pieces after each adjustment in turn. Only a `Movement` changes atoms."""
    for adjust in adjustments:
        found = list[Normal | Atoms]()
        for piece in pieces:
            if isinstance(piece, Normal):
                found += adjust(piece)
            else:
                found.append(adjust.moved(piece) if isinstance(adjust, Movement) else piece)
        pieces = found
    return pieces


def _moved_paths(
    paths: Matrix, pieces: list[Atoms], adjustments: Sequence[Adjustment], rng: np.random.Generator
) -> Matrix:
    """Each value keeps its rank in its step's distribution, with ties broken at random."""
    old = Atoms(1.0, pieces[0].values, np.sum([one.share * one.masses for one in pieces], axis=0))
    if (new := cast(Atoms, adjusted([old], adjustments)[0])) is old:
        return paths
    at = np.arange(paths.shape[1]), np.searchsorted(old.values[:-1], paths)
    levels = np.cumsum(old.masses, axis=1)[at] - rng.random(paths.shape) * old.masses[at]
    return new.at_levels(levels)


def adjusted_paths(
    paths: Matrix, pieces: Pieces, adjustments: Sequence[Adjustment], rng: np.random.Generator
) -> Matrix:
    """Move and stretch a member's paths, each to one of its adjusted pieces, drawn by share."""
    if isinstance(old := pieces[0], Atoms):
        return _moved_paths(paths, cast(list[Atoms], pieces), adjustments, rng)
    new = cast(list[Normal], adjusted(pieces, adjustments))
    shares, means, deviations = map(np.array, zip(*(piece[:3] for piece in new), strict=True))
    z = old.scale.forward(paths if old.scale.power is None else np.maximum(paths, 1e-300))
    drawn = rng.choice(len(new), len(paths), p=shares / shares.sum())
    return new[0].scale.inverse(means[drawn] + (z - old.means) / old.deviations * deviations[drawn])


class Member:
    """A fitted model of any kind. It holds no data, and must supply the first two methods."""

    spec: Spec
    """Its error orders, the columns that it needs, and what it is called."""
    scale: Scale = Scale()
    """The transform of y that it models."""

    def distribution(self, data: Data, positions: Integers, request: Request) -> Pieces:
        """Its forecasts at rising positions: one step ahead in sample, and NaN without a past."""
        raise NotImplementedError

    def paths(self, data: Data, positions: Integers, request: Request, draw: Draw) -> Matrix:
        """Future paths in the units of y, one a row. They follow the first piece alone."""
        raise NotImplementedError

    @classmethod
    def distributions(
        cls, members: Sequence[Self], data: Data, positions: Integers, request: Request
    ) -> list[Pieces]:
        """The `distribution` of each of one source's members, which may share their work."""
        return [member.distribution(data, positions, request) for member in members]

    def parts(self, data: Data, positions: Integers) -> Parts:
        """What each season, column and outlier adds to its forecasts, on its own scale."""
        return {}

    def regression(self, data: Data, start: int, stop: int) -> Vector:
        """What its regressors and fixed seasons give, on its own scale and up to a constant."""
        return np.zeros(stop - start)

    def effects(self, data: Data) -> Iterable[tuple[Block, Vector]]:
        """Each of its shrunken blocks of columns, with the effect of that on the latest rows."""
        return ()

    def traits(self, data: Data) -> tuple[str, str]:
        """Its trend and its season, in a word or two each."""
        spec, seasons = self.spec, self.spec.factors[1:]
        trend = ("stationary", "changing level", "changing slope")[min(spec.unit_roots, 2)]
        trend = (
            "drift"
            if spec.constant and spec.unit_roots
            else "changing level"
            if spec.title
            else trend
        )
        if any(factor.d for factor in seasons):
            return trend, "differenced"
        if any(isinstance(term, Wave) for term in spec.terms):
            return trend, "fixed pattern"
        return trend, "seasonal ARMA" if any(f.p + f.q for f in seasons) else "none"

    def as_fit(self, data: Data) -> tuple[Fit, Data]:
        """The nearest plain model and the data that this explains, for estimates and tests."""
        return estimate(Spec(constant=True), data), data

    def with_fit(self, change: Callable[[Fit, Data], Fit], data: Data) -> Self:
        """The member with its plain fit changed, if it stores one."""
        return self

    def shortest_window(self) -> int:
        """The fewest observed values that its source could estimate it on."""
        return 1
