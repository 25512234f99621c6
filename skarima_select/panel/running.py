"""Run a task on every series of a long table: in batches through joblib, or by Dask partition."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm.auto import tqdm

from skarima_select.estimators.base.threads import one_core
from skarima_select.exceptions import InputError, collect_warnings, warn
from skarima_select.inputs import arguments, tidy
from skarima_select.panel import long_table
from skarima_select.panel.long_table import Batch, Grouped

# Small enough for the progress bar to move and for a lost worker to cost little.
_LARGEST_BATCH, _BATCHES_PER_JOB = 100, 8

Tables = dict[str, pd.DataFrame]
"""A task's results by name. Each table's index numbers the series. One is called "models"."""


class Keys(NamedTuple):
    """The columns of the id, the time and the target."""

    id_col: Any
    time_col: Any
    target_col: Any


class Task(Protocol):
    """What is to be done with each series."""

    def run(self, past: Batch, future: Batch | None, keys: Keys) -> Tables:
        """The results for a batch, whose series are numbered from 0."""


class Attempt:
    """The work on one series, whose warnings and failure are recorded and stop no other."""

    status, message = "ok", ""

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        """Run a block."""
        with collect_warnings() as messages:
            try:
                yield
            except Exception as error:  # noqa: BLE001  # a forecaster may raise anything
                self.status, self.message = "failed", f"{type(error).__name__}: {error}"
            else:
                self.message = " ".join(dict.fromkeys(messages))


def series_of(batch: Batch, keys: Keys) -> Iterator[tuple[pd.Series, pd.DataFrame | None]]:
    """The y and X of each series in a batch."""
    table = batch.table.set_index(keys.time_col)
    y, X = table[keys.target_col], table.drop(columns=keys.target_col)
    for i in range(len(batch.starts) - 1):
        yield y.iloc[batch.rows(i)], X.iloc[batch.rows(i)] if X.shape[1] else None


def joined_times(parts: list[pd.Index], batch: Batch, keys: Keys) -> Any:
    """Indexes end to end, as a column. With none, an empty one of the batch's type."""
    return (parts[0].append(parts[1:]) if parts else batch.table[keys.time_col][:0]).array


def _timed(table: pd.DataFrame, keys: Keys) -> pd.DataFrame:
    """Drop the ids, and read text as times once for all, which also settles day and month."""
    table = table.drop(columns=keys.id_col)
    times = table[keys.time_col]
    if times.dtype.kind == "O" and not isinstance(times.dtype, pd.PeriodDtype):
        codes, labels = pd.factorize(times, use_na_sentinel=False)
        with contextlib.suppress(InputError):  # then only the series with the bad label fail
            table[keys.time_col] = tidy.tidy_index(pd.Index(labels.tolist()), keys.time_col)[codes]
    return table


def _run_batch(task: Task, past: Batch, future: Batch | None, keys: Keys) -> Tables:
    with one_core():
        return task.run(past, future, keys)


def _run_table(
    task: Task, data: Any, future: Any, keys: Keys, jobs: int | None, progress: bool
) -> Tables:
    """The results for a table in memory, with the ids as their first column."""
    table = long_table.to_pandas(data, "data", keys._asdict())
    codes, ids = long_table.identify(table, keys.id_col)
    past, ahead = Grouped.of(_timed(table, keys), codes, len(ids)), None
    if future is not None:
        rows = long_table.to_pandas(future, "future", _future_keys(keys))
        ahead = Grouped.of(_timed(rows, keys), ids.get_indexer(rows[keys.id_col]), len(ids))
    size = min(_LARGEST_BATCH, math.ceil(len(ids) / (_BATCHES_PER_JOB * effective_n_jobs(jobs))))
    firsts = range(0, len(ids), size)
    calls = (
        delayed(_run_batch)(task, past.batch(i, i + size), ahead and ahead.batch(i, i + size), keys)
        for i in firsts
    )
    streams = get_active_backend()[0].supports_return_generator
    parallel = Parallel(jobs, batch_size=1, return_as="generator" if streams else "list")
    parts: dict[str, list[pd.DataFrame]] = {}
    with tqdm(total=len(ids), unit="series", delay=2, disable=not progress) as bar:
        for first, tables in zip(firsts, parallel(calls), strict=True):
            for name, part in tables.items():
                part.insert(0, keys.id_col, ids[first + part.index.to_numpy(dtype=np.int64)])
                parts.setdefault(name, []).append(part)
            bar.update(min(size, len(ids) - first))
    return {
        name: pd.concat([part for part in some if len(part)] or some[:1], ignore_index=True)
        for name, some in parts.items()
    }


