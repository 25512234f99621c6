"""Run a task on every series of a long table: in batches through joblib, or by Dask partition."""

import contextlib
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm.auto import tqdm

from skarima_select.arrays import Integers
from skarima_select.ensemble import registry
from skarima_select.ensemble.models.base import ModelFamily
from skarima_select.ensemble.transforms.base import Detector
from skarima_select.exceptions import InputError, collect_warnings, warn
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.conversion import in_pandas
from skarima_select.inputs.pooling.panel_model import PanelRows
from skarima_select.inputs.pooling.sampling import sampled, sampled_share
from skarima_select.panel import absent_rows, long_table, partitions, pooling
from skarima_select.panel.long_table import Batch, Grouped, Keys
from skarima_select.panel.reading import Reader
from skarima_select.panel.shared_columns import SharedColumns, agreements, shared_columns
from skarima_select.panel.table_calendar import TableCalendar
from skarima_select.threads import one_core

# Small enough for the progress bar to move and for a lost worker to cost little.
_LARGEST_BATCH, _BATCHES_PER_JOB = 100, 8
_MANY_ABSENT = 0.1  # as a share of the rows that are given
TALLY, _LEFT_OUT = "tally", "left out {}"

Tables = dict[str, pd.DataFrame]
"""A task's results by name. Each table's index numbers the series. One is called "models"."""


class TableTask(Protocol):
    """The work to do on each series of a table: a forecast or a cross-validation."""

    @property
    def forecasts_ahead(self) -> bool:
        """Whether a series that is only in the future table is meant to get a forecast."""

    @property
    def pooled(self) -> list[Any]:
        """The task's forecasters that pool across series."""

    def with_panel_models(self, rows: PanelRows | None, length: int) -> Self:
        """Return the task with panel models fitted to `rows`, on a grid of `length` steps."""

    def run(self, past: Reader, future: Batch | None, keys: Keys) -> Tables:
        """Return the results for a batch, whose series are numbered from 0."""


class Attempt:
    """Records the warnings and any failure of the work on one series, so that others go on."""

    status, message = "ok", ""

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        """Run a block, and set `status` and `message` from its warnings or its exception."""
        with collect_warnings() as messages:
            try:
                yield
            except Exception as error:  # noqa: BLE001  # a forecaster may raise anything
                self.status, self.message = "failed", f"{type(error).__name__}: {error}"
            else:
                self.message = " ".join(dict.fromkeys(messages))


def joined_times(parts: list[pd.Index], past: Reader) -> Any:
    """Concatenate indexes into a column. Without any, return an empty one of the batch's type."""
    return (parts[0].append(parts[1:]) if parts else past.no_times).array


class RunContext(NamedTuple):
    """The task and the facts about the table that every batch needs."""

    task: TableTask
    keys: Keys
    calendar: TableCalendar
    registered: tuple[dict[str, ModelFamily], list[Detector]]
    """The ensemble's model families and detectors, which a worker process would otherwise lack."""
    shared: SharedColumns | None = None
    """The regressors that the series share. It is None unless absent rows need regressors."""


def _timed(table: pd.DataFrame, context: RunContext) -> pd.DataFrame:
    """Return the table without its ids, and with its time column parsed."""
    table, time_col = table.drop(columns=context.keys.ids), context.keys.time_col
    table[time_col] = context.calendar.read(table[time_col])
    return table


class BatchTables(NamedTuple):
    """The tables of one batch of series.

    They are wrapped because joblib would scatter a bare table on Dask, and lose it with its worker.
    """

    past: Batch
    future: Batch | None
    ids: pd.DataFrame
    stored: list[Any]


class Stored(NamedTuple):
    """What a task has kept of each of the series in a table of `ids`."""

    ids: pd.DataFrame
    items: list[Any]

    def aligned(self, ids: pd.DataFrame) -> list[Any]:
        """Return the item of each of some series, or None for one that has none."""
        if not len(self.ids):
            return [None] * len(ids)
        numbers = long_table.numbers_in(long_table.with_ids_of(self.ids, ids, list(ids)), self.ids)
        return [self.items[number] if number >= 0 else None for number in numbers]


