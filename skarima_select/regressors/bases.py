"""The blocks of columns from which curved and seasonal effects are built.

A block is a basis, such as a regressor or its hinges, times a pattern that repeats each day
or week. So its effect can be worked out without writing its columns.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.linear import divide_series
from skarima_select.regressors.terms import Calendar, Term, Wave, waves, write_terms

# An exponential average forgets all but a millionth of its start in this many half-lives.
_HALF_LIVES = 20
# With fewer values for each knot, the curve could swing far between them.
_VALUES_A_KNOT = 5


class Rows(NamedTuple):
    """The positions `start` to `stop`, with X and the calendar of the whole series.

    Models that are run on the same rows can share the bases that have been `written` for them.
    """

    X: Matrix
    calendar: Calendar | None
    start: int
    stop: int
    written: dict["Basis", Matrix] | None = None

    @property
    def positions(self) -> Integers:
        """Each row's position."""
        return np.arange(self.start, self.stop)


@dataclass(frozen=True)
class Level:
    """A column of ones."""

    def at(self, rows: Rows) -> Matrix:
        """Return the column of ones at the rows."""
        return np.ones((rows.stop - rows.start, 1))


@dataclass(frozen=True)
class Trend:
    """A line that rises by one in `length` steps, and is zero at `origin`."""

    origin: int
    length: int

    def at(self, rows: Rows) -> Matrix:
        """Return the line at the rows, as one column."""
        return ((rows.positions - self.origin) / self.length)[:, None]


@dataclass(frozen=True)
class Harmonics:
    """The Fourier columns of a period, from the `first` harmonic to the `last`."""

    period: float
    first: int
    last: int

    def at(self, rows: Rows) -> Matrix:
        """Return a cosine and a sine column for each harmonic at the rows."""
        turn = np.exp(2j * np.pi * (rows.positions % self.period) / self.period)
        powers = np.repeat(turn[:, None], self.last - self.first + 1, axis=1)
        powers[:, 0] **= self.first
        return np.cumprod(powers, axis=1).view(float)


@dataclass(frozen=True)
class Dummies:
    """A column for each of some terms, such as seasonal dummies or outliers."""

    terms: tuple[Term, ...]

    def at(self, rows: Rows) -> Matrix:
        """Return each term's column at the rows."""
        columns = np.empty((len(self.terms), rows.stop - rows.start))
        write_terms(self.terms, rows.start, rows.calendar, columns)
        return columns.T


@dataclass(frozen=True)
class Input:
    """A standardised column of X, perhaps `delay` steps earlier or exponentially averaged.

    Where X has no value, its last one stands in.
    """

    column: int
    centre: float
    scale: float
    delay: int = 0
    half_life: float = 0.0

    def at(self, rows: Rows) -> Matrix:
        """Return the input at the rows, as one column."""
        first = rows.start - self.delay - int(_HALF_LIVES * self.half_life)
        at = np.clip(np.arange(first, rows.stop - self.delay), 0, len(rows.X) - 1)
        values = (rows.X[at, self.column] - self.centre) / self.scale
        if (missing := np.isnan(values)).any():
            latest = np.maximum.accumulate(np.where(missing, 0, np.arange(len(values))))
            values = np.nan_to_num(values[latest])
        if self.half_life:
            kept = 0.5 ** (1 / self.half_life)
            values = divide_series((1 - kept) * values, np.array([1.0, -kept]))
        return values[len(values) - (rows.stop - rows.start) :, None]


