"""Forecast every series in a long table."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from sktime.forecasting.base import ForecastingHorizon
from tqdm.auto import tqdm

from skarima_select import limits
from skarima_select.arrays import Matrix
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.estimators.base.threads import one_core
from skarima_select.exceptions import InputError, collect_warnings, warn
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.sample import read_sample
from skarima_select.panel import long_table
from skarima_select.panel.long_table import Batch, Grouped

# Small enough for the progress bar to move and for a lost worker to cost little.
_LARGEST_BATCH, _BATCHES_PER_JOB = 100, 8


@dataclass(frozen=True, eq=False)
class ManyForecasts:
    """What `forecast_many` returns. The tables are polars if the data were.

    Attributes
    ----------
    forecasts : DataFrame
        A row per series and step: the id, the time, `forecast`, and bounds such as
        `lower_95` and `upper_95`. A series that failed has no rows.
    models : DataFrame
        A row per series: the id, `model`, `status` ("ok" or "failed"), and `message`, which
        holds any warning or error.
    """

    forecasts: Any
    models: Any


class Job(NamedTuple):
    """What is the same for every series."""

    forecaster: Any
    h: int
    coverages: list[float]
    time_col: Any
    target_col: Any

    def run(
        self, past: Batch, future: Batch | None
    ) -> tuple[pd.Index | None, Matrix, list[tuple[str, str, str]]]:
        """Forecast a batch. Returns the times and values, and a row of `models` per series."""
        table = past.table.set_index(self.time_col)
        target, X = table[self.target_col], table.drop(columns=self.target_col)
        ahead = None if future is None else future.table.set_index(self.time_col)
        times, values, reports = [], [np.empty((0, 1 + 2 * len(self.coverages)))], []
        for i in range(len(past.starts) - 1):
            known = X.iloc[past.rows(i)] if X.shape[1] else None
            later = None if future is None or ahead is None else ahead.iloc[future.rows(i)]
            with one_core(), collect_warnings() as messages:
                try:
                    name, index, rows = self._one(
                        *tidy.tidy_pair(target.iloc[past.rows(i)], known), tidy.tidy_X(later)
                    )
                except Exception as error:  # noqa: BLE001  # one series must not stop the others
                    reports.append(("", "failed", f"{type(error).__name__}: {error}"))
                    continue
            times.append(index)
            values.append(rows)
            reports.append((name, "ok", " ".join(messages)))
        return times[0].append(times[1:]) if times else None, np.vstack(values), reports

    def _one(self, y: pd.Series, X: Any, later: Any) -> tuple[str, pd.Index, Matrix]:
        levels = [(1 + side * coverage) / 2 for coverage in self.coverages for side in (-1, 1)]
        if isinstance(self.forecaster, Forecaster):
            return self.forecaster.forecast_once(y, X, later, self.h, levels)
        sample = read_sample(y, None)
        y, index = sample.series(), sample.timeline.labels(sample.stop + np.arange(self.h))
        fh = ForecastingHorizon(range(1, self.h + 1))
        model = self.forecaster.clone().fit(
            sample.with_frequency(), None if X is None else X.reindex(y.index), fh
        )
        later = None if later is None else later.reindex(index)
        columns = [np.ravel(model.predict(fh, later))]
        if levels:
            columns += list(model.predict_interval(fh, later, self.coverages).to_numpy().T)
        return type(model).__name__, index, np.column_stack(columns)


def forecast_many(
    forecaster: Any,
    data: Any,
    h: int,
    *,
    future: Any = None,
    coverage: Any = None,
    id_col: Any = "unique_id",
    time_col: Any = "ds",
    target_col: Any = "y",
    n_jobs: int | None = -1,
    progress: bool = True,
) -> ManyForecasts:
    """Fit a copy of a forecaster to each series in a long table, and forecast.

    A series that fails is reported in `models`, with one warning for all, and changes no other.
    Batches go through joblib, so `joblib.parallel_config(backend="dask")` runs them on a cluster.

    Parameters
    ----------
    forecaster : sktime forecaster
    data : pandas or polars DataFrame
        A row per series and time, in any order. Columns other than the three named are regressors.
    h : int
        The number of steps.
    future : pandas or polars DataFrame, optional
        The id, the time and the regressors over the horizon.
    coverage : float or list of float, optional
        Adds intervals.
    id_col, time_col, target_col : str
    n_jobs : int
        As in joblib: -1 is every core.
    progress : bool
        Show a bar once the run has taken two seconds.
    """
    arguments.require_forecaster(forecaster)
    h = arguments.whole("h", h, 1, limits.MAX_HORIZON)
    coverages = (
        [] if coverage is None else list(dict.fromkeys(arguments.levels("coverage", coverage)))
    )
    keys = {"id_col": id_col, "time_col": time_col}
    table = long_table.to_pandas(data, "data", {**keys, "target_col": target_col})
    codes, ids = long_table.identify(table, id_col)
    past, ahead = Grouped.of(_timed(table, id_col, time_col), codes, len(ids)), None
    if future is not None:
        rows = long_table.to_pandas(future, "future", keys)
        ahead = Grouped.of(_timed(rows, id_col, time_col), ids.get_indexer(rows[id_col]), len(ids))
    job, jobs = Job(forecaster.clone(), h, coverages, time_col, target_col), arguments.jobs(n_jobs)
    size = min(_LARGEST_BATCH, math.ceil(len(ids) / (_BATCHES_PER_JOB * effective_n_jobs(jobs))))

    def tasks() -> Iterator[Any]:
        for first in range(0, len(ids), size):
            yield delayed(job.run)(
                past.batch(first, first + size), ahead and ahead.batch(first, first + size)
            )

    times, values, reports = [], [], []
    with tqdm(total=len(ids), unit="series", delay=2, disable=not progress) as bar:
        for index, rows, part in Parallel(jobs, batch_size=1, return_as="generator")(tasks()):
            times += [] if index is None else [index]
            values.append(rows)
            reports += part
            bar.update(len(part))

    models = pd.DataFrame(reports, columns=["model", "status", "message"])
    models.insert(0, id_col, ids)
    ok = (models["status"] == "ok").to_numpy()
    bounds = [f"{side}_{100 * level:g}" for level in coverages for side in ("lower", "upper")]
    forecasts = pd.DataFrame(np.vstack(values), columns=["forecast", *bounds])
    forecasts.insert(
        0, time_col, times[0].append(times[1:]) if times else past.table[time_col].array[:0]
    )
    forecasts.insert(0, id_col, ids[ok].repeat(h))
    if not ok.all():
        first = models[~ok].iloc[0]
        warn(
            f"{(~ok).sum()} of {len(ok)} series failed; see models. "
            f"The first is {first[id_col]!r}: {first['message']}"
        )
    if long_table.is_polars(data):
        schema = {name: data.collect_schema()[name] for name in (id_col, time_col)}
        forecasts, models = (long_table.to_polars(result, schema) for result in (forecasts, models))
    return ManyForecasts(forecasts, models)


def _timed(table: pd.DataFrame, id_col: Any, time_col: Any) -> pd.DataFrame:
    """Drop the ids, and read text as times once for all, which also settles day and month."""
    table = table.drop(columns=id_col)
    if table[time_col].dtype.kind == "O" and not isinstance(table[time_col].dtype, pd.PeriodDtype):
        codes, labels = pd.factorize(table[time_col], use_na_sentinel=False)
        with contextlib.suppress(InputError):  # then only the series with the bad label fail
            table[time_col] = tidy.tidy_index(pd.Index(labels.tolist()), time_col)[codes]
    return table