def in_batches(
    function: Callable[..., Any],
    arguments_for: Callable[[int, int], tuple[Any, ...]],
    count: int,
    jobs: int | None,
    progress: bool,
) -> Iterator[tuple[int, Any]]:
    """Yield each batch's first series and result, given a function for a range's arguments."""
    size = min(_LARGEST_BATCH, math.ceil(count / (_BATCHES_PER_JOB * effective_n_jobs(jobs))))
    size = _LARGEST_BATCH if jobs == 1 and not progress else size
    starts = range(0, count, size)
    calls = (delayed(function)(*arguments_for(first, first + size)) for first in starts)
    streams = get_active_backend()[0].supports_return_generator
    parallel = Parallel(jobs, batch_size=1, return_as="generator" if streams else "list")
    with tqdm(total=count, unit="series", delay=2, disable=not progress) as bar:
        for first, result in zip(starts, parallel(calls), strict=True):
            yield first, result
            bar.update(min(size, count - first))


def stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Return tables one below the other. A column that only some have is 0 in the others."""
    parts = list(filter(len, parts)) or parts[:1]
    columns = list(dict.fromkeys(name for part in parts for name in part))
    return pd.concat([_with_columns(part, columns) for part in parts], ignore_index=True)


def _with_columns(table: pd.DataFrame, columns: list[Any]) -> pd.DataFrame:
    return table if list(table) == columns else table.reindex(columns=columns, fill_value=0.0)


def _run_batch(context: RunContext, work: BatchTables) -> Tables:
    past, future, ids, stored = work
    reader = Reader(past, ids, context.keys, context.calendar, future, context.shared, stored)
    with registry.installed(*context.registered), one_core():
        tables = context.task.run(reader, future, context.keys)
    left_out = {_LEFT_OUT.format(i): count for i, count in enumerate(reader.left_out.values())}
    return {**tables, TALLY: pd.DataFrame([reader.tally | left_out])}


def _grouped(context: RunContext, table: pd.DataFrame, codes: Integers, count: int) -> Grouped:
    """Return the data by series, refusing a table that zeros would fill beyond the limits."""
    past, calendar = Grouped.of(_timed(table, context), codes, count), context.calendar
    if calendar.fills_zeros:
        positions = calendar.positions(past.table[context.keys.time_col])
        firsts = np.full(count, calendar.length)
        np.minimum.at(firsts, codes[positions >= 0], positions[positions >= 0])
        calendar.check_filling(firsts, np.diff(past.starts), past.table.shape[1])
    return past


def _has_cold_starts(task: TableTask) -> bool:
    """Return whether the task can work on a series that has no past."""
    return task.forecasts_ahead and bool(task.pooled)


def run_table(
    context: RunContext,
    table: pd.DataFrame,
    future: Any,
    jobs: int | None,
    progress: bool,
    stored: Stored | None = None,
) -> Tables:
    """Run the task on a table in memory, and return results with the ids as first columns."""
    task, keys = context.task, context.keys
    rows = None if future is None else long_table.with_ids_of(table, future, keys.ids)
    named, unknown = table[keys.ids], 0
    if rows is not None and _has_cold_starts(task):
        named = pd.concat([part[keys.ids] for part in (table, rows) if len(part)])
    codes, ids = long_table.identify(named, keys.ids)
    past, ahead = _grouped(context, table, codes[: len(table)], len(ids)), None
    if rows is not None:
        numbers = long_table.numbers_in(rows, ids)
        if len(rows) and numbers.max() < 0:
            warn(f"No row of future has the {keys.ids} of a series in data. Check their types.")
        elif task.forecasts_ahead:
            unknown = len(rows.loc[numbers < 0, keys.ids].drop_duplicates())
        ahead = Grouped.of(_timed(rows, context), numbers, len(ids))
    kept = [] if stored is None else stored.aligned(ids)

    def batch(first: int, stop: int) -> tuple[Any, ...]:
        tables = past.batch(first, stop), ahead and ahead.batch(first, stop), ids[first:stop]
        return context, BatchTables(*tables, kept[first:stop])

    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for first, tables in in_batches(_run_batch, batch, len(ids), jobs, progress):
        for name, part in tables.items():
            parts[name].append(part.set_axis(first + part.index.astype(np.int64)))
    found = {name: pd.concat(list(filter(len, some)) or some[:1]) for name, some in parts.items()}
    found[TALLY]["unknown"] = unknown * (np.arange(len(found[TALLY])) == 0)
    for name, part in found.items():
        labels = [] if name == TALLY else [ids.iloc[part.index].reset_index(drop=True)]
        found[name] = pd.concat([*labels, part.reset_index(drop=True)], axis=1)
    return found


def _run_partition(context: RunContext, data: pd.DataFrame, future: Any) -> Tables:
    if not len(data) and not (
        _has_cold_starts(context.task) and future is not None and len(future)
    ):
        return {}
    return run_table(context, data, future, 1, False)


def _outline(tables: Tables) -> dict[str, tuple[int, pd.DataFrame]]:
    """Return the length and columns of each table, which is all that the Dask client needs."""
    return {name: (len(table), table[:0].copy()) for name, table in tables.items()}


def packed(value: Any) -> Any:
    """Return a value as one task, so that Dask neither looks inside it nor sends it many times."""
    import dask

    return dask.delayed([value], traverse=False)[0]


def _shared_columns(context: RunContext, data: Any) -> SharedColumns:
    """Return the regressors that the series share. On Dask, the workers find them."""
    keys, calendar = context.keys, context.calendar
    if not long_table.is_dask(data):
        return shared_columns([agreements(data, keys, calendar)], calendar.length)
    import dask

    facts = packed(keys), packed(calendar)
    parts = [dask.delayed(agreements)(part, *facts) for part in partitions.by_series(data, keys)]
    return dict(dask.delayed(shared_columns)(parts, calendar.length).compute())


def _fit_panel(context: RunContext, sample: pd.DataFrame, future: Any) -> RunContext:
    keys, calendar = context.keys, context.calendar
    if context.shared is None or not len(sample):
        rows = pooling.panel_rows(sample, keys, calendar)
    else:
        (codes, ids), ahead = long_table.identify(sample, keys.ids), None
        if future is not None:
            numbers = long_table.numbers_in(long_table.with_ids_of(sample, future, keys.ids), ids)
            ahead = Grouped.of(_timed(future, context), numbers, len(ids)).batch(0, len(ids))
        past = _grouped(context, sample, codes, len(ids)).batch(0, len(ids))
        reader = Reader(past, ids, keys, calendar, ahead, context.shared)
        rows = pooling.filled_panel_rows(reader, calendar)
    with one_core():
        return context._replace(task=context.task.with_panel_models(rows, calendar.length))


def with_panel_models(context: RunContext, data: Any, future: Any) -> RunContext:
    """Fit panel models to a sample of series, picked by value. On Dask, a worker does so."""
    keys, calendar = context.keys, context.calendar
    sizes = calendar.length, len(keys.regressors(data))
    future = None if context.shared is None else future  # Only absent rows need it.
    pooling.require_groupings(context.task.pooled, data)
    if not long_table.is_dask(data):
        codes, named = long_table.identify(data, keys.ids)
        if (share := sampled_share(len(named), *sizes)) < 1:
            data = data[sampled(pooling.hashes_of(data, keys, calendar), share)[codes]]
        return _fit_panel(context, data, future)
    import dask

    share = sampled_share(partitions.count_series(data, keys), *sizes)
    pairs, choice = partitions.paired(data, future, keys), None
    if share < 1:
        facts = packed(keys), packed(calendar)
        hashes = [dask.delayed(pooling.hashes_of)(past, *facts) for past, _ in pairs]
        choice = dask.delayed(partitions.sampled_in_each)(hashes, share)
    sample = partitions.gathered(pairs, choice, keys)
    return dask.delayed(_fit_panel)(packed(context), *sample).compute()


def as_dask(parts: Sequence[Any], persist: bool = True) -> dict[str, Any]:
    """Return Dask tables by name, from delayed `Tables` of which some may be empty."""
    import dask
    import dask.dataframe as dd
    from dask.dataframe.utils import clear_known_categories

    parts = dask.persist(*parts) if persist else parts
    outlines = dask.compute(*map(dask.delayed(_outline), parts))
    filled = [(outline, part) for outline, part in zip(outlines, parts, strict=True) if outline]
    tables = {}
    for name in filled[0][0] if filled else ():
        found = [(*outline[name], part) for outline, part in filled]
        found = [one for one in found if one[0]] or found[:1]
        columns = list(dict.fromkeys(column for _, empty, _ in found for column in empty))
        pieces = [dask.delayed(_with_columns)(part[name], packed(columns)) for *_, part in found]
        meta = clear_known_categories(_with_columns(found[0][1], columns))
        tables[name] = dd.from_delayed(pieces, meta=meta, verify_meta=False)
    return tables


def _run_dask(context: RunContext, data: Any, future: Any) -> dict[str, Any]:
    """Bring each series into one partition and run it there. The results stay with the workers."""
    import dask

    facts, pairs = packed(context), partitions.paired(data, future, context.keys)
    if not (tables := as_dask([dask.delayed(_run_partition)(facts, *pair) for pair in pairs])):
        raise InputError("data has no rows. Give every row a series.")
    return tables


def report(models: Any, tally: Any, keys: Keys, regressors: list[Any], table: str) -> None:
    """Warn once each of failures, series without a past, possible zeros, and unusable columns."""
    on_dask, failed = long_table.is_dask(models), models[models["status"] != "ok"]
    totals = tally.sum().compute() if on_dask else tally.sum()
    rows, absent, zeros, unknown = totals[["rows", "absent", "zeros", "unknown"]]
    counts = ((name, totals.get(_LEFT_OUT.format(i), 0)) for i, name in enumerate(regressors))
    if lost := [f"{name!r} is left out of {count:,} series" for name, count in counts if count]:
        warn(
            f'{", ".join(lost)}: too many values are unknown on the rows that absent="zero" adds; '
            f"see {table}. {absent_rows.REMEDY}"
        )
    if absent > _MANY_ABSENT * rows and not zeros:
        warn(
            f"data has no zeros, and its series skip {absent:,} times beside their {rows:,} rows. "
            'Those are taken as missing values. If they mean no sales, give absent="zero".'
        )
    if unknown:
        warn(
            f"future has {unknown:,} series without rows in data, which get no forecast. "
            "RegARIMAEnsemble(pool=True) forecasts them from the others."
        )
    if len(failed):
        first = (failed.head(1, npartitions=-1) if on_dask else failed[:1]).to_dict("records")[0]
        bad, total = (len(table[keys.ids].drop_duplicates()) for table in (failed, models))
        name = ", ".join(repr(first[column]) for column in keys.ids)
        warn(
            f"{bad} of {total} series failed; see {table}. The first is {name}: {first['message']}"
        )


class RunOptions(NamedTuple):
    """The arguments that say how to read a table and run a task on it."""

    freq: Any
    absent: Any
    n_jobs: Any
    progress: bool


def _longest_series(data: Any, keys: Keys) -> int:
    rows = data.groupby(keys.ids, observed=True, dropna=False).size().max()
    return int(rows.compute() if long_table.is_dask(data) else rows)


def checked(data: Any, future: Any, keys: Keys) -> tuple[Any, Any]:
    """Return both tables in Dask if the data are, and otherwise in pandas."""
    read = partitions.checked if long_table.is_dask(data) else long_table.to_pandas
    data = read(data, "data", keys.named(True))
    return data, None if future is None else read(future, "future", keys.named(False))


def times_of(table: Any, keys: Keys) -> pd.Index:
    """Return a table's distinct times, as it spells them."""
    times = table[keys.time_col].drop_duplicates()
    return pd.Index(in_pandas(times.compute()) if long_table.is_dask(table) else times)


