"""Choose the series of a large panel that its model is fitted to, by their values alone."""

import numpy as np
import numpy.typing as npt
import pandas as pd

from skarima_select.arrays import Integers, Mask, Vector
from skarima_select.ensemble.settings import POOL
from skarima_select.inputs.exog import kinds

Hashes = npt.NDArray[np.uint64]

MOST_STEPS = 2000
"""A panel model is fitted to so many of the latest steps."""
_FIRST_VALUES = 8


def sampled_share(series: int, steps: int, columns: int) -> float:
    """Return the share of a panel's series that is sampled to fit the panel model."""
    room = POOL.max_cells / (
        min(max(steps, 1), MOST_STEPS) * (8 + 2 * min(columns, POOL.max_regressors))
    )
    return min(room, POOL.max_series) / max(series, 1)


def _mixed(hashes: Hashes, values: np.ndarray) -> Hashes:
    return np.asarray(pd.util.hash_array(hashes ^ pd.util.hash_array(values)))


def _value_hashes(column: pd.Series) -> Hashes:
    """Return a hash of each value, which depends neither on the dtype nor on the other rows."""
    if kinds.has_number_dtype(column):
        return np.asarray(pd.util.hash_array(column.to_numpy(float, na_value=np.nan) + 0.0))
    rows, items = pd.factorize(column)
    numbers = np.array([*map(kinds.number_of, items), np.nan], dtype=object)
    texts = np.array([*(str(kinds.level_of(item)) for item in items), ""], dtype=object)
    is_text = np.array([number is None for number in numbers])
    as_numbers = pd.util.hash_array(np.where(is_text, np.nan, numbers).astype(float) + 0.0)
    return np.asarray(np.where(is_text, pd.util.hash_array(texts), as_numbers)[rows])


def series_hashes(y: Vector, X: pd.DataFrame, series: Integers, positions: Integers) -> Hashes:
    """Return two hashes for each series: of its first values that are not 0, and of all its rows.

    The first does not change as a series grows, so neither a cutoff nor a new day redraws a sample.
    """
    found = np.zeros((series.max(initial=-1) + 1, 2), dtype=np.uint64)
    hashes = _mixed(pd.util.hash_array(positions.astype(float)), np.nan_to_num(y) + 0.0)
    rows = np.flatnonzero(np.abs(y) > 0)
    rows = rows[np.lexsort((hashes[rows], positions[rows], series[rows]))]
    rows = rows[np.arange(len(rows)) - np.searchsorted(series[rows], series[rows]) < _FIRST_VALUES]
    np.add.at(found[:, 0], series[rows], hashes[rows])
    for _, column in X.items():
        hashes = _mixed(hashes, _value_hashes(column))
    np.add.at(found[:, 1], series, hashes)
    return found


def sampled(hashes: Hashes, share: float) -> Mask:
    """Return a mask of a `share` of the series, given their `series_hashes`.

    Series that begin alike are numbered and then drawn one by one, so that a crowd of them is
    neither taken nor left as a whole.
    """
    order = np.lexsort((hashes[:, 1], hashes[:, 0]))
    starts = hashes[order, 0]
    draws = _mixed(starts, np.arange(len(starts)) - np.searchsorted(starts, starts))
    chosen = np.zeros(len(hashes), dtype=bool)
    chosen[order[np.argsort(draws, kind="stable")[: round(share * len(hashes))]]] = True
    return chosen
