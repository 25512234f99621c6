"""Fit panel models to a sample of a long table's series, before any of them is forecast."""

import contextlib
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Vector
from skarima_select.estimators.ensemble import RegARIMAEnsemble
from skarima_select.exceptions import InputError, SkarimaError, collect_warnings
from skarima_select.inputs.exog import kinds
from skarima_select.inputs.pooling.groups import read_pool
from skarima_select.inputs.pooling.panel_model import PanelFitter, PanelRows, estimation_stops
from skarima_select.inputs.pooling.sampling import Hashes, series_hashes
from skarima_select.panel import long_table
from skarima_select.panel.long_table import Keys
from skarima_select.panel.reading import Reader
from skarima_select.panel.table_calendar import TableCalendar


def groupings_of(forecaster: Any) -> tuple[Hashable, ...] | None:
    """Return the columns that a forecaster pools by, or None if it does not pool."""
    return read_pool(forecaster.pool) if isinstance(forecaster, RegARIMAEnsemble) else None


def require_groupings(forecasters: Iterable[Any], data: Any) -> None:
    """Refuse a name in `pool` that is no column of the table."""
    for name in (name for one in forecasters for name in groupings_of(one) or ()):
        if name not in data.columns:
            raise InputError(
                f"pool has {name!r}, which is not a column of data. Use names from "
                f"{list(data.columns)}."
            )


def _target(table: pd.DataFrame, keys: Keys) -> Vector:
    """Return the target as floats. A value that is not a number counts as missing."""
    y = pd.to_numeric(table[keys.target_col], errors="coerce")
    return np.asarray(y.to_numpy(float, na_value=np.nan))


def hashes_of(table: pd.DataFrame, keys: Keys, calendar: TableCalendar) -> Hashes:
    """Return the `series_hashes` of a table's series, in the order of their ids."""
    if not len(table):
        return np.empty((0, 2), dtype=np.uint64)
    positions = calendar.positions(calendar.read(table[keys.time_col]))
    series = long_table.identify(table, keys.ids)[0]
    return series_hashes(_target(table, keys), table[keys.regressors(table)], series, positions)


def panel_rows(sample: pd.DataFrame, keys: Keys, calendar: TableCalendar) -> PanelRows | None:
    """Return the rows to fit a panel model to, or None if the series share no time grid."""
    if calendar.timeline is None or not len(sample):
        return None
    y = _target(sample, keys)
    positions = calendar.positions(calendar.read(sample[keys.time_col]))
    X = sample.drop(columns=[keys.time_col, keys.target_col])
    series = long_table.identify(sample, keys.ids)[0]
    return PanelRows(y, X, series, positions, calendar.timeline, calendar.fills_zeros)


def filled_panel_rows(reader: Reader, calendar: TableCalendar) -> PanelRows | None:
    """Return the rows to fit a panel model to, with absent rows filled as each series fills them.

    A series that cannot be read is left out. Its error and its warnings come when it is forecast.
    """
    found: dict[int, tuple[pd.Series, pd.DataFrame]] = {}
    for i in range(len(reader)):
        with collect_warnings(), contextlib.suppress(SkarimaError):
            y, X, _ = reader.series(i)
            if X is not None and calendar.positions(y.index).min() >= 0:
                found[i] = y, X
    if calendar.timeline is None or not found:
        return None
    targets, tables = zip(*found.values(), strict=True)
    sizes = np.array([len(y) for y in targets])
    series = np.repeat(list(found), sizes)
    X = reader.ids.iloc[series].reset_index(drop=True)
    for name in tables[0]:
        X[name] = kinds.joined([table[name] for table in tables])
    positions = np.concatenate([np.arange(calendar.length - n, calendar.length) for n in sizes])
    return PanelRows(np.concatenate(targets), X, series, positions, calendar.timeline)


def with_panel_models(
    forecaster: Any, rows: PanelRows | None, length: int, cutoffs: Callable[[int], Iterable[int]]
) -> Any:
    """Return the forecaster with a panel model for each cutoff, if it pools.

    `cutoffs` gives the cutoffs of a series from the position at which that series ends.
    """
    if (groupings := groupings_of(forecaster)) is None:
        return forecaster
    if rows is None:
        return forecaster.with_panel_models(())
    ends = [length] if rows.fills_zeros else estimation_stops(rows.ends())
    stops = (stop for end in ends for stop in cutoffs(end))
    fitter = PanelFitter.of(forecaster, groupings)
    return forecaster.with_panel_models(fitter.panel_models(rows, stops))
