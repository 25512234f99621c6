"""Cross-validate forecasters on every series in a long table."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.exceptions import InputError, TooShortError
from skarima_select.inputs import arguments
from skarima_select.inputs.pooling.panel_model import PanelRows
from skarima_select.inputs.sample import read_sample
from skarima_select.panel import fitting, pooling, running, scoring
from skarima_select.panel.long_table import Batch, Keys
from skarima_select.panel.reading import Reader, Series
from skarima_select.panel.running import Attempt, RunOptions, Tables

_REPORT = ["model", "fitted", "status", "message"]


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """What `cross_validate_many` returns. It prints as its leaderboard.

    The first three tables are polars or Dask if the data were.

    Attributes
    ----------
    forecasts : DataFrame
        A row per series, model and observed target: the id, the time, `cutoff`, `model`, the
        actual value under the target's name, `forecast`, and bounds such as `lower_95`.
    scores : DataFrame
        A row per series and model: `mase`, `rmse`, `smape`, `quantile_loss`, `cover`, `wape` and
        `bias`.
    models : DataFrame
        A row per series and model: what was `fitted` last, `status` and `message`.
    leaderboard : pandas DataFrame
        Each model's mean scores, lowest MASE first, over the series that every model could do.
        `wape` and `bias` are of all those series together.
    """

    forecasts: Any
    scores: Any
    models: Any
    leaderboard: pd.DataFrame
    _errors: Any = None

    def score(self, by: Any = ()) -> pd.DataFrame:
        """Return each model's WAPE and bias, over all forecasts or by groups of them.

        Parameters
        ----------
        by : name or list of names
            "lead", "cutoff", or columns of the data, such as an id, a category or a promotion.

        Returns
        -------
        DataFrame
            Indexed by `model` and `by`. `wape` is the sum of the absolute errors over that of the
            absolute actual values. `bias` has the sum of forecast less actual in its numerator, so
            it is positive if the forecasts are too high. `forecasts` is their number.
        """
        if self._errors is None:
            raise InputError("This result is from a release without score. Cross-validate again.")
        names = list(dict.fromkeys(by)) if arguments.is_list(by) else [by]
        known = [name for name in self._errors.columns if name not in ("model", *scoring.SUMS)]
        for name in (name for name in names if name not in known):
            raise InputError(f"by has {name!r}, which is not a column. Use names from {known}.")
        return scoring.totalled(self._errors, names)

    def __repr__(self) -> str:
        return self.leaderboard.dropna(axis=1, how="all").to_string(float_format="{:.4g}".format)


class Fold(NamedTuple):
    """The rows `first` to `stop` train a model, which then forecasts the observed `steps`."""

    first: int
    stop: int
    steps: Integers
    scale: float

    @property
    def targets(self) -> Integers:
        """The rows that are forecast."""
        return self.stop - 1 + self.steps


class CrossValidationTask(NamedTuple):
    """The settings of a cross-validation, which are the same for every series."""

    forecasters: dict[str, Any]
    h: int
    n_windows: int
    step: int
    window: int | None
    refit: bool
    coverages: list[float]

    @property
    def forecasts_ahead(self) -> bool:
        """Whether a series that is only in the future table is meant to get a forecast."""
        return False

    @property
    def pooled(self) -> list[Any]:
        """The forecasters that pool across series."""
        return [one for one in self.forecasters.values() if pooling.groupings_of(one) is not None]

    def with_panel_models(self, rows: PanelRows | None, length: int) -> Self:
        """Return the task with a panel model for each cutoff at which a forecaster is fitted."""

        def cutoffs(end: int) -> range:
            if self._cutoffs(length)[0] < 1:  # No series is long enough for the windows.
                return range(0)
            return self._cutoffs(end) if self.refit else self._cutoffs(end)[:1]

        forecasters = {
            name: pooling.with_panel_models(one, rows, length, cutoffs)
            for name, one in self.forecasters.items()
        }
        return self._replace(forecasters=forecasters)

    def _cutoffs(self, end: int) -> range:
        """Return where each training window stops, for a series that stops at `end`."""
        return range(end - self.h - self.step * (self.n_windows - 1), end - self.h + 1, self.step)

    def _folds(self, y: Vector, period: int) -> Iterator[Fold]:
        if (earliest := self._cutoffs(len(y))[0]) < 1:
            raise TooShortError(
                f"y has {len(y)} rows, and the windows need at least {len(y) - earliest + 1}. "
                "Lower n_windows, step or h."
            )
        for stop in self._cutoffs(len(y)):
            first = max(stop - (self.window or stop), 0)
            steps = 1 + np.flatnonzero(~np.isnan(y[stop : stop + self.h]))
            if len(steps):
                yield Fold(first, stop, steps, scoring.naive_error(y[first:stop], period))

    def _forecast(
        self, forecaster: Any, series: Series, folds: list[Fold], ids: Callable[[], dict[Any, Any]]
    ) -> tuple[str, Matrix]:
        y, X, timeline = series

        def rows(first: int, stop: int) -> tuple[pd.Series, pd.DataFrame | None]:
            return y.iloc[first:stop], None if X is None else X.iloc[first:stop]

        model, seen, found = None, 0, []
        for fold in folds:
            if model is None or self.refit:
                training = Series(*rows(fold.first, fold.stop), timeline)
                model = fitting.fit(forecaster, training, self.h, ids)
            else:
                model.update(*rows(seen, fold.stop))
            seen, future = fold.stop, None if X is None else X.iloc[fold.stop : fold.stop + self.h]
            found.append(model.forecast(fold.steps, future, self.coverages))
        if model is None:
            raise InputError("y has no value in any window. Drop its empty rows at the end.")
        return model.describe(), np.vstack(found)

    def run(self, past: Reader, future: Batch | None, keys: Keys) -> Tables:
        """Cross-validate a batch."""
        columns = [keys.target_col, *fitting.value_columns(self.coverages)]
        times, cutoffs, values = [], [], [np.empty((0, len(columns)))]
        reports, scores, counts, leads, regressors = [], [], [], [np.zeros(0, int)], []
        for i in range(len(past)):
            loading, ids = Attempt(), functools.partial(past.groups, i)
            with loading():
                y, X, timeline = past.series(i)
                sample = read_sample(y, None, timeline=timeline)
                y, period = sample.series(), scoring.period_of(sample.timeline.seasons())
                series = Series(y, None if X is None else X.reindex(y.index), sample.timeline)
                folds = list(self._folds(sample.y, period))
            for name, forecaster in self.forecasters.items():
                attempt, fitted = Attempt() if loading.status == "ok" else loading, ""
                if attempt is not loading:
                    with attempt():
                        fitted, rows = self._forecast(forecaster, series, folds, ids)
                message = " ".join(dict.fromkeys([loading.message, attempt.message])).strip()
                reports.append((i, name, fitted, attempt.status, message))
                if attempt.status != "ok":
                    continue
                at = np.concatenate([f.targets for f in folds])
                sizes = [len(f.steps) for f in folds]
                times.append(y.index[at])
                cutoffs.append(y.index[np.repeat([f.stop - 1 for f in folds], sizes)])
                values.append(np.column_stack([sample.y[at], rows]))
                scales = np.repeat([f.scale for f in folds], sizes)
                sums = scoring.terms(sample.y[at], rows[:, 0]).sum(axis=0, keepdims=True)
                means = scoring.score(sample.y[at], rows, scales, self.coverages)
                scores.append((i, name, *means, *scoring.ratios(sums)[0]))
                leads += [f.steps for f in folds]
                regressors += [] if series.X is None else [series.X.iloc[at]]
                counts.append(len(at))
        names = [*scoring.NAMES, *scoring.TOTALLED]
        table = pd.DataFrame(scores, columns=["series", "model", *names])
        # The scores must be floats even if the table is empty.
        table = table.set_index("series").astype(dict.fromkeys(names, float))
        forecasts = pd.DataFrame(np.vstack(values), table.index.repeat(counts), columns)
        forecasts.insert(0, "model", table["model"].to_numpy().repeat(counts))
        forecasts.insert(0, "cutoff", running.joined_times(cutoffs, past))
        forecasts.insert(0, keys.time_col, running.joined_times(times, past))
        models = pd.DataFrame(reports, columns=["series", *_REPORT])
        errors = _errors(forecasts, np.concatenate(leads), regressors, keys)
        tables = {"forecasts": forecasts, "scores": table, "_errors": errors}
        return tables | {"models": models.set_index("series")}


def _errors(
    forecasts: pd.DataFrame, leads: Integers, regressors: list[pd.DataFrame], keys: Keys
) -> pd.DataFrame:
    """Return the errors of the forecasts, with all the columns that they may be grouped by."""
    errors = forecasts[[keys.time_col, "cutoff", "model"]].copy()
    errors["lead"] = leads
    errors[scoring.SUMS] = scoring.terms(*forecasts[[keys.target_col, "forecast"]].to_numpy().T)
    for name, column in pd.concat(regressors).items() if regressors else ():
        if name not in errors:
            errors[name] = column.array
    return errors.drop(columns=[name for name in keys.ids if name in errors])


def _named(forecasters: Any) -> dict[str, Any]:
    if not isinstance(forecasters, Mapping):
        forecasters = {type(forecasters).__name__: forecasters}
    if not forecasters:
        raise InputError("forecasters is empty. Give a forecaster, or a dict of named ones.")
    for forecaster in forecasters.values():
        arguments.require_forecaster(forecaster)
    return {str(name): forecaster.clone() for name, forecaster in forecasters.items()}


def cross_validate_many(
    forecasters: Any,
    data: Any,
    h: int,
    *,
    n_windows: int = 1,
    step: int | None = None,
    window: int | None = None,
    refit: bool = True,
    future: Any = None,
    coverage: Any = None,
    id_col: Any = "unique_id",
    time_col: Any = "ds",
    target_col: Any = "y",
    freq: Any = None,
    absent: str = "missing",
    n_jobs: int | None = -1,
    progress: bool = True,
) -> CrossValidation:
    """Forecast the last windows of each series in a long table, and score the forecasts.

    A model sees no value of the target after its cutoff. It is given the regressors' actual
    values over the window, but for those in its `past_only`. A model that fails on a series is
    reported in `models`, with one warning for all.

    Parameters
    ----------
    forecasters : sktime forecaster, or dict of them by name
    data : pandas, polars or Dask DataFrame
        As for `forecast_many`.
    h : int
        The steps in each window.
    n_windows : int
        The last one ends with its series.
    step : int, optional
        The steps between cutoffs; by default h.
    window : int, optional
        Fit to only so many of the latest rows. By default all up to the cutoff.
    refit : bool
        If False, fit at the first cutoff only, and then filter the new values.
    future : pandas, polars or Dask DataFrame, optional
        With `absent="zero"`, the id, the time and the regressors on the rows that data lacks.
    coverage : float or list of float, optional
        Adds intervals, with their quantile loss and the cover of the first.
    id_col, time_col, target_col, freq, absent, n_jobs, progress
        As for `forecast_many`.

    References
    ----------
    .. [1] Hyndman, R. J. and Koehler, A. B. (2006). Another look at measures of forecast accuracy.
       International Journal of Forecasting 22(4).
    """
    h = arguments.whole("h", h, 1, limits.MAX_HORIZON)
    job = CrossValidationTask(
        _named(forecasters),
        h,
        arguments.whole("n_windows", n_windows, 1),
        h if step is None else arguments.whole("step", step, 1),
        None if window is None else arguments.whole("window", window, 1),
        arguments.flag("refit", refit),
        fitting.read_coverages(coverage),
    )
    outputs = ["cutoff", *_REPORT, *scoring.NAMES, *fitting.value_columns(job.coverages)]
    keys = Keys.of(id_col, time_col, target_col, outputs)
    if future is not None and arguments.one_of("absent", absent, ("missing", "zero")) != "zero":
        raise InputError(
            'future only gives the regressors on the rows that absent="zero" adds. Give that too, '
            "or leave future out."
        )
    tables, _ = running.run(job, data, future, keys, RunOptions(freq, absent, n_jobs, progress))
    errors = tables.pop("_errors")
    board = scoring.leaderboard(tables["scores"], errors, keys.ids)
    return CrossValidation(
        **running.like_data(tables, data, keys), leaderboard=board, _errors=errors
    )
