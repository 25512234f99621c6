"""`PanelForecaster`, which keeps a fitted model for every series of a long table."""

import functools
import os
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.exceptions import NotFittedError

from skarima_select import limits
from skarima_select.exceptions import InputError
from skarima_select.inputs import arguments
from skarima_select.inputs.pooling.groups import group_label
from skarima_select.panel import fitting
from skarima_select.panel.catalogue import queries, storage
from skarima_select.panel.catalogue.fitted_panel import FittedPanel
from skarima_select.panel.catalogue.queries import Horizon, Sampling
from skarima_select.panel.catalogue.refitting import REPORT, RefitTask, estimator_of
from skarima_select.panel.catalogue.reviewing import REVIEW
from skarima_select.panel.long_table import Keys
from skarima_select.panel.running import RunOptions

_PARAMETERS = [
    "forecaster",
    "id_col",
    "time_col",
    "target_col",
    "freq",
    "absent",
    "n_jobs",
    "progress",
]


class PanelForecaster:
    """A model for each series of a long table, which can be stored, updated and summed.

    All series are forecast for the steps after the table's last time. One that fails stops no
    other. Tables come back in pandas, or in polars or Dask if `fit` was given those.

    Parameters
    ----------
    forecaster : sktime forecaster
        A copy is fitted to each series. `RegARIMAEnsemble(pool=...)` lets them share parameters.
    id_col, time_col, target_col, freq, absent, n_jobs, progress
        As for `forecast_many`.

    Examples
    --------
    >>> import pandas as pd
    >>> from skarima_select import PanelForecaster, RegARIMA
    >>> sales = pd.DataFrame({"unique_id": [*"aaabbb"], "ds": [1, 2, 3] * 2, "y": range(6)})
    >>> PanelForecaster(RegARIMA(), n_jobs=1).fit(sales).predict(1, by=[])["mean"].round().tolist()
    [5.0]
    """

    def __init__(
        self,
        forecaster: Any,
        *,
        id_col: Any = "unique_id",
        time_col: Any = "ds",
        target_col: Any = "y",
        freq: Any = None,
        absent: str = "missing",
        n_jobs: int | None = -1,
        progress: bool = True,
    ) -> None:
        self.forecaster = forecaster
        self.id_col = id_col
        self.time_col = time_col
        self.target_col = target_col
        self.freq = freq
        self.absent = absent
        self.n_jobs = n_jobs
        self.progress = progress
        self._panel: FittedPanel | None = None

    def __repr__(self) -> str:
        size = "not fitted" if self._panel is None else f"{len(self._panel.models):,} series"
        return f"PanelForecaster({self.forecaster!r}, {size})"

    @property
    def _options(self) -> RunOptions:
        return RunOptions(self.freq, self.absent, arguments.jobs(self.n_jobs), self.progress)

    def fitted_panel(self) -> FittedPanel:
        """Return the fitted state, with the current `n_jobs`. This is for internal use."""
        if self._panel is None:
            raise NotFittedError("This PanelForecaster is not fitted yet. Call fit first.")
        return self._panel._replace(options=self._options)

    def fit(self, data: Any, future: Any = None) -> Self:
        """Fit a copy of the forecaster to each series.

        Parameters
        ----------
        data : pandas, polars or Dask DataFrame
            A row per series and time. Columns other than the three named are regressors.
        future : pandas, polars or Dask DataFrame, optional
            With `absent="zero"`, the regressors at the past times for which data has no row.
        """
        arguments.require_forecaster(self.forecaster)
        outputs = [*REPORT, *REVIEW, "forecast", "mean", "fitted", "trend"]
        keys = Keys.of(self.id_col, self.time_col, self.target_col, outputs)
        task = RefitTask(self.forecaster.clone())
        self._panel = FittedPanel.fit(task, data, future, keys, self._options)
        return self

    def update(self, data: Any, refit: bool | str = "auto", future: Any = None) -> Self:
        """Take in new rows, corrections to old ones and new series. A failure changes nothing.

        Parameters
        ----------
        data, future
            As for `fit`. A row replaces any earlier one of its series and time, unless its target
            is blank. Columns that are fixed within each series may be left out.
        refit : "auto", True or False
            "auto" filters every series, and fits again those whose latest errors, regressors or
            length call for it. True fits all whose data have changed. False fits only those that
            are new, or whose model cannot take the rows. `models_` says which, and why.
        """
        wanted = arguments.flag_or_auto("refit", refit)
        self._panel = self.fitted_panel().update(data, future, "auto" if wanted is None else wanted)
        return self

    @property
    def models_(self) -> Any:
        """A row per series, in pandas or polars.

        The columns are the ids, `model`, `status` ("ok" or "failed") and `message`; the times
        `last_observed` and `fitted_through`; whether the last update `refitted` it; and the
        `reason` for its last fit.
        """
        panel = self.fitted_panel()
        return panel.like_data(panel.models[[*panel.keys.ids, *REPORT]].copy())

    @property
    def shared_effects_(self) -> pd.DataFrame:
        """The `shared_effects_` of a pooled forecaster."""
        return self.fitted_panel().setting.forecaster.shared_effects_

    def __len__(self) -> int:
        return len(self.fitted_panel().models)

    __iter__ = None  # Python would otherwise try the ids 0, 1, 2 and so on.

    def __getitem__(self, series: Any) -> Any:
        """Return a copy of one series' fitted forecaster, given its id or a tuple of its ids."""
        panel = self.fitted_panel()
        (record,) = panel.only([series]).shards[0].records
        return estimator_of(record, panel.setting.forecaster)

    def predict(
        self,
        h: int,
        future: Any = None,
        *,
        coverage: Any = None,
        by: Any = None,
        n_paths: int = 1000,
        random_state: Any = 0,
    ) -> Any:
        """Forecast each series, or the totals of groups of them.

        Parameters
        ----------
        h : int
            The number of steps.
        future : pandas, polars or Dask DataFrame, optional
            The ids, the time and the regressors over the horizon. Another one needs no refit. In a
            pooled panel, a series that is only here is forecast from its groups.
        coverage : float or list of float, optional
            Adds intervals.
        by : list of names, optional
            Id columns, or others that are fixed within each series. `[]` gives the grand total.
        n_paths, random_state
            The simulation that the totals' medians and bounds come from.

        Returns
        -------
        DataFrame
            The ids or `by`, the time, `forecast`, `mean`, and bounds such as `lower_80`. Only the
            means of the series add up to those of their totals.
        """
        panel, horizon = self.fitted_panel(), _horizon(h)
        coverages = fitting.read_coverages(coverage)
        if by is None:
            return panel.ask(functools.partial(queries.forecasts, coverages), horizon, future)
        names, levels = fitting.value_columns(coverages), [0.5, *arguments.bounds_of(coverages)]
        sampling = _sampling(n_paths, random_state, horizon)
        table, values = panel.totals(horizon, future, by, levels, sampling, over_time=False)
        table[panel.keys.time_col] = panel.times(h)[np.arange(len(table)) % h].array
        by_mean = getattr(self.forecaster, "bias_adjust", False) or np.isnan(values[:, 1])
        table["forecast"], table["mean"] = np.where(by_mean, *values.T[:2]), values[:, 0]
        table[names[1:]] = values[:, 2:]
        return panel.like_data(_sorted(table, len(table.columns) - len(names) - 1))

    def predict_total(
        self,
        h: Any,
        future: Any = None,
        *,
        alpha: Any = (0.05, 0.5, 0.95),
        by: Any = None,
        n_paths: int = 1000,
        random_state: Any = 0,
    ) -> Any:
        """Forecast the sum over steps 1 to h, such as the demand during a lead time.

        Parameters
        ----------
        h : int or pandas Series
            One number of steps, or one for each series, indexed by its ids.
        alpha : float or list of float
            The levels of the quantiles. That at 0.95 is a stock that suffices 95 times in 100.
        future, by, n_paths, random_state
            As for `predict`.

        Returns
        -------
        DataFrame
            The ids or `by`, `mean`, and a column named by each level.
        """
        panel, levels = self.fitted_panel(), list(dict.fromkeys(arguments.levels("alpha", alpha)))
        horizon = _lead_times(h, panel) if isinstance(h, pd.Series) else _horizon(h)
        sampling = _sampling(n_paths, random_state, horizon)
        if by is None:
            question = functools.partial(queries.lead_time_demand, levels, sampling)
            return panel.ask(question, horizon, future)
        table, values = panel.totals(horizon, future, by, levels, sampling, over_time=True)
        count, table[["mean", *levels]] = len(table.columns), values
        return panel.like_data(_sorted(table, count))

    def simulate(
        self, h: int, future: Any = None, *, n_paths: int = 200, random_state: Any = None
    ) -> Any:
        """Draw futures of the whole panel, in which the series move together as they have done.

        Returns a row per series and step: the ids, the time, and a column for each path.
        """
        horizon = _horizon(h)
        question = functools.partial(queries.paths, _sampling(n_paths, random_state, horizon))
        return self.fitted_panel().ask(question, horizon, future)

    def predict_components(self, h: int, future: Any = None) -> Any:
        """Split each point forecast into parts that add up to it, as a forecaster's method does."""
        return self.fitted_panel().ask(queries.components, _horizon(h), future)

    def fitted_values(self) -> Any:
        """Return the past: the ids, the time, the target, and its one-step prediction `fitted`."""
        panel = self.fitted_panel()
        return panel.ask(
            functools.partial(queries.fitted_values, panel.keys.target_col), None, None
        )

    def review(self, h: int, future: Any = None) -> Any:
        """List the series whose forecasts a person should look at, worst first.

        Returns
        -------
        DataFrame
            In pandas or polars: the ids, the `reason` in words, the series' `volume` over the
            horizon, and the `priority`, which is the part of that volume at stake.
        """
        panel = self.fitted_panel()
        return panel.like_data(panel.review(_horizon(h), future))

    def _parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PARAMETERS}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the panel to a file. Any earlier file there stays whole until the new one is.

        A panel on Dask is written by its workers, to a folder that they must all reach.
        """
        storage.save(Path(path), self._parameters(), self.fitted_panel())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a saved panel. As with any pickle, open only files that you trust."""
        found = cls.__new__(cls)
        found._restore(*storage.load(Path(path)))
        return found

    def _restore(self, parameters: dict[str, Any], panel: FittedPanel | None) -> None:
        vars(self).update(parameters, _panel=panel)

    def __getstate__(self) -> list[Any]:
        return list(storage.all_states(self._parameters(), self._panel))

    def __setstate__(self, states: list[Any]) -> None:
        self._restore(*storage.from_states(iter(states)))