@dataclass(frozen=True)
class Hinges:
    """A linear spline basis: an input's excess over each knot, less that excess's best line.

    They are flat beyond `low` and `high`, where the effect goes on with the slope of its best line.
    """

    source: Input
    low: float
    high: float
    knots: tuple[float, ...]
    intercepts: tuple[float, ...]
    slopes: tuple[float, ...]

    @classmethod
    def of(cls, source: Input, values: Vector, count: int) -> "Hinges":
        """Put the knots at quantiles of the values between the extremes, closer in the tails."""
        low, high = float(values.min()), float(values.max())
        inner = values[(low < values) & (values < high)]
        count, inner = min(count, len(inner) // _VALUES_A_KNOT), np.sort(inner)
        levels = np.sin(np.pi / 2 * np.arange(1, count + 1) / (count + 1)) ** 2
        # Counted from both ends, so that the column's sign does not matter.
        ranks = (levels[: (count + 1) // 2] * (len(inner) - 1) + 1e-9).astype(int)
        lower, upper = inner[ranks], inner[len(inner) - 1 - ranks]
        if count % 2:
            lower[-1] = upper[-1] = (lower[-1] + upper[-1]) / 2
        knots = np.unique([lower, upper])
        excess, centred = np.maximum(values[:, None] - knots, 0), values - values.mean()
        slopes = centred @ excess / max(centred @ centred, 1e-300)
        intercepts = excess.mean(axis=0) - slopes * values.mean()
        return cls(source, low, high, *(tuple(v.tolist()) for v in (knots, intercepts, slopes)))

    def at(self, rows: Rows) -> Matrix:
        """Return a column for each knot at the rows."""
        values = np.clip(self.source.at(rows), self.low, self.high)
        return np.maximum(values - self.knots, 0) - self.intercepts - values * self.slopes


@dataclass(frozen=True)
class Flags:
    """Holiday columns of X as they are or, for their `common` effect, summed."""

    columns: tuple[int, ...]
    common: bool = False

    def at(self, rows: Rows) -> Matrix:
        """Return the holiday columns at the rows, or one that marks any of them."""
        values = rows.X[rows.start : rows.stop, self.columns]
        return np.minimum(values.sum(axis=1, keepdims=True), 1.0) if self.common else values


Basis: TypeAlias = Level | Trend | Harmonics | Dummies | Input | Hinges | Flags


@dataclass(frozen=True)
class Pattern:
    """Harmonics `first` to `last` of a day of `period` steps, where harmonic 0 is a constant.

    In a week of several `days`, they are multiplied by a contrast for the weekend, or by one
    for `each` day. The weekend is the two days from position `offset`.
    """

    period: int = 1
    first: int = 0
    last: int = 0
    days: int = 1
    offset: int = 0
    each: bool = False


@functools.lru_cache(maxsize=128)
def _table(pattern: Pattern) -> Matrix:
    """Return the pattern's columns over one cycle."""
    positions = np.arange(pattern.period * pattern.days)
    shapes = [w.at(positions) for w in waves(pattern.period, pattern.last, max(pattern.first, 1))]
    columns = np.column_stack([np.ones(len(positions))] * (pattern.first == 0) + shapes)
    if pattern.days == 1:
        return columns
    day = (positions - pattern.offset) // pattern.period % pattern.days
    flags = day[:, None] == np.arange(pattern.days) if pattern.each else day[:, None] < 2
    contrasts = flags - flags.mean(axis=0)
    return (contrasts[:, :, None] * columns[:, None]).reshape(len(positions), -1)


@dataclass(frozen=True)
class Block:
    """The product of each of a basis's columns with each of a pattern's."""

    basis: Basis
    pattern: Pattern = Pattern()

    @property
    def columns(self) -> tuple[int, ...]:
        """The columns of X whose effect this is part of."""
        if isinstance(self.basis, Flags):
            return self.basis.columns
        source = self.basis.source if isinstance(self.basis, Hinges) else self.basis
        return (source.column,) if isinstance(source, Input) else ()


def pattern_blocks(terms: Sequence[Term]) -> list[Block]:
    """Return a block for each term, except that a cycle's harmonics are grouped in octaves."""
    groups: dict[object, list[Term]] = {}
    for term in terms:
        key = (term.period, term.harmonic.bit_length()) if isinstance(term, Wave) else term
        groups.setdefault(key, []).append(term)
    return [Block(Dummies(tuple(group))) for group in groups.values()]


def _factors(blocks: Sequence[Block], rows: Rows) -> Iterator[tuple[Matrix, Matrix]]:
    """Yield each block's basis at the rows, and its pattern's table."""
    written = {} if rows.written is None else rows.written
    for block in blocks:
        if (basis := written.get(block.basis)) is None:
            basis = written[block.basis] = block.basis.at(rows)
        yield basis, _table(block.pattern)


def write_blocks(blocks: Sequence[Block], rows: Rows) -> tuple[Matrix, Integers]:
    """Return the blocks' columns with a spare one at the end, and the block of each column."""
    pairs, positions = list(_factors(blocks, rows)), rows.positions
    widths = [basis.shape[1] * table.shape[1] for basis, table in pairs]
    matrix, at = np.empty((len(positions), sum(widths) + 1)), 0
    for (basis, table), width in zip(pairs, widths, strict=True):
        part = matrix[:, at : at + width].reshape(len(positions), -1, table.shape[1])
        np.multiply(basis[:, :, None], table[positions % len(table), None], out=part)
        at += width
    return matrix, np.repeat(np.arange(len(blocks)), widths)


def block_effects(blocks: Sequence[Block], beta: Vector, rows: Rows) -> Iterator[Vector]:
    """Yield what each block adds to y, given the coefficients in the order of `write_blocks`."""
    at, positions = 0, rows.positions
    for basis, table in _factors(blocks, rows):
        width = basis.shape[1] * table.shape[1]
        profiles = table @ beta[at : at + width].reshape(-1, table.shape[1]).T
        if len(table) == 1:
            yield basis @ profiles[0]
        else:
            yield np.einsum("ta,ta->t", basis, profiles[positions % len(table)])
        at += width
