"""The residuals of y from its known structure, in which further patterns are looked for."""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model.spec import Data
from skarima_select.regressors.holidays import EVENT, NAMED
from skarima_select.regressors.terms import waves, write_terms
from skarima_select.selection.space import Space

_LONG_HARMONICS = 3
_ROWS_A_COLUMN = 5


class Screen(NamedTuple):
    """Residuals at consecutive `positions`, in units of the range of y, and NaN where y is."""

    positions: Integers
    values: Vector

    @classmethod
    def of(cls, space: Space, data: Data, most: int) -> "Screen | None":
        """Regress y on a trend, the seasons, the regressors and the patterns found so far.

        At most the latest `most` rows are used, without leading or trailing zeros. The result is
        None if they are too few, or if the regression leaves no residual.
        """
        sold = np.flatnonzero(np.abs(data.y) > 0)
        if not len(sold):
            return None
        positions = np.arange(max(sold[0], sold[-1] + 1 - most), sold[-1] + 1)
        seen = positions[~np.isnan(data.y[positions])]
        z = data.y[seen]
        z = np.log(z) if z.min() > 0 else np.sqrt(z) if z.min() == 0 else z
        if len(z) < 2 * _ROWS_A_COLUMN or not np.ptp(z):
            return None
        table = np.vstack([_known(space, data, positions)[:, seen - positions[0]], z])
        table = (table - table[:, :1]) / (np.ptp(table, axis=1, keepdims=True) + 1e-300)
        table -= table.mean(axis=1, keepdims=True)
        for period in (int(p) for p in space.periods if p % 1 == 0 and 2 * p <= len(seen)):
            phases = seen % period
            counts = np.maximum(np.bincount(phases), 1)
            for row in table:
                row -= (np.bincount(phases, row) / counts)[phases]
        products = table @ table.T + 1e-9 * np.eye(len(table))
        values = np.full(len(positions), np.nan)
        beta = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
        values[seen - positions[0]] = left = table[-1] - beta @ table[:-1]
        return cls(positions, values) if left @ left > 1e-12 * len(left) else None

    def off_holidays(self, space: Space, data: Data) -> Vector:
        """Return the residuals, with NaN on holidays and events."""
        flags = [*space.holidays.get(NAMED, ()), *space.holidays.get(EVENT, ())]
        if not flags:
            return self.values
        return np.where(data.X[self.positions[:, None], flags].any(axis=1), np.nan, self.values)


def _known(space: Space, data: Data, positions: Integers) -> Matrix:
    """Return a row for the trend, each term and, if y is long enough, each regressor."""
    uneven = [p for p in space.periods if p % 1 and p < len(positions)]
    terms = [*space.patterns, *(w for period in uneven for w in waves(period, _LONG_HARMONICS))]
    roomy = _ROWS_A_COLUMN * len(space.regressors) < len(positions)
    columns, first = list(space.regressors) if roomy else [], 1 + len(terms)
    rows = np.empty((first + len(columns), len(positions)))
    rows[0] = positions
    if terms:
        write_terms(terms, int(positions[0]), data.calendar, rows[1:first])
    if columns:
        rows[first:] = np.nan_to_num(data.X[positions[:, None], columns].T)
    return rows


def running_mean(values: Vector, width: int) -> Vector:
    """Return the centred moving average over `width` values, ignoring NaN."""
    known, box = ~np.isnan(values), np.ones(min(width, len(values)))
    sums = np.convolve(np.where(known, values, 0.0), box, "same")
    return np.asarray(sums / np.maximum(np.convolve(known, box, "same"), 1))
