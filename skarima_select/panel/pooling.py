"""Fit panel models to a sample of a long table's series, before any of them is forecast."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.estimators.ensemble import RegARIMAEnsemble
from skarima_select.exceptions import InputError
from skarima_select.inputs.pooling.groups import read_pool
from skarima_select.inputs.pooling.panel_model import PanelFitter, PanelRows, estimation_stops
from skarima_select.panel import long_table
from skarima_select.panel.long_table import Keys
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


def panel_rows(sample: pd.DataFrame, keys: Keys, calendar: TableCalendar) -> PanelRows | None:
    """Return the rows to fit a panel model to, or None if the series share no time grid.

    A value of the target that is not a number counts as missing.
    """
    if calendar.timeline is None or not len(sample):
        return None
    y = pd.to_numeric(sample[keys.target_col], errors="coerce").to_numpy(float, na_value=np.nan)
    positions = calendar.positions(calendar.read(sample[keys.time_col]))
    X = sample.drop(columns=[keys.time_col, keys.target_col])
    series = long_table.identify(sample, keys.ids)[0]
    return PanelRows(y, X, series, positions, calendar.timeline, calendar.fills_zeros)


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
