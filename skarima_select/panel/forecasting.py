"""Forecast every series in a long table."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Matrix
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.pooling.panel_model import PanelRows
from skarima_select.panel import fitting, pooling, running
from skarima_select.panel.long_table import Batch, Keys
from skarima_select.panel.reading import Reader
from skarima_select.panel.running import Attempt, RunOptions, Tables

_REPORT = ["model", "status", "message"]


@dataclass(frozen=True, eq=False)
class ManyForecasts:
    """What `forecast_many` returns. The tables are polars or Dask if the data were.

    Attributes
    ----------
    forecasts : DataFrame
        A row per series and step: the id, the time, `forecast`, and bounds such as
        `lower_95` and `upper_95`. A series that failed has no rows.
    models : DataFrame
        A row per series: the id, `model`, `status` ("ok" or "failed"), and `message`, which
        holds any warning or error.
    shared_effects : pandas DataFrame or None
        After a pooled run, the forecaster's `shared_effects_`.
    """

    forecasts: Any
    models: Any
    shared_effects: pd.DataFrame | None = None


class ForecastTask(NamedTuple):
    """The settings of a forecast, which are the same for every series."""

    forecaster: Any
    h: int
    coverages: list[float]

    @property
    def forecasts_ahead(self) -> bool:
        """Whether a series that is only in the future table is meant to get a forecast."""
        return True

    @property
    def pooled(self) -> list[Any]:
        """A list that holds the forecaster if it pools across series, and is empty otherwise."""
        return [] if pooling.groupings_of(self.forecaster) is None else [self.forecaster]

    def with_panel_models(self, rows: PanelRows | None, length: int) -> Self:
        """Return the task with panel models fitted up to the ends of the series."""
        forecaster = pooling.with_panel_models(self.forecaster, rows, length, lambda end: [end])
        return self._replace(forecaster=forecaster)

    def _cold_start(self, ids: dict[Any, Any], later: Any) -> tuple[pd.Index, Matrix]:
        """Forecast a series without a past, from its first row in the future table."""
        model = self.forecaster
        index, distribution = fitting.cold_start(model, ids, later, self.h)
        levels = arguments.bounds_of(self.coverages)
        centre = distribution.mean_and_variance()[0] if model.bias_adjust else distribution.median()
        return index, np.column_stack([centre, *(distribution.quantiles(levels) if levels else ())])

    def run(self, past: Reader, future: Batch | None, keys: Keys) -> Tables:
        """Forecast a batch."""
        columns, steps = fitting.value_columns(self.coverages), np.arange(1, self.h + 1)
        times, values, reports = [], [np.empty((0, len(columns)))], []
        for i in range(len(past)):
            attempt, name = Attempt(), ""
            with attempt():
                if past.is_empty(i):
                    index, rows = self._cold_start(past.groups(i), past.later(i))
                    name = "the panel's model of a series without a past"
                else:
                    ids = functools.partial(past.groups, i)
                    series, later = past.series_and_future(i)
                    model = fitting.fit(self.forecaster, series, self.h, ids)
                    index = model.times(steps)
                    rows = model.forecast(steps, tidy.tidy_X(later), self.coverages)
                    name = model.describe()
                times.append(index)
                values.append(rows)
            reports.append((name, attempt.status, attempt.message))
        models = pd.DataFrame(reports, columns=_REPORT)
        done = np.flatnonzero(models["status"] == "ok").repeat(self.h)
        forecasts = pd.DataFrame(np.vstack(values), done, columns)
        forecasts.insert(0, keys.time_col, running.joined_times(times, past))
        return {"forecasts": forecasts, "models": models}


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
    freq: Any = None,
    absent: str = "missing",
    n_jobs: int | None = -1,
    progress: bool = True,
) -> ManyForecasts:
    """Fit a copy of a forecaster to each series in a long table, and forecast.

    A series that fails is reported in `models`, with one warning for all, and changes no other.
    Batches go through joblib, so `joblib.parallel_config(backend="dask")` runs them on a cluster.
    A Dask DataFrame is worked on where it lies, and `n_jobs` and `progress` do not apply.

    Parameters
    ----------
    forecaster : sktime forecaster
    data : pandas, polars or Dask DataFrame
        A row per series and time, in any order. Columns other than the three named are regressors.
    h : int
        The number of steps.
    future : pandas, polars or Dask DataFrame, optional
        The id, the time and the regressors over the horizon. In a pooled run, a series that is only
        here is forecast from its groups. With `absent="zero"`, its rows at past times give the
        regressors' values on the absent rows.
    coverage : float or list of float, optional
        Adds intervals.
    id_col : str or list of str
        The column or columns that name a series. The results keep them.
    time_col, target_col : str
    freq : str, optional
        The table's step, such as "D", "W" or "MS". By default it is inferred from all its times.
    absent : "missing" or "zero"
        "zero" reads absent rows as no sales, from a series' first row to the table's last time.
        A regressor's values there come from `future`, or from the other series if all share the
        column. A series leaves out a column of which many values remain unknown, with a warning.
    n_jobs : int
        As in joblib: -1 is every core.
    progress : bool
        Show a bar once the run has taken two seconds.
    """
    arguments.require_forecaster(forecaster)
    h = arguments.whole("h", h, 1, limits.MAX_HORIZON)
    job = ForecastTask(forecaster.clone(), h, fitting.read_coverages(coverage))
    keys = Keys.of(id_col, time_col, target_col, [*_REPORT, *fitting.value_columns(job.coverages)])
    tables, job = running.run(job, data, future, keys, RunOptions(freq, absent, n_jobs, progress))
    effects = getattr(job.forecaster, "shared_effects_", None)
    return ManyForecasts(**running.like_data(tables, data, keys), shared_effects=effects)
