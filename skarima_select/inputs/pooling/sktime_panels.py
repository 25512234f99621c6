"""Turn sktime's panels into the rows that a panel model is fitted to."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to

from skarima_select.exceptions import InputError
from skarima_select.inputs import tidy
from skarima_select.inputs.index import frequency
from skarima_select.inputs.pooling.groups import group_labels
from skarima_select.inputs.pooling.panel_model import PanelRows
from skarima_select.inputs.pooling.sampling import sampled, sampled_share, series_hashes

_STACKED = ["pd-multiindex", "pd_multiindex_hier"]


def has_several(y: Any) -> bool:
    """Return whether tidy y is a panel, or has several columns. Kept for users of release 0.3."""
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
        X[name] = group_labels(X.index.get_level_values(name))
    return X


def panel_rows(y: Any, X: Any) -> PanelRows:
    """Return the rows of a sample of the series. Each column of y counts as separate series."""
    y = _stacked(y)
    X = pd.DataFrame(index=y.index) if X is None else _stacked(X).reindex(y.index)
    times = y.index.get_level_values(-1)
    timeline = frequency.infer(tidy.tidy_index(times.unique(), "y").sort_values())[0]
    positions, series = timeline.positions(times, "y"), np.zeros(len(y), dtype=np.int64)
    if y.index.nlevels > 1:
        series = pd.factorize(y.index.droplevel(-1), sort=True)[0]
    values, width = y.to_numpy(dtype=float), y.shape[1]
    kept = np.ones((series.max() + 1, width), dtype=bool)
    if (share := sampled_share(kept.size, int(positions.max()) + 1, X.shape[1])) < 1:
        hashes = np.stack([series_hashes(one, X, series, positions) for one in values.T], axis=1)
        kept = sampled(hashes.reshape(-1, 2), share).reshape(kept.shape)
    column, rows = np.nonzero(kept[series].T)
    numbers = series[rows] * width + column
    return PanelRows(values[rows, column], X.iloc[rows], numbers, positions[rows], timeline)
