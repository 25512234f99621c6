"""Impute the missing values in a column of X, with the uncertainty of each."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.exceptions import warn
from skarima_select.inputs.exog.columns import UNSEEN, Columns, SourceColumn

# Rows are left out if imputing would add this share to the variance of y's errors there.
_MOST_ADDED_VARIANCE = 0.25
# No rows are left out unless at least this share of the observations would remain.
_LEAST_KEPT = 0.4


class Imputation(NamedTuple):
    """A column with its blanks imputed, and the standard deviation of each value.

    For a flag, a category or a past-only column, `discrete` holds the observed values. Draws are
    then taken from those, and not from a normal distribution.
    """

    values: Vector
    deviations: Vector
    discrete: Vector | None = None

    @classmethod
    def of(cls, column: Vector, source: SourceColumn) -> "Imputation":
        """Return the column with its blanks imputed.

        Numbers get the mean of an AR(1), conditional on their neighbours. Flags and categories get
        their commonest value or, if they are persistent, the value that both neighbours share. A
        past-only column carries its last value forward.
        """
        known = ~is_blank(column, source)
        seen, steps = np.flatnonzero(known), np.arange(len(column))
        values, after = column[seen], np.searchsorted(seen, steps)
        left, right = np.maximum(after - 1, 0), np.minimum(after, len(seen) - 1)
        size = float(np.abs(values).max()) or 1.0
        spread = size * float((values / size).std())
        rho = 1 - np.mean((np.diff(values) / spread) ** 2) / 2 if spread else 0.0
        rho = min(max(float(rho), 0.0), 0.999)
        distinct, counts = np.unique(values, return_counts=True)
        if source.past_only:  # later values must not leak into earlier rows
            return cls(np.where(known, column, values[left]), np.where(known, 0.0, spread), values)
        if source.levels is not None or len(distinct) < 3:
            inside = (rho > 0.5) & (values[left] == values[right])
            filled = np.where(inside, values[left], distinct[np.argmax(counts)])
            return cls(np.where(known, column, filled), np.where(known, 0.0, spread), values)
        a = np.where(after > 0, rho ** np.abs(steps - seen[left]), 0.0) * ~known
        b = np.where(after < len(seen), rho ** np.abs(seen[right] - steps), 0.0) * ~known
        centre, both = values.mean(), 1 - (a * b) ** 2
        pull = a * (1 - b**2) * (values[left] - centre) + b * (1 - a**2) * (values[right] - centre)
        deviations = spread * np.sqrt((1 - a**2) * (1 - b**2) / both) * ~known
        return cls(np.where(known, column, centre + pull / both), deviations)

    def draws(self, rows: Integers, count: int, rng: np.random.Generator) -> Matrix:
        """Return random draws of the column's true values at the `rows`, one draw to a row."""
        if self.discrete is None:
            return self.values[rows] + self.deviations[rows] * rng.normal(size=(count, len(rows)))
        drawn = rng.choice(self.discrete, (count, len(rows)))
        return np.where(self.deviations[rows] > 0, drawn, self.values[rows])

    def distorts_fit(self, y: Vector, blank: Mask) -> bool:
        """Return whether y follows the column so closely that imputed rows are better left out."""
        observed = ~np.isnan(y)
        usable = observed & ~blank
        if usable.sum() < max(_LEAST_KEPT * observed.sum(), 10):
            return False
        x, z = (np.diff(v[usable]) / (np.ptp(v[usable]) or 1.0) for v in (self.values, y))
        if not x.any():
            return False
        slope = x @ z / (x @ x)
        noise = np.mean((z - slope * x) ** 2) / 2
        variance = np.mean((self.deviations[observed & blank] / np.ptp(self.values[usable])) ** 2)
        significant = slope**2 * (x @ x) > 16 * noise
        return bool(significant and slope**2 * variance > _MOST_ADDED_VARIANCE * noise)


def is_blank(column: Vector, source: SourceColumn) -> Mask:
    """Return a mask of the missing values. A category that fit never saw counts as missing."""
    return np.isnan(column) | ((column == UNSEEN) & (source.levels is not None))


def count_blanks(column: Vector, rows: Integers, source: SourceColumn, first: str) -> str:
    """Return a phrase for a warning that counts a column's blanks and unseen levels."""
    unseen = int(np.count_nonzero(~np.isnan(column[rows])))
    counts = {"blank": len(rows) - unseen, "unseen level": unseen}
    parts = (f"{count} {kind}{'s' * (count > 1)}" for kind, count in counts.items() if count)
    return f"{source.name!r} has {' and '.join(parts)}, first at {first}"


def fill_past(
    y: Vector,
    X: Matrix,
    columns: Columns,
    rows: Integers,
    features: Iterable[int],
    label: Callable[[int], str],
) -> tuple[Matrix, list[int] | None]:
    """Return X with the blanks in the `rows` imputed, and the rows to leave out of the fit.

    The second result is None if there was no blank to warn of.
    """
    X, hidden, notes = X.copy(), [], []
    used = [columns.features[number] for number in columns.given(features)]
    for number, source in enumerate(columns.sources):
        if not (blank := is_blank(X[:, number], source)).any():
            continue
        column, lags = X[:, number].copy(), {f.lag for f in used if f.source == number}
        X[blank, number] = np.nan
        if not lags or blank.all():
            continue
        holes = rows[blank[rows] & (~np.isnan(y[rows]) | (lags != {0}))]
        guess, filled = Imputation.of(column, source), blank if source.past_only else holes
        X[filled, number] = guess.values[filled]
        if not len(holes):
            continue
        note = count_blanks(column, holes, source, label(holes[0]))
        if lags == {0} and guess.distorts_fit(y, blank):
            hidden += holes.tolist()
            notes.append(f"{note}, and y follows it so closely that those rows are left out")
        else:
            notes.append(f"{note}, filled from its other values")
    if notes:
        warn(f"In X, {'; '.join(notes)}.")
    return X, hidden if notes else None
