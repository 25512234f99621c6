"""A panel's rows and models, in shards: one in memory, or one for each of Dask's partitions."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers
from skarima_select.ensemble import registry
from skarima_select.exceptions import InputError
from skarima_select.inputs import tidy
from skarima_select.inputs.exog import kinds
from skarima_select.inputs.index import snapping
from skarima_select.inputs.index.timeline import show
from skarima_select.panel import long_table, running
from skarima_select.panel.catalogue.refitting import RECORD, Record
from skarima_select.panel.long_table import Batch, Grouped, Keys
from skarima_select.panel.running import RunContext, Tables
from skarima_select.panel.table_calendar import TableCalendar
from skarima_select.threads import one_core

_LONGEST_JUMP = 10  # times the number of new times, unless the panel is longer than that
_WEEK = 7  # So many steps without a row are never refused.


class Shard(NamedTuple):
    """Some whole series: their rows, their `plan`, and an id and a record for each.

    The `plan` has the rows of `future` at past times, which only `absent="zero"` needs.
    """

    rows: pd.DataFrame
    plan: pd.DataFrame | None
    ids: pd.DataFrame
    records: list[Record]

    def only(self, series: pd.DataFrame) -> "Shard":
        """Return the shard with those of its series that a table of ids lists, and no rows."""
        if not len(self.ids):
            return self
        listed = long_table.with_ids_of(self.ids, series, list(self.ids))
        numbers = np.unique(long_table.numbers_in(listed, self.ids))
        numbers = numbers[numbers >= 0]
        ids = self.ids.iloc[numbers].reset_index(drop=True)
        return Shard(self.rows[:0], None, ids, [self.records[number] for number in numbers])


def rows_of(table: pd.DataFrame, ids: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a table that belong to the series in a table of ids."""
    return table[long_table.numbers_in(long_table.with_ids_of(ids, table, list(ids)), ids) >= 0]


def joined(parts: list[Shard]) -> Shard:
    """Return one shard with the series of several."""
    rows, plan, ids = (
        [one for one in tables if one is not None] for tables in list(zip(*parts, strict=True))[:3]
    )
    records = [record for part in parts for record in part.records]
    return Shard(
        running.stacked(rows),
        running.stacked(plan) if plan else None,
        running.stacked(ids),
        records,
    )


def extended(calendar: TableCalendar, distinct: pd.Index) -> tuple[TableCalendar, int]:
    """Return the calendar that also covers an update's times, and how far its end has moved."""
    if (timeline := calendar.timeline) is None or not len(distinct):
        return calendar, 0
    if distinct.hasnans:
        raise InputError("data has a row without a time. Give it one, or drop the row.")
    given = pd.Index(calendar._replace(snaps=False).read(pd.Series(distinct)))
    times = pd.Index(calendar._replace(snaps=True).read(pd.Series(distinct)))
    if moved := not times.equals(given):
        snapping.warn_of_moves({"data": (given, times)})
    positions, on_grid = timeline.locate(tidy.tidy_index(times, "data"), "data")
    if not on_grid.all():
        raise InputError(
            f"data has the time {show(times[np.argmin(on_grid)])}, which is not on the panel's "
            f"grid ({timeline.label(0)}, {timeline.label(1)}, ...). Correct it, or fit afresh."
        )
    first, stop = min(int(positions.min()), 0), max(int(positions.max()) + 1, calendar.length)
    if stop - first - calendar.length > max(_LONGEST_JUMP * len(times), calendar.length):
        far = times[np.argmax(np.abs(positions))]
        raise InputError(
            f"data has the time {show(far)}, far from the panel's {timeline.label(0)} to "
            f"{timeline.label(calendar.length - 1)}. Correct it, or fit afresh."
        )
    longer = calendar._replace(timeline=timeline.starting_at(first), length=stop - first)
    return longer._replace(snaps=calendar.snaps or moved), stop - calendar.length


def refuse_jump(calendar: TableCalendar, known: pd.Index, given: pd.Index) -> None:
    """Refuse new times that leave a far longer gap than the panel has had, as a mistyped one does.

    It would move the origin for good. Unless absent rows are zeros, an update may begin late.
    """
    old, new = (np.unique(calendar.positions(calendar.read(pd.Series(t)))) for t in (known, given))
    new = new[new > old[-1]]
    new = np.append(old[-1], new) if calendar.fills_zeros else new
    gaps, timeline = np.diff(new), calendar.timeline
    if timeline and gaps.max(initial=0) > max(2 * np.diff(old[old >= 0]).max(initial=1), _WEEK):
        first, last = map(timeline.label, new[np.argmax(gaps) :][:2])
        raise InputError(
            f"data has the time {last}, and no series has a row between {first} and then. Correct "
            f"it or, if it is right, add a row for each time between, with "
            f"{'0' if calendar.fills_zeros else 'a blank'} as the target."
        )