def calendar_of(data: Any, keys: Keys, options: RunOptions) -> TableCalendar:
    """Return the calendar that a table's times show."""
    longest = functools.partial(_longest_series, data, keys)
    return TableCalendar.of(times_of(data, keys), options.freq, options.absent, longest)


def with_shared_columns(context: RunContext, data: Any) -> RunContext:
    """Return the context with the regressors that the series share, if absent rows need them."""
    if not context.calendar.fills_zeros or not (regressors := context.keys.regressors(data)):
        return context
    tidy.tidy_X(pd.DataFrame(columns=regressors))  # It refuses a name that is given twice.
    return context._replace(shared=_shared_columns(context, data))


def run(
    task: TableTask, data: Any, future: Any, keys: Keys, options: RunOptions
) -> tuple[dict[str, Any], Any]:
    """Return the task's tables, in pandas or Dask, and the task with any panel models."""
    jobs, (data, future) = arguments.jobs(options.n_jobs), checked(data, future, keys)
    context = RunContext(task, keys, calendar_of(data, keys, options), registry.registered())
    context = with_shared_columns(context, data)
    context = with_panel_models(context, data, future) if task.pooled else context
    if long_table.is_dask(data):
        tables = _run_dask(context, data, future)
    else:
        tables = run_table(context, data, future, jobs, options.progress)
    report(tables["models"], tables.pop(TALLY), keys, keys.regressors(data), "models")
    return tables, context.task


def polars_schema(data: Any, keys: Keys) -> dict[Any, Any] | None:
    """Return the types of a polars table's ids and times, or None for any other table."""
    if not long_table.is_polars(data):
        return None
    given = data.collect_schema()
    schema = {name: given[name] for _, name in keys.named(False) if name in given}
    return {"cutoff": schema.get(keys.time_col)} | schema


def like_data(tables: dict[str, Any], data: Any, keys: Keys) -> dict[str, Any]:
    """Return the tables in polars if the data were in polars, and otherwise as they are."""
    if (schema := polars_schema(data, keys)) is None:
        return tables
    return {name: long_table.to_polars(table, schema) for name, table in tables.items()}
