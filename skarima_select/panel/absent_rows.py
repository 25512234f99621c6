"""Give the regressors values on the rows that `absent="zero"` adds.

A table of sales shows a regressor only when there was a sale, so its values are missing not at
random. Any fixed stand-in, such as 0, would mark the rows without a sale and give away the target,
and leaving those rows out would leave out the zeros. So a value comes from the future table, or
from a column that the series share. A few that remain unknown are copied from earlier rows. A
column with many is held at one value, in the future too, so that no model can use it.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Mask
from skarima_select.inputs.exog import kinds
from skarima_select.inputs.index.timeline import Timeline
from skarima_select.panel.shared_columns import SharedColumn, SharedColumns, donors

# The shares of a series' rows that may be guessed. Guesses dilute a real effect by up to twice
# their share, but by less in a shared column, whose donors are the times with the fewest sales.
_MOST_GUESSED, _MOST_GUESSED_IF_SHARED = 0.2, 0.5
_FEWEST_CYCLES = 4  # without a sale at some time of the season, for that to count as a closure

REMEDY = "Give the values at those times in future, or add the rows to data with a target of 0."


class PlacedRows(NamedTuple):
    """Some rows of one series' regressors, at distinct `positions` on the table's grid."""

    X: pd.DataFrame
    positions: Integers


class FilledColumn(NamedTuple):
    """A regressor at every position, and how many of its values were `unknown`.

    If it is `held`, all its values are the same, and its future values must be too.
    """

    values: pd.Series
    unknown: int
    held: bool
    varies: bool
    """Whether the known values differ. If not, nothing was lost by filling in the rest."""


def _open_times(positions: Integers, span: Integers, timeline: Timeline) -> Mask:
    """Return a mask of the `span` without the times of a season that never have a row."""
    is_open = np.ones(len(span), dtype=bool)
    for period in timeline.seasons():
        if period % 1 == 0 and len(span) >= _FEWEST_CYCLES * period:
            is_open &= np.isin(span % int(period), positions % int(period))
    return is_open


def _stated(own: pd.Series, planned: pd.Series) -> Mask:
    """Return where the future table states a value. A blank does if it may mean "no event"."""
    own, given = kinds.standard(own), ~kinds.blanks(planned)
    return given | (not kinds.has_number_dtype(own) or own.hasnans or bool((own == 1).all()))


def _filled_column(
    name: Hashable,
    own: PlacedRows,
    planned: PlacedRows | None,
    shared: SharedColumn | None,
    span: Integers,
    is_open: Mask,
) -> FilledColumn:
    # `sources` points each position at a row of the pieces, which are later joined end to end.
    pieces, sources = [own.X[name]], np.full(len(span), -1)
    if planned is not None and name in planned.X:
        rows = np.flatnonzero(_stated(pieces[0], planned.X[name]))
        sources[planned.positions[rows] - span[0]] = len(pieces[0]) + rows
        pieces.append(planned.X[name])
    sources[own.positions - span[0]] = np.arange(len(own.positions))
    unknown, most = sources < 0, _MOST_GUESSED
    if unknown.any() and shared is not None and shared.holds_for(own.positions):
        sources[unknown] = sum(map(len, pieces)) + np.flatnonzero(unknown)
        pieces.append(shared.values.iloc[span])
        unknown, most = unknown & ~shared.known[span], _MOST_GUESSED_IF_SHARED
    elif unknown.any():
        sources[unknown] = sources[donors(span[unknown], span[~unknown]) - span[0]]
    values = kinds.joined(pieces).iloc[sources]
    if not unknown.any():
        return FilledColumn(values, 0, False, True)
    codes, held = kinds.value_codes(values)[~unknown], bool(unknown[is_open].mean() > most)
    if held:
        first = np.flatnonzero(~unknown)[np.argmax(codes >= 0)]
        values = values.iloc[np.full(len(span), first)]
    return FilledColumn(values, int(unknown.sum()), held, bool(np.ptp(codes) > 0))


def fill_regressors(
    own: PlacedRows,
    planned: PlacedRows | None,
    shared: SharedColumns,
    span: Integers,
    timeline: Timeline,
) -> dict[Hashable, FilledColumn]:
    """Return each of a series' regressors at the consecutive positions in `span`.

    `own` holds its rows in the data, and `planned` any in the future table, all within the span.
    Nothing is remembered between calls. To add new rows, call it with the old and the new ones.
    """
    is_open = _open_times(own.positions, span, timeline)
    return {
        name: _filled_column(name, own, planned, shared.get(name), span, is_open) for name in own.X
    }


def with_held_values(
    later: pd.DataFrame | None, columns: dict[Hashable, FilledColumn]
) -> tuple[pd.DataFrame | None, list[Hashable]]:
    """Return a series' future rows with each held column at its one value.

    The second result names the held columns that are known to vary, in the past or the future.
    """
    lost: list[Hashable] = []
    for name, column in columns.items():
        if not column.held:
            continue
        varies = column.varies
        if later is not None and name in later:
            codes = kinds.value_codes(kinds.joined([column.values.iloc[:1], later[name]]))
            varies, later = varies or bool(np.ptp(codes)), later.copy()
            later[name] = column.values.iloc[np.zeros(len(later), dtype=np.int64)].array
        lost += [name] * varies
    return later, lost


def explain(columns: dict[Hashable, FilledColumn], lost: list[Any]) -> str:
    """Return a message about a series' unknown values, or an empty string if none matters."""
    notes = [
        f"{name!r} is unknown on {column.unknown:,} of {len(column.values):,} rows, "
        + ("so it is left out" if column.held else "where earlier values stand in")
        for name, column in columns.items()
        if name in lost or (column.unknown and column.varies)
    ]
    return f'With absent="zero", {"; ".join(notes)}. {REMEDY}' if notes else ""
