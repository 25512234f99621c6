"""The design matrix of the ridge members: blocks for trend, seasons, holidays and regressors."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.ensemble.models.ridge.penalties import UNPENALISED
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import RIDGE
from skarima_select.model.spec import Data
from skarima_select.regressors.bases import (
    Block,
    Dummies,
    Flags,
    Harmonics,
    Hinges,
    Input,
    Level,
    Pattern,
    Rows,
    Trend,
    pattern_blocks,
    write_blocks,
)
from skarima_select.regressors.holidays import EVENT, IN_LIEU, NAMED, NAMED_AROUND, SHAPE, WEEKEND
from skarima_select.selection.peaks import find_peaks
from skarima_select.selection.space import Space

# Harmonics share a penalty within each band, so that a smooth season can lose its sharp ones.
_SHORT_BANDS = ((1, 4), (5, 24))
_LONG_BANDS = ((1, 1), (2, 3), (4, 6), (7, 13), (14, 26))
_FEWEST_KNOTS, _MOST_KNOTS = 3, 7


class RidgeDesign(NamedTuple):
    """A design matrix, with a spare last column for y, and each column's block and group."""

    blocks: tuple[Block, ...]
    matrix: Matrix
    block: Integers
    group: Integers
    """The columns in a group share a penalty."""

    def where(self, test: Callable[[Block], bool]) -> Mask:
        """Return a mask of the columns whose blocks pass a test."""
        return np.array([test(block) for block in self.blocks], dtype=bool)[self.block]

    def using(self, regressors: set[int]) -> Mask:
        """Return a mask of the columns that are made from any of some columns of X."""
        return self.where(lambda block: not regressors.isdisjoint(block.columns))


def is_event(block: Block) -> bool:
    """Return whether a block is for rare times, such as holidays or outliers."""
    return isinstance(block.basis, Dummies | Flags)


def is_slow(block: Block) -> bool:
    """Return whether a block takes more than a short window to estimate."""
    return isinstance(block.basis, Trend | Harmonics) or is_event(block)


def _weekend(seasons: Seasons, y: Vector, start: int) -> Pattern:
    """Find the weekend in the data: the two days in a row that are least like the rest.

    A day begins at the daily low, so that a late night belongs to the evening before.
    """
    seen = np.flatnonzero(~np.isnan(y))[-26 * seasons.week :]
    phase, days = (seen + start) % seasons.week, seasons.week // seasons.short
    values = np.clip(y[seen], *np.quantile(y[seen], [0.01, 0.99]))
    values = (values - values.mean()) / (np.ptp(values) or 1.0)
    sums, counts = (np.bincount(phase, weights, seasons.week) for weights in (values, None))
    week = sums / np.maximum(counts, 1)
    low = int(np.argmin(week.reshape(days, -1).mean(axis=0).round(9)))
    profiles = np.roll(week, -low).reshape(days, -1)
    unusual = profiles - np.median(profiles, axis=0)
    first = int(np.argmax((unusual * np.roll(unusual, -1, axis=0)).sum(axis=1).round(9)))
    return Pattern(seasons.short, days=days, offset=low + first * seasons.short)


def _seasons(seasons: Seasons, weekend: Pattern | None) -> Iterator[Block]:
    for first, last in _SHORT_BANDS:
        if 2 * first <= seasons.short:
            yield Block(Level(), Pattern(seasons.short, first, last))
    if weekend is not None:
        yield Block(Level(), Pattern(seasons.week, 1, weekend.days - 1))
        yield Block(Level(), replace(weekend, last=12))
        yield Block(Level(), replace(weekend, each=True))
        yield Block(Level(), replace(weekend, each=True, first=1, last=4))
    for period in seasons.long:
        for first, last in _LONG_BANDS[: 3 if seasons.week else None]:
            if 2 * first < period:
                yield Block(Harmonics(period, first, min(last, int((period - 0.01) / 2))))
        if seasons.short:
            yield Block(Harmonics(period, 1, 2), Pattern(seasons.short, 1, 4))


