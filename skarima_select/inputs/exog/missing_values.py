"""Stand in for the values that a column of X lacks, and say how uncertain that is."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.exceptions import warn
from skarima_select.inputs.exog.columns import UNSEEN, Columns, SourceColumn

# Rows are left out if a guess would add this share to the variance of y's errors there,
_HARM = 0.25
# but only while so many of them are left.
_KEPT = 0.4


class Guess(NamedTuple):
    """A column with its blanks filled, and the standard deviation of each value.

    A flag or a category is `discrete`: its errors are not normal, but any of its other values.
    """

    values: Vector
    deviations: Vector
    discrete: Vector | None = None

    @classmethod
    def of(cls, column: Vector, source: SourceColumn) -> "Guess":
        """Numbers follow an AR(1) between their neighbours. Others take their commonest value."""
        known = ~is_blank(column, source)
        seen, steps = np.flatnonzero(known), np.arange(len(column))
        values, after = column[seen], np.searchsorted(seen, steps)
        left, right = np.maximum(after - 1, 0), np.minimum(after, len(seen) - 1)
        size = float(np.abs(values).max()) or 1.0
        spread = size * float((values / size).std())
        memory = 1 - np.mean((np.diff(values) / spread) ** 2) / 2 if spread else 0.0
        memory = min(max(float(memory), 0.0), 0.999)
        distinct, counts = np.unique(values, return_counts=True)
        if source.past_only:  # no later value may show in it
            return cls(np.where(known, column, values[left]), np.where(known, 0.0, spread), values)
        if source.levels is not None or len(distinct) < 3:
            inside = (memory > 0.5) & (values[left] == values[right])
            filled = np.where(inside, values[left], distinct[np.argmax(counts)])
            return cls(np.where(known, column, filled), np.where(known, 0.0, spread), values)
        a = np.where(after > 0, memory ** np.abs(steps - seen[left]), 0.0) * ~known
        b = np.where(after < len(seen), memory ** np.abs(seen[right] - steps), 0.0) * ~known
        centre, both = values.mean(), 1 - (a * b) ** 2
        pull = a * (1 - b**2) * (values[left] - centre) + b * (1 - a**2) * (values[right] - centre)
        deviations = spread * np.sqrt((1 - a**2) * (1 - b**2) / both) * ~known
        return cls(np.where(known, column, centre + pull / both), deviations)

    def draws(self, rows: Integers, count: int, rng: np.random.Generator) -> Matrix:
        """What the column may really have been at some rows, with a row for each draw."""
        if self.discrete is None:
            return self.values[rows] + self.deviations[rows] * rng.normal(size=(count, len(rows)))
        drawn = rng.choice(self.discrete, (count, len(rows)))
        return np.where(self.deviations[rows] > 0, drawn, self.values[rows])

    def misleads(self, y: Vector, blank: Mask) -> bool:
        """Whether y follows the column so closely that the rows with blanks are better left out."""
        observed = ~np.isnan(y)
        usable = observed & ~blank
        if usable.sum() < max(_KEPT * observed.sum(), 10):
            return False
        x, z = (np.diff(v[usable]) / (np.ptp(v[usable]) or 1.0) for v in (self.values, y))
        if not x.any():
            return False
        slope = x @ z / (x @ x)
        noise = np.mean((z - slope * x) ** 2) / 2
        doubt = np.mean((self.deviations[observed & blank] / np.ptp(self.values[usable])) ** 2)
        return bool(slope**2 * (x @ x) > 16 * noise and slope**2 * doubt > _HARM * noise)


def is_blank(column: Vector, source: SourceColumn) -> Mask:
    """A category that fit never saw is as good as blank."""
    return np.isnan(column) | ((column == UNSEEN) & (source.levels is not None))


def count_blanks(column: Vector, rows: Integers, source: SourceColumn, first: str) -> str:
    """Name a column's blanks at some rows, for a warning."""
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
    """X with the blanks in some rows filled and, if there were any, the rows to leave out."""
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
        guess, filled = Guess.of(column, source), blank if source.past_only else holes
        X[filled, number] = guess.values[filled]
        if not len(holes):
            continue
        note = count_blanks(column, holes, source, label(holes[0]))
        if lags == {0} and guess.misleads(y, blank):
            hidden += holes.tolist()
            notes.append(f"{note}, and y follows it so closely that those rows are left out")
        else:
            notes.append(f"{note}, filled from its other values")
    if notes:
        warn(f"In X, {'; '.join(notes)}.")
    return X, hidden if notes else None
