"""Turn a Dask table into delayed pandas tables, each of which holds whole series."""

from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Mask
from skarima_select.inputs.conversion import in_pandas, with_sorted_categories
from skarima_select.inputs.exog import kinds
from skarima_select.inputs.pooling.groups import group_labels
from skarima_select.inputs.pooling.sampling import Hashes, sampled
from skarima_select.panel import long_table
from skarima_select.panel.long_table import Keys

_HASH = "__series__"


def checked(table: Any, argument: str, required: list[tuple[str, Any]]) -> Any:
    """Return a table in Dask without its blank rows, and check that it has the required columns."""
    import dask.dataframe as dd

    if not long_table.is_dask(table):
        rows = long_table.to_pandas(table, argument, required)
        return dd.from_pandas(rows.reset_index(drop=True), 1)
    long_table.require_columns(table, argument, required)
    time_col = dict(required)["time_col"]
    return table.map_partitions(long_table.without_blank_rows, time_col, meta=table._meta)


def _with_hash(part: pd.DataFrame, ids: list[Any]) -> pd.DataFrame:
    """Add a hash of the ids, so that equal ids meet in one partition whatever their types."""
    texts = pd.DataFrame({i: group_labels(part[name]) for i, name in enumerate(ids)}, dtype=object)
    hashes = pd.util.hash_pandas_object(texts, index=False).to_numpy()
    return part.assign(**{_HASH: hashes / 2.0**64})


def _hashed(table: Any, keys: Keys) -> Any:
    return table.map_partitions(_with_hash, keys.ids, meta=table._meta.assign(**{_HASH: 0.0}))


def count_series(table: Any, keys: Keys) -> int:
    """Return the number of series in a table."""
    return int(_hashed(table, keys)[_HASH].nunique().compute())


def _as_in_pandas(part: pd.DataFrame, unsorted: list[Any]) -> pd.DataFrame:
    """Return a partition without its hash, and with the dtypes that a pandas table is read with."""
    part = in_pandas(part.drop(columns=_HASH))
    for name in unsorted:
        part[name] = with_sorted_categories(part[name])
    return part


def _unsorted(table: Any) -> list[Any]:
    """Return the columns whose categories each partition finds, in the order that it meets them."""
    kinds_of = table.dtypes.items()
    categorical = (name for name, dtype in kinds_of if isinstance(dtype, pd.CategoricalDtype))
    return [name for name in categorical if not table[name].cat.known]


def by_series(table: Any, keys: Keys, count: int | None = None) -> list[Any]:
    """Shuffle a table into `count` delayed tables. The same ids always go to the same one."""
    import dask

    shuffled = _hashed(table, keys).shuffle(_HASH, npartitions=count or table.npartitions)
    unsorted = _unsorted(table)
    return [dask.delayed(_as_in_pandas)(part, unsorted) for part in shuffled.to_delayed()]


def paired(data: Any, future: Any, keys: Keys) -> list[tuple[Any, Any]]:
    """Return delayed parts of the data, each with the same series' future rows or with None."""
    count = data.npartitions
    aheads = [None] * count if future is None else by_series(future, keys, count)
    return list(zip(by_series(data, keys), aheads, strict=True))


def sampled_in_each(hashes: list[Hashes], share: float) -> list[Mask]:
    """Return a mask of the sampled series for each part, given the hashes of every part's."""
    stops = np.cumsum([len(part) for part in hashes])
    return np.split(sampled(np.concatenate(hashes), share), stops[:-1])


def _chosen(
    past: pd.DataFrame, future: Any, chosen: Mask | None, ids: list[Any]
) -> tuple[pd.DataFrame, Any]:
    """Return the rows of a part's chosen series, in the data and in the future table."""
    if not len(past):
        return past, None if future is None else future[:0]
    codes, named = long_table.identify(past, ids)
    if chosen is not None:
        past, named = past[chosen[codes]], named[chosen]
    if future is not None:
        future = long_table.with_ids_of(named, future, ids)
        future = future[long_table.numbers_in(future, named) >= 0] if len(named) else future[:0]
    return past, future


def _stacked(parts: list[Any]) -> pd.DataFrame | None:
    """Return the parts as one table. A categorical column stays one, though their levels differ."""
    if parts[0] is None:
        return None
    parts = [part for part in parts if len(part)] or parts[:1]
    table = pd.DataFrame({name: kinds.joined([one[name] for one in parts]) for name in parts[0]})
    for name in table:
        if table[name].dtype != parts[0][name].dtype:
            table[name] = with_sorted_categories(table[name])
    return table


def gathered(pairs: list[tuple[Any, Any]], choice: Any, keys: Keys) -> list[Any]:
    """Return the delayed data and future of the series that `choice` marks, or of all if None."""
    import dask

    parts = [
        dask.delayed(_chosen)(*pair, None if choice is None else choice[i], keys.ids)
        for i, pair in enumerate(pairs)
    ]
    return [dask.delayed(_stacked)([part[side] for part in parts]) for side in (0, 1)]