def _holidays(space: Space, seasons: Seasons) -> Iterator[Block]:
    """Yield blocks for what holidays share, how each differs, and how they reshape the day."""
    for role, columns in space.holidays.items():
        if role == SHAPE:
            continue
        own = role in (NAMED, NAMED_AROUND, IN_LIEU, EVENT)
        bases = [(Flags(columns), 2 if own else 12 if role == WEEKEND else 4)]
        bases += [(Flags(columns, True), 12)] if role == NAMED else []
        bases += [(Flags(columns, True), 2)] if role == IN_LIEU else []
        for basis, harmonics in bases:
            yield Block(basis)
            if seasons.week or (seasons.short and basis.common):
                yield Block(basis, Pattern(seasons.short, 1, harmonics))


def _shapes(line: Input, rows: Rows, seen: Mask, knots: int) -> list[Hinges]:
    hinges = Hinges.of(line, line.at(rows)[seen, 0], knots)
    return [hinges] if hinges.knots else []


def _varying(
    line: Input,
    curves: list[Hinges],
    seasons: Seasons,
    weekend: Pattern | None,
    rows: Rows,
    seen: Mask,
) -> Iterator[tuple[str, Block]]:
    """Yield named blocks for an effect that varies with the season or, within a day, lingers."""
    yield "by time", Block(line, Pattern(seasons.short, 1, 4))
    if weekend is None:
        return
    yield "by weekend", Block(line, replace(weekend, last=1))
    if not curves:
        yield "a day later", Block(replace(line, delay=seasons.short))
    for curve in curves:
        yield "curve by time", Block(curve, Pattern(seasons.short, 1, 2))
        for half_life in seasons.short / 12, seasons.short:
            average = replace(line, half_life=half_life)
            yield f"average over {half_life}", Block(average)
            for bend in _shapes(average, rows, seen, _FEWEST_KNOTS):
                yield f"average over {half_life}", Block(bend)


def build_design(
    space: Space, data: Data, seasons: Seasons, rows: Rows, varying: Sequence[int]
) -> RidgeDesign:
    """Build the design over a window. The effects of the `varying` columns may be seasonal."""
    y = data.y[rows.start : rows.stop]
    seen = ~np.isnan(y)
    weekend = _weekend(seasons, y, rows.start) if seasons.week else None
    periods = tuple(p for p in (seasons.short, seasons.week, *seasons.long) if p)
    peaks = find_peaks(data.window(rows.start, rows.stop), periods, space) if seasons.long else ()
    if seasons.short > 2 * _SHORT_BANDS[-1][1]:  # Its harmonics are too few for a spike.
        recent = data.window(max(rows.start, rows.stop - seasons.recent), rows.stop)
        peaks += find_peaks(recent, (seasons.short,), space)
    keyed: list[tuple[Hashable, Block]] = [(None, Block(Level()))]
    keyed += [(None, Block(Dummies(space.terms)))] if space.terms else []
    others = [
        Block(Trend(rows.stop, len(y))),
        *_seasons(seasons, weekend),
        *_holidays(space, seasons),
        *(Block(Dummies((peak,))) for peak in peaks),
        *pattern_blocks(space.patterns),
    ]
    keyed += [(block, block) for block in others]
    owners = {column: group for group in space.groups for column in group}
    knots = int(np.clip(seen.sum() // RIDGE.rows_per_knot, _FEWEST_KNOTS, _MOST_KNOTS))
    curved = len(space.regressors) <= RIDGE.max_curved_regressors
    for column in space.regressors:
        values, owner = data.X[rows.start : rows.stop, column][seen], owners.get(column, column)
        size = np.abs(values).max()
        if np.ptp(values) <= 1e-12 * size:
            continue
        line = Input(column, float(values.mean()), float(size * (values / size).std()))
        free = column not in space.signs  # Only a straight effect is sure to keep one sign.
        curves = _shapes(line, rows, seen, knots) if curved and free else []
        keyed.append(((owner, "line") if column in owners else None, Block(line)))
        keyed += [((owner, "curve"), Block(curve)) for curve in curves]
        if seasons.short and column in varying and free:
            more = _varying(line, curves, seasons, weekend, rows, seen)
            keyed += [((owner, name), block) for name, block in more]
    keys, blocks = zip(*keyed, strict=True)
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys), UNPENALISED)}
    matrix, block = write_blocks(blocks, rows)
    return RidgeDesign(blocks, matrix, block, np.array([numbers[key] for key in keys])[block])
