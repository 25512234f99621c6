"""The scores of one series' forecasts, and the ranking of models by them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Matrix, Vector
from skarima_select.inputs.arguments import bounds_of
from skarima_select.panel.long_table import is_dask

NAMES = ["mase", "rmse", "smape", "quantile_loss", "cover"]
TOTALLED = ["wape", "bias"]
"""The scores that are ratios of sums, so that large series count more."""
SUMS = ["__error__", "__absolute__", "__actual__"]
"""The columns that they are made from."""


def period_of(seasons: Sequence[float]) -> int:
    """Return the period of MASE's naive forecast: the shortest season if it is whole, else 1."""
    period = min(seasons, default=1)
    return 1 if period % 1 else int(period)


def naive_error(y: Vector, period: int) -> float:
    """Return MASE's scale, which is the mean absolute change of y over a period.

    If there is no such change, it is that over one step. It is NaN if y never changes.
    """
    for lag in period, 1:
        changes = np.abs(y[lag:] - y[:-lag])
        if np.nansum(changes):
            return float(np.nanmean(changes))
    return math.nan


def score(actual: Vector, rows: Matrix, scales: Vector, coverages: list[float]) -> list[float]:
    """Return the scores listed in `NAMES`, from rows that hold a point forecast and its bounds."""
    errors, sizes = np.abs(actual - rows[:, 0]), np.abs(actual) + np.abs(rows[:, 0])
    smape = 200 * errors / np.where(sizes > 0, sizes, 1.0)
    found: list[Any] = [np.mean(errors / scales), np.sqrt(np.mean(errors**2)), smape.mean()]
    if not coverages or np.isnan(rows).any():
        return [*found, math.nan, math.nan]
    levels = np.array(bounds_of(coverages))
    above = actual[:, None] - rows[:, 1:]
    loss = np.maximum(levels * above, (levels - 1) * above).mean()
    return [*found, loss, float(np.mean((above[:, 0] >= 0) & (above[:, 1] <= 0)))]


def terms(actual: Vector, forecasts: Vector) -> Matrix:
    """Return a column for each of the `SUMS`."""
    return np.column_stack([forecasts - actual, np.abs(forecasts - actual), np.abs(actual)])


def ratios(sums: Matrix) -> Matrix:
    """Return the `TOTALLED` scores from rows of `SUMS`. They are NaN where nothing was sold."""
    return np.asarray(sums[:, 1::-1] / np.where(sums[:, 2:] > 0, sums[:, 2:], np.nan))


def totalled(errors: Any, by: list[Any]) -> pd.DataFrame:
    """Return the `TOTALLED` scores, and the number of forecasts, for each model and group."""
    groups = errors.groupby(["model", *by], observed=True, dropna=False)
    sums, sizes = groups[SUMS].sum(), groups.size()
    if is_dask(errors):
        sums, sizes = sums.compute(), sizes.compute()
    table = pd.DataFrame(ratios(sums.to_numpy(float)), sums.index, TOTALLED)
    return table.assign(forecasts=sizes).sort_index()


def _shared(table: pd.DataFrame, ids: list[Any], count: int) -> pd.DataFrame:
    return table[table.groupby(ids, observed=True)["model"].transform("nunique") == count]


def leaderboard(scores: Any, errors: Any, ids: list[Any]) -> pd.DataFrame:
    """Return each model's scores over the series that all share. One with none is left out."""
    count = len(scores["model"].unique())
    if not count:
        return pd.DataFrame(columns=[*NAMES, "series", *TOTALLED], dtype=float).rename_axis("model")
    if is_dask(scores):  # each series lies in one partition
        scores, errors = (
            t.map_partitions(_shared, ids, count, meta=t._meta) for t in (scores, errors)
        )
        by_model = scores.groupby("model")
        means, sizes = by_model[NAMES].mean().compute(), by_model.size().compute()
    else:
        scores, errors = (_shared(table, ids, count) for table in (scores, errors))
        means, sizes = scores.groupby("model")[NAMES].mean(), scores.groupby("model").size()
    board = means.assign(series=sizes).join(totalled(errors, [])[TOTALLED])
    return pd.DataFrame(board.sort_values(["mase", "rmse"]))