def _with_times(table: pd.DataFrame, keys: Keys, calendar: TableCalendar) -> pd.DataFrame:
    """Return a copy of a table whose times on the grid are spelt as the calendar spells them."""
    table = table.reset_index(drop=True).copy()
    table[keys.time_col] = calendar.read(table[keys.time_col])
    if calendar.timeline is not None and len(table):
        positions = calendar.positions(table[keys.time_col])
        if positions.min() >= 0:
            table[keys.time_col] = calendar.timeline.labels(positions).array
    return table


def fixed_values(rows: pd.DataFrame, keys: Keys, name: Any) -> pd.DataFrame | None:
    """Return each series' ids with its value of a column, or None if that varies in some series.

    A label, such as a category, may have been changed. Its latest value then counts.
    """
    given = rows.loc[~kinds.blanks(rows[name]), [*keys.ids, keys.time_col, name]]
    pairs = given.drop(columns=keys.time_col).drop_duplicates()
    if not pairs.duplicated(keys.ids).any():
        return pairs
    spans = given.groupby([*keys.ids, name], observed=True)[keys.time_col].agg(["min", "max"])
    spans = spans.reset_index().sort_values([*keys.ids, "min"])
    returns = spans.duplicated(keys.ids) & (spans["min"] < spans["max"].shift())
    if returns.any() or kinds.has_number_dtype(kinds.standard(given[name])):
        return None
    return spans.drop_duplicates(keys.ids, keep="last")[[*keys.ids, name]]


def _with_ids_like(old: pd.DataFrame, new: pd.DataFrame, ids: list[Any]) -> pd.DataFrame:
    """Return the new rows with their ids spelt as the old are, and refuse numbers among text."""
    new = long_table.with_ids_of(old, new, ids)
    for name in (name for name in ids if old[name].dtype != new[name].dtype):
        example = old[name].iloc[0]
        for item in new[name].dropna().unique():
            if isinstance(item, str) != isinstance(example, str):
                raise InputError(
                    f"data has the new {name!r} {show(item)}, of type {type(item).__name__}, but "
                    f"the panel's have type {type(example).__name__}, as {show(example)} does. "
                    "Convert the column, for instance with read_csv's dtype."
                )
    return new


def looked_up(pairs: pd.DataFrame, table: pd.DataFrame, keys: Keys) -> Any:
    """Return the value in `pairs` for each row's series, or a blank if it has none."""
    at = long_table.numbers_in(table, pairs[keys.ids]) if len(pairs) else np.full(len(table), -1)
    return pairs.iloc[:, -1].reset_index(drop=True).reindex(at).array


def _joined(old: pd.DataFrame | None, new: pd.DataFrame, keys: Keys) -> pd.DataFrame:
    """Return both tables' rows. A new one replaces any old ones, unless its target is blank."""
    if old is None or not len(old) or not len(new):
        return new if old is None or len(new) else old
    new, cell = _with_ids_like(old, new, keys.ids), [*keys.ids, keys.time_col]
    near = np.flatnonzero(old[keys.time_col].isin(new[keys.time_col].unique()))
    if len(near):
        known, given = (
            pd.MultiIndex.from_frame(t[cell].astype(object)) for t in (old.iloc[near], new)
        )
        if keys.target_col in new:
            idle = given.isin(known) & kinds.blanks(new[keys.target_col])
            new, given = new[~idle], given[~idle]
        old = old.drop(index=old.index[near[known.isin(given)]])
    for name in [name for name in old if name not in new]:
        pairs = fixed_values(old, keys, name)
        if pairs is None and keys.target_col in old:
            raise InputError(f"data has no column {name!r}, which the panel has. Add it.")
        new = new.copy()
        new[name] = np.nan if pairs is None else looked_up(pairs, new, keys)
    return pd.DataFrame({name: kinds.joined([old[name], new[name]]) for name in old})


