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


def _shared(scores: pd.DataFrame, ids: list[Any], count: int) -> pd.DataFrame:
    return scores[scores.groupby(ids, observed=True)["model"].transform("size") == count]


def leaderboard(scores: Any, ids: list[Any]) -> pd.DataFrame:
    """Return each model's mean scores over the series that all share. One with none is left out."""
    count = len(scores["model"].unique())
    if not count:
        return pd.DataFrame(columns=[*NAMES, "series"], dtype=float).rename_axis("model")
    if is_dask(scores):  # each series lies in one partition
        by_model = scores.map_partitions(_shared, ids, count, meta=scores._meta).groupby("model")
        means, sizes = by_model[NAMES].mean().compute(), by_model.size().compute()
    else:
        by_model = _shared(scores, ids, count).groupby("model")
        means, sizes = by_model[NAMES].mean(), by_model.size()
    return pd.DataFrame(means.assign(series=sizes).sort_values(["mase", "rmse"]))