def _horizon(h: Any) -> Horizon:
    return Horizon(arguments.whole("h", h, 1, limits.MAX_HORIZON))


def _lead_times(h: pd.Series, panel: FittedPanel) -> Horizon:
    """Return each series' number of steps, and refuse a Series that lacks one."""
    ids = panel.keys.ids
    if h.index.nlevels != len(ids) or not h.index.is_unique:
        raise InputError(f"h is a Series that is not indexed by {ids}, once each. Index it so.")
    labels = h.index.to_frame(index=False)
    labels = labels[ids] if set(labels) == set(ids) else labels
    names = (tuple(map(group_label, row)) for row in labels.itertuples(index=False, name=None))
    steps = {}
    for name, x in zip(names, h.tolist(), strict=True):
        x = int(x) if isinstance(x, float) and x.is_integer() else x
        steps[name] = arguments.whole(f"h for {', '.join(name)}", x, 1, limits.MAX_HORIZON)
    for row in panel.models[ids].itertuples(index=False, name=None):
        if tuple(map(group_label, row)) not in steps:
            raise InputError(f"h has no lead time for {', '.join(map(repr, row))}. Add one.")
    return Horizon(max(steps.values()), steps)


def _sampling(n_paths: Any, random_state: Any, horizon: Horizon) -> Sampling:
    count = arguments.whole("n_paths", n_paths, 2, limits.MAX_CELLS // (100 * horizon.longest))
    return Sampling(count, int(arguments.generator(random_state).integers(2**63)))


def _sorted(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return a table in the order of its first `count` columns."""
    return table.sort_values(list(table.columns[:count])).reset_index(drop=True) if count else table
