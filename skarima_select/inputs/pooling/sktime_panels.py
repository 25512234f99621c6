"""Turn sktime's panels into the rows that a panel model is fitted to."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to

from skarima_select.exceptions import InputError
from skarima_select.inputs import tidy
from skarima_select.inputs.index import frequency
from skarima_select.inputs.pooling.panel_model import PanelRows, sampled_share, series_hashes

_STACKED = ["pd-multiindex", "pd_multiindex_hier"]


def has_several(y: Any) -> bool:
    """Return whether tidy y is a panel, or has a series in each of several columns."""
    return tidy.is_panel(y) or (isinstance(y, pd.DataFrame) and y.shape[1] > 1)


def _stacked(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, pd.DataFrame) and (data.index.nlevels > 1 or not tidy.is_panel(data)):
        return data
    return convert_to(data, _STACKED, as_scitype=["Panel", "Hierarchical"])


def with_group_columns(y: Any, X: Any, groupings: Sequence[Hashable]) -> Any:
    """Return X with a column for each of y's index levels that groups the series."""
    names = list(_stacked(y).index.names[:-1]) if groupings else []
    columns = [] if X is None or not groupings else list(_stacked(X).columns)
    for name in (name for name in groupings if name not in [*names, *columns]):
        raise InputError(
            f"pool has {name!r}, which is neither a level of y's index nor a column of X. Use "
            f"names from {[*names, *columns][:20]}."
        )
    if not (levels := [name for name in groupings if name not in columns]):
        return X
    X = pd.DataFrame(index=_stacked(y).index) if X is None else _stacked(X).copy()
    for name in levels:
        X[name] = X.index.get_level_values(name).astype(str)
    return X


def panel_rows(y: Any, X: Any) -> PanelRows:
    """Return the rows of a sample of the series. Each column of y counts as separate series."""
    y = _stacked(y)
    X = pd.DataFrame(index=y.index) if X is None else _stacked(X).reindex(y.index)
    times = y.index.get_level_values(-1)
    timeline = frequency.infer(tidy.tidy_index(times.unique(), "y").sort_values())[0]
    positions, series = timeline.positions(times, "y"), np.zeros(len(y), dtype=np.int64)
    kept = np.arange(len(y))
    if y.index.nlevels > 1:
        series, ids = pd.factorize(y.index.droplevel(-1), sort=True)
        share = sampled_share(len(ids) * y.shape[1], int(positions.max()) + 1, X.shape[1])
        kept = np.flatnonzero(series_hashes(ids.to_frame())[series] < share)
    rows, column = np.tile(kept, y.shape[1]), np.arange(y.shape[1]).repeat(len(kept))
    values = y.to_numpy(dtype=float)[rows, column]
    numbers = series[rows] * y.shape[1] + column
    return PanelRows(values, X.iloc[rows], numbers, positions[rows], timeline)