def _future_keys(keys: Keys) -> dict[str, Any]:
    return {"id_col": keys.id_col, "time_col": keys.time_col}


def _run_partition(task: Task, data: pd.DataFrame, future: Any, keys: Keys) -> Tables:
    return _run_table(task, data, future, keys, 1, False) if len(data) else {}


def _outline(tables: Tables) -> dict[str, tuple[int, pd.DataFrame]]:
    """All that the driver needs of a partition's results: each table's length and columns."""
    return {name: (len(table), table[:0].copy()) for name, table in tables.items()}


def _run_dask(task: Task, data: Any, future: Any, keys: Keys) -> dict[str, Any]:
    """Bring each series into one partition and run it there. The results stay with the workers."""
    import dask
    import dask.dataframe as dd

    long_table.require_columns(data, "data", keys._asdict())
    count = data.npartitions
    pasts, aheads = data.shuffle(keys.id_col).to_delayed(), [None] * count
    if future is not None:
        if not long_table.is_dask(future):
            future = dd.from_pandas(long_table.to_pandas(future, "future", _future_keys(keys)), 1)
        long_table.require_columns(future, "future", _future_keys(keys))
        # Equal ids go to the same partition only if they have the same type.
        future = future.astype({keys.id_col: data.dtypes[keys.id_col]})
        aheads = future.shuffle(keys.id_col, npartitions=count).to_delayed()
    packed = dask.delayed(task, traverse=False)
    parts = dask.persist(
        *(
            dask.delayed(_run_partition)(packed, *pair, keys)
            for pair in zip(pasts, aheads, strict=True)
        )
    )
    outlines = dask.compute(*map(dask.delayed(_outline), parts))
    if not any(outlines):
        raise InputError("data has no rows. Give every row a series.")
    tables = {}
    for name in next(filter(None, outlines)):
        found = [
            (*outline[name], part) for outline, part in zip(outlines, parts, strict=True) if outline
        ]
        found = [one for one in found if one[0]] or found[:1]
        pieces = [part[name] for *_, part in found]
        tables[name] = dd.from_delayed(pieces, meta=found[0][1], verify_meta=False)
    return tables


def run(
    task: Task, data: Any, future: Any, keys: Keys, n_jobs: Any, progress: bool
) -> dict[str, Any]:
    """The task's tables, in pandas or in Dask, with one warning for all failures."""
    jobs, on_dask = arguments.jobs(n_jobs), long_table.is_dask(data)
    tables: dict[str, Any] = (
        _run_dask(task, data, future, keys)
        if on_dask
        else _run_table(task, data, future, keys, jobs, progress)
    )
    models = tables["models"]
    failed = models[models["status"] != "ok"]
    if len(failed):
        first = (failed.head(1, npartitions=-1) if on_dask else failed[:1]).to_dict("records")[0]
        counts = len(failed[keys.id_col].unique()), len(models[keys.id_col].unique())
        warn(
            "{} of {} series failed; see models. ".format(*counts)
            + f"The first is {first[keys.id_col]!r}: {first['message']}"
        )
    return tables


def like_data(tables: dict[str, Any], data: Any, keys: Keys) -> dict[str, Any]:
    """The tables in polars, if the data were."""
    if not long_table.is_polars(data):
        return tables
    schema = {name: data.collect_schema()[name] for name in keys[:2]}
    schema["cutoff"] = schema[keys.time_col]
    return {name: long_table.to_polars(table, schema) for name, table in tables.items()}
