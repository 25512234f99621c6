"""The normal and discrete pieces that a forecast distribution is a mixture of."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.special import ndtr, ndtri

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.boxcox import Scale

UPPER_SCORE = 1.96
"""The standard normal's 97.5% point."""


class Normal(NamedTuple):
    """A piece of a mixture, with the weight `share`, that is normal on some scale of y."""

    share: float
    means: Vector
    deviations: Vector
    scale: Any = Scale()
    """A `Scale` or, once a transform has been inverted, perhaps a `MappedScale`."""

    @property
    def medians(self) -> Vector:
        """The median at each position, in the units of y."""
        return self.scale.inverse(self.means)


class Atoms(NamedTuple):
    """A discrete piece of a mixture, on rising `values`, with a row of `masses` per position."""

    share: float
    values: Vector
    masses: Matrix

    def quantile(self, level: float) -> Vector:
        """Return the least value whose cumulative mass reaches the level; NaN if the masses are."""
        below = (np.cumsum(self.masses, axis=1) < level - 1e-12).sum(axis=1)
        return np.where(np.isnan(self.masses[:, 0]), np.nan, self.values.take(below, mode="clip"))

    def at_levels(self, levels: Matrix) -> Matrix:
        """Return the quantiles at rows of levels, which have a column for each position."""
        steps = zip(np.cumsum(self.masses, axis=1), levels.T, strict=True)
        return self.values.take([np.searchsorted(below, at) for below, at in steps], mode="clip").T

    @property
    def medians(self) -> Vector:
        """The median at each position, in the units of y."""
        return self.quantile(0.5)

    @property
    def means(self) -> Vector:
        """The mean at each position, in the units of y."""
        return self.masses @ self.values

    def moved(self, places: Matrix, grid: Vector) -> "Atoms":
        """Move each mass to its place, splitting it between the values of the grid on each side."""
        lower, over = np.divmod(np.interp(np.nan_to_num(places), grid, np.arange(len(grid))), 1.0)
        found, rows = np.zeros((len(places), len(grid) + 1)), np.arange(len(places))[:, None]
        np.add.at(found, (rows, lower.astype(int)), (1 - over) * self.masses)
        np.add.at(found, (rows, lower.astype(int) + 1), over * self.masses)
        return Atoms(self.share, grid, found[:, :-1] + 0 * self.masses[:, :1])


def merged(pieces: Sequence[Atoms], *further: float) -> Atoms:
    """Return the mixture of discrete pieces as one, on their values and any further ones."""
    values = np.unique(np.concatenate([further, *(piece.values for piece in pieces)]))
    masses = np.zeros((len(pieces[0].masses), len(values)))
    for piece in pieces:
        at = np.searchsorted(values, piece.values)
        if not np.diff(at).all():  # a ceiling has made some values equal
            np.add.at(masses.T, at, piece.share * piece.masses.T)
        else:
            masses[:, at if len(at) < len(values) else slice(None)] += piece.share * piece.masses
    return Atoms(1.0, values, masses)


Piece = Normal | Atoms
Pieces = Sequence[Piece]
"""One member's forecast distribution, with the likeliest piece first."""
Adjustment = Callable[[Any], Pieces]
"""A step that a piece goes through after the member has made it, such as a transform's inverse."""


def adjusted(pieces: Pieces, adjustments: Sequence[Adjustment]) -> Pieces:
    """Return the pieces after each adjustment in turn."""
    for adjust in adjustments:
        pieces = [new for piece in pieces for new in adjust(piece)]
    return pieces


def _moved_paths(
    paths: Matrix, old: Atoms, adjustments: Sequence[Adjustment], rng: np.random.Generator
) -> Matrix:
    """Move discrete paths so that each value keeps its rank, with ties broken at random."""
    if (new := cast(list[Atoms], adjusted([old], adjustments)))[0] is old:
        return paths
    at = np.arange(paths.shape[1]), np.searchsorted(old.values[:-1], paths)
    levels = np.cumsum(old.masses, axis=1)[at] - rng.random(paths.shape) * old.masses[at]
    return merged(new).at_levels(levels)


def adjusted_paths(
    paths: Matrix, pieces: Pieces, adjustments: Sequence[Adjustment], rng: np.random.Generator
) -> Matrix:
    """Move and stretch a member's paths, each to one of its adjusted pieces, drawn by share."""
    if isinstance(old := pieces[0], Atoms):
        return _moved_paths(paths, merged(cast(list[Atoms], pieces)), adjustments, rng)
    new = cast(list[Normal], adjusted(pieces, adjustments))
    shares, means, deviations = map(np.array, zip(*(piece[:3] for piece in new), strict=True))
    z = old.scale.forward(paths if old.scale.power is None else np.maximum(paths, 1e-300))
    if (old.scale.power or 0) > 0 and (floored := paths <= 0).any():
        # A root cuts off its lower tail at y = 0, and an adjustment may lift that tail again.
        levels = ndtr((z - old.means) / old.deviations) * rng.random((len(paths), 1))
        z = np.where(floored, old.means + old.deviations * ndtri(np.maximum(levels, 1e-300)), z)
    drawn = rng.choice(len(new), len(paths), p=shares / shares.sum())
    z = means[drawn] + (z - old.means) / old.deviations * deviations[drawn]
    for i, piece in enumerate(new):
        z[drawn == i] = piece.scale.inverse(z[drawn == i])
    return np.asarray(z)
