"""Find the regressors that all of a table's series share, such as a calendar of promotions.

Agreement at one time proves little: series that each have rare promotions of their own agree on
most days that there is none. So a column is shared only if the series also agree at the times at
which one of them departs from the usual value.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Mask
from skarima_select.inputs.exog import kinds
from skarima_select.panel import long_table
from skarima_select.panel.long_table import Keys
from skarima_select.panel.table_calendar import TableCalendar

_MOST_DISPUTED = 0.1  # as a share of the times with an unusual value; it allows for a few slips
_FEWEST_CONFIRMATIONS = 3  # rows that repeat an unusual value of another series
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def donors(wanted: Integers, known: Integers) -> Integers:
    """Return a `known` position to copy to each `wanted` one, as in a sequential hot deck.

    A position k steps after the last known one takes one of the last k known. The copies are thus
    spread as the known values are, which keeps them from marking the rows without a sale, and a
    long gap does not hang on one value. The choice depends on the positions alone.
    """
    last = np.searchsorted(known, wanted) - 1
    steps = np.abs(wanted - known[np.maximum(last, 0)])
    back = (wanted * _GOLDEN_RATIO % 1 * steps).astype(np.int64)
    return np.asarray(
        known[np.where(last < 0, back % len(known), last - back % (last + 1).clip(1))]
    )


class Agreement(NamedTuple):
    """One of a column's `values` at some `positions`, with the number of series that have a row."""

    positions: Integers
    values: pd.Series
    counts: Integers
    unanimous: Mask

    @classmethod
    def of(cls, parts: list["Agreement"]) -> "Agreement":
        """Merge parts that come from different series or times, into one entry for each time."""
        values = kinds.joined([part.values for part in parts])
        every = np.concatenate([part.positions for part in parts])
        positions, firsts, at = np.unique(every, return_index=True, return_inverse=True)
        codes = kinds.value_codes(values)
        differs = (codes != codes[firsts][at]) | ~np.concatenate([p.unanimous for p in parts])
        counts = np.bincount(at, np.concatenate([part.counts for part in parts])).astype(np.int64)
        return cls(positions, values.iloc[firsts], counts, np.bincount(at, differs) == 0)


class SharedColumn(NamedTuple):
    """A shared regressor at every position of the table. Values that are not `known` are guesses.

    At a `disputed` time the series differ. At a `confirmed` one, several agree. An `unusual` time
    is one at which some series has another value than the commonest.
    """

    values: pd.Series
    known: Mask
    disputed: Mask
    confirmed: Mask
    unusual: Mask

    @classmethod
    def of(cls, agreement: Agreement, length: int) -> "SharedColumn | None":
        """Return the column on a grid of `length` steps, or None unless the series share it."""
        at, values, counts, unanimous = agreement
        if not unanimous.any():
            return None
        codes = pd.factorize(np.where(unanimous, kinds.value_codes(values), -2))[0]
        unusual = codes != np.argmax(np.bincount(codes[unanimous]))
        if (counts - 1)[unusual & unanimous].sum() < _FEWEST_CONFIRMATIONS:
            return None
        if np.mean(~unanimous[unusual & (counts > 1)]) > _MOST_DISPUTED:
            return None
        masks = np.zeros((4, length), dtype=bool)
        masks[:, at] = unanimous, ~unanimous, unanimous & (counts > 1), unusual
        # A time at which no series sold is most like those at which only one did.
        sources, unknown, lone = np.arange(length), np.flatnonzero(~masks[0]), at[counts == 1]
        sources[unknown] = donors(unknown, lone if 2 * len(lone) > len(unknown) else at[unanimous])
        return cls(values.iloc[np.searchsorted(at, sources)], *masks)

    def holds_for(self, positions: Integers) -> bool:
        """Return whether a series with rows at these positions is seen to follow the others."""
        few = self.disputed[positions].sum() <= _MOST_DISPUTED * self.unusual[positions].sum()
        return bool(few and self.confirmed[positions].any())


Agreements = dict[Hashable, Agreement]
SharedColumns = dict[Hashable, SharedColumn]


def agreements(table: pd.DataFrame, keys: Keys, calendar: TableCalendar) -> Agreements:
    """Return how the series agree on each regressor, without the rows that repeat a time."""
    if not len(table):
        return {}
    positions = calendar.positions(calendar.read(table[keys.time_col]))
    cells = pd.Index(long_table.identify(table, keys.ids)[0] * calendar.length + positions)
    rows = np.flatnonzero(positions >= 0)
    rows = rows[~cells[rows].duplicated(keep=False)]
    ones = np.ones(len(rows), dtype=np.int64)
    return {
        name: Agreement.of([Agreement(positions[rows], table[name].iloc[rows], ones, ones > 0)])
        for name in (keys.regressors(table) if len(rows) else ())
    }


def shared_columns(parts: list[Agreements], length: int) -> SharedColumns:
    """Return the shared regressors, given the `agreements` of each part of a table."""
    parts = [part for part in parts if part]
    found = {
        name: SharedColumn.of(Agreement.of([part[name] for part in parts]), length)
        for name in (parts[0] if parts else ())
    }
    return {name: column for name, column in found.items() if column is not None}
