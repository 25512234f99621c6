"""Hierarchical regression coefficients: the panel's, plus each group's, plus the series' own.

Each level is shrunk towards zero. They are estimated from short-run changes, so that levels and
trends do not confound them.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.pooling.design import PanelDesign, fitted_by, mean_of

_ROUNDS, _HUBER, _SHORT_CYCLE = 12, 2.0, 12
_FIRST_SHARE, _LEAST_VARIANCE = 0.01, 1e-7


class Moments(NamedTuple):
    """The cross-products of each series' columns with each other and with y, over its variance."""

    gram: Matrix
    cross: Matrix

    def residual_products(self, beta: Matrix) -> Matrix:
        """Return the cross-products of the columns with the residuals from some coefficients."""
        return np.asarray(self.cross - np.einsum("nij,nj->ni", self.gram, beta))

    def posterior(self, mean: Matrix, variance: Vector) -> Matrix:
        """Return each series' posterior mean coefficients, given a normal prior."""
        precision, products = self.gram + np.diag(1 / variance), self.residual_products(mean)
        return np.asarray(mean + np.linalg.solve(precision, products[..., None])[..., 0])


class Changes(NamedTuple):
    """y and the columns, less their running means. Both are 0 where they are not `known`."""

    y: Matrix
    columns: Matrix
    known: Matrix

    @classmethod
    def of(cls, z: Matrix, columns: Matrix, design: PanelDesign) -> "Changes":
        """Subtract the running means, after differencing away any short season."""
        table = np.concatenate([columns[:, : z.shape[1]], z[..., None]], axis=2)
        if 0 < design.cycle <= _SHORT_CYCLE:
            table = table[:, design.cycle :] - table[:, : -design.cycle]
        known, width = ~np.isnan(table[..., -1:]), 3 * design.week or 9
        table = np.where(known, table, 0.0)
        sums, counts = (
            uniform_filter1d(v, width, axis=1, mode="constant") for v in (table, 1.0 * known)
        )
        table = (table - sums / np.maximum(counts, 1e-9)) * known
        return cls(table[..., -1], table[..., :-1], known[..., 0])

    def errors(self, beta: Matrix) -> Matrix:
        """Return the absolute residuals from each series' coefficients, with NaN where unknown."""
        return np.where(self.known, np.abs(self.y - fitted_by(self.columns, beta)), np.nan)

    def moments(self, beta: Matrix, noise: float) -> Moments:
        """Return the cross-products with Huber's weights.

        In each series' sigma, the panel's `noise` counts as two errors and sets a floor.
        """
        errors, counts = self.errors(beta), self.known.sum(axis=1)
        mean_error = (counts * mean_of(errors) + 2 * noise) / (counts + 2)
        sigma = 1.25 * np.maximum(mean_error, noise / 4)[:, None]
        weights = np.minimum(_HUBER * sigma / (np.nan_to_num(errors) + 1e-300), 1.0) / sigma**2
        weighted = (self.columns * weights[..., None]).transpose(0, 2, 1)
        return Moments(weighted @ self.columns, (weighted @ self.y[..., None])[..., 0])


class GroupLevel(NamedTuple):
    """The `values` that each group adds, with their posterior and prior variances."""

    values: Matrix
    errors: Matrix
    variance: Vector

    def of_groups(self, codes: Integers) -> Matrix:
        """Return what each of some groups adds. An unseen group, with the code -1, adds nothing."""
        return np.asarray(self.values[codes] * (codes >= 0)[:, None])


class Coefficients(NamedTuple):
    """The panel's level and then each grouping's, and the variance of a series' own part."""

    levels: tuple[GroupLevel, ...]
    own: Vector

    def shared(self, codes: Integers) -> Matrix:
        """Return the prior means for series in some groups. `codes` has a column for each level."""
        each = [level.of_groups(own) for level, own in zip(self.levels, codes.T, strict=True)]
        return np.sum(each, axis=0)


def by_group(values: Matrix, codes: Integers) -> Matrix:
    """Sum the rows of each group. Every group has some, and -1 is none."""
    order = np.argsort(codes, kind="stable")[np.count_nonzero(codes < 0) :]
    return np.add.reduceat(values[order], np.flatnonzero(np.diff(codes[order], prepend=-1)))


def _variance(values: Matrix, freedom: Matrix) -> Vector:
    """Return MacKay's update of a prior variance, shrunk by half a degree of freedom."""
    squares = (values**2).sum(axis=0) + _LEAST_VARIANCE
    return np.asarray(squares / (freedom.sum(axis=0) + 0.5) + _LEAST_VARIANCE)


def fit_coefficients(moments: Moments, codes: Integers, largest: float = 1.0) -> Coefficients:
    """Estimate the levels in turn, each with the series' own parts integrated out.

    `largest` is the prior variance of the panel's coefficients.
    """
    (gram, cross), size = moments, moments.cross.shape[1]
    own = np.full(size, _FIRST_SHARE * largest)
    zeros = [np.zeros((count + 1, size)) for count in codes.max(axis=0)]
    levels = [GroupLevel(zero, zero, own) for zero in zeros]
    levels[0] = levels[0]._replace(variance=np.full(size, largest))
    augmented = np.concatenate([gram, cross[..., None]], axis=2)
    for _ in range(_ROUNDS):
        both = np.linalg.solve(np.eye(size) + gram * own, augmented)
        reduced = Moments(both[..., :-1], both[..., -1])
        for i, (level, groups) in enumerate(zip(levels, codes.T, strict=True)):
            covariance = np.linalg.inv(by_group(reduced.gram, groups) + np.diag(1 / level.variance))
            products = reduced.residual_products(Coefficients(tuple(levels), own).shared(codes))
            step = by_group(products, groups) - level.values / level.variance
            values = level.values + np.einsum("gij,gj->gi", covariance, step)
            errors = np.einsum("gii->gi", covariance)
            if i:  # what all groups have in common is the panel's
                levels[0] = levels[0]._replace(values=levels[0].values + values.mean(axis=0))
                values = values - values.mean(axis=0)
            variance = _variance(values, 1 - errors / level.variance) if i else level.variance
            levels[i] = GroupLevel(values, errors.copy(), variance)
        products = reduced.residual_products(Coefficients(tuple(levels), own).shared(codes))
        own = _variance(own * products, own * np.einsum("nii->ni", reduced.gram))
    return Coefficients(tuple(levels), own)