def merged(shard: Shard | None, data: pd.DataFrame, future: Any, context: RunContext) -> Shard:
    """Return a shard with further rows and plans. Its records are not yet up to date."""
    keys, calendar = context.keys, context.calendar
    shard = shard or Shard(data[:0], None, data[keys.ids][:0], [])
    plan = shard.plan
    if future is not None and calendar.fills_zeros:
        past = future[calendar.positions(calendar.read(future[keys.time_col])) >= 0]
        past = _with_times(past.drop(columns=keys.target_col, errors="ignore"), keys, calendar)
        plan = _joined(plan, past, keys) if len(past) else plan
    return shard._replace(
        rows=_joined(shard.rows, _with_times(data, keys, calendar), keys), plan=plan
    )


def renewed(
    shard: Shard, context: RunContext, jobs: int | None = 1, progress: bool = False
) -> tuple[Shard, Tables]:
    """Return the shard with its records up to date, and its tables of models and of counts."""
    if not len(shard.rows):
        return shard, {}
    stored = running.Stored(shard.ids, shard.records)
    tables = running.run_table(context, shard.rows, shard.plan, jobs, progress, stored)
    records = tables["models"].pop(RECORD).tolist()
    return shard._replace(ids=tables["models"][context.keys.ids], records=records), tables


class Part(NamedTuple):
    """A batch of series to forecast. One without a record is only in the future table."""

    ids: pd.DataFrame
    records: list[Record | None]
    future: Batch | None
    groups: pd.DataFrame
    """The columns that totals are taken by."""

    def later(self, i: int) -> pd.DataFrame | None:
        """Return the future rows of series i."""
        return None if self.future is None else self.future.table.iloc[self.future.rows(i)]


Work = Callable[[Part], Any]


def _on_part(work: Work, registered: Any, part: Part) -> Any:
    with registry.installed(*registered), one_core():
        return work(part)


def _groups(
    shard: Shard, ids: pd.DataFrame, future: Any, keys: Keys, by: list[Any]
) -> pd.DataFrame:
    """Return each series' values of the columns in `by`."""
    groups = pd.DataFrame(index=ids.index)
    for name in by:
        if name in ids:
            groups[name] = ids[name]
            continue
        if (pairs := fixed_values(shard.rows, keys, name)) is None:
            raise InputError(
                f"by has {name!r}, which changes within a series. Name a fixed column."
            )
        if len(ids) > len(shard.ids) and name in future:
            pairs = pd.concat([pairs, future[[*keys.ids, name]]]).drop_duplicates(keys.ids)
        groups[name] = looked_up(pairs, ids, keys)
    return groups


def _in_order(groups: pd.DataFrame) -> Integers:
    """Return an order of the series in which those of a group come together."""
    codes = [pd.factorize(column)[0] for _, column in groups.items()]
    return np.lexsort([np.arange(len(groups)), *codes])


def each_part(
    shard: Shard,
    future: Any,
    context: RunContext,
    work: Work,
    by: list[Any],
    jobs: int | None = 1,
    progress: bool = False,
) -> Iterator[Any]:
    """Yield the work's result for each batch of a shard's series, group after group."""
    keys, ids, ahead = context.keys, shard.ids, None
    records: list[Record | None] = list(shard.records)
    if future is not None:
        future = long_table.with_ids_of(ids, future, keys.ids).copy()
        future[keys.time_col] = context.calendar.read(future[keys.time_col])
        if context.task.pooled:
            known = (
                long_table.numbers_in(future, ids) >= 0 if len(ids) else np.zeros(len(future), bool)
            )
            if len(unknown := future.loc[~known, keys.ids].drop_duplicates()):
                ids = pd.concat([ids, unknown] if len(ids) else [unknown], ignore_index=True)
                records += [None] * len(unknown)
    if not len(ids):
        return
    groups = _groups(shard, ids, future, keys, by)
    order = _in_order(groups)
    ids, groups = (table.iloc[order].reset_index(drop=True) for table in (ids, groups))
    if future is not None:
        rows = future.drop(columns=keys.ids).set_index(keys.time_col)
        ahead = Grouped.of(rows, long_table.numbers_in(future, ids), len(ids))

    def call(first: int, stop: int) -> tuple[Any, ...]:
        own = [records[number] for number in order[first:stop]]
        part = Part(ids[first:stop], own, ahead and ahead.batch(first, stop), groups[first:stop])
        return work, context.registered, part

    yield from (found for _, found in running.in_batches(_on_part, call, len(ids), jobs, progress))
