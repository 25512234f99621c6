"""One series' forecasts for the steps after the panel's last time, whatever its kind of model."""

import functools
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.estimators.base.sktime_fit import SktimeFit
from skarima_select.exceptions import InputError, warn
from skarima_select.fitted.forecast import Forecast
from skarima_select.inputs import tidy
from skarima_select.inputs.pooling.groups import group_label
from skarima_select.model.forecasting.member import Draw
from skarima_select.panel import fitting
from skarima_select.panel.catalogue.refitting import Record, sample_of
from skarima_select.panel.catalogue.shards import Part
from skarima_select.panel.fitting import SeriesFit, SubclassFit
from skarima_select.panel.running import Attempt
from skarima_select.panel.table_calendar import TableCalendar

_LEVELS = [0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995]
_TRANSIENT = 0.5  # the share of the first step's variance that is taken not to stay in the level


class Setting(NamedTuple):
    """What every series' outlook depends on."""

    forecaster: Any
    calendar: TableCalendar


def paths_through(quantiles: Matrix, n_paths: int, rng: np.random.Generator) -> Matrix:
    """Return paths with the quantiles at `_LEVELS`, which have a row for each step.

    They are as dependent in time as a random walk plus noise whose spread grows alike.
    """
    variances = np.maximum.accumulate((quantiles[:, -3] - quantiles[:, 2]) ** 2) + 1e-300
    transient, shape = _TRANSIENT * variances[0], (n_paths, len(variances))
    moves = np.sqrt(np.diff(variances, prepend=transient)) * rng.standard_normal(shape)
    errors = moves.cumsum(axis=1) + np.sqrt(transient) * rng.standard_normal(shape)
    pairs = zip((errors / np.sqrt(variances)).T, quantiles, strict=True)
    return np.column_stack([np.interp(scores, ndtri(_LEVELS), row) for scores, row in pairs])


class Outlook:
    """A series' forecasts for the h steps after the panel's last time, given its future rows."""

    def __init__(
        self, setting: Setting, ids: dict[Any, Any], record: Record | None, later: Any, h: int
    ) -> None:
        self.setting, self.ids, self.record, self.h = setting, ids, record, h
        self.fit, self._later = record and record.fit, later
        if record is not None:
            sample_of(record)  # It refuses a series without a model.

    @property
    def _steps(self) -> Integers:
        return np.arange(1, self.h + 1) + (self.record.behind if self.record else 0)

    @functools.cached_property
    def X(self) -> pd.DataFrame | None:
        """The future regressors."""
        X = tidy.tidy_X(self._later)
        for name, value in self.record.held if self.record and X is not None else ():
            X = X.copy()
            X[name] = value
        return X

    @functools.cached_property
    def times(self) -> pd.Index:
        """The times that are forecast."""
        if self.fit is not None:
            return self.fit.times(self._steps)
        timeline, length = self.setting.calendar[:2]
        if timeline is None:
            raise InputError("The series has no past, and the panel no grid. Give it some rows.")
        return timeline.labels(length + np.arange(self.h))

    @functools.cached_property
    def forecast(self) -> Forecast | None:
        """The forecast of one of our models, and None for any other."""
        if not isinstance(self.fit, SeriesFit):
            return None
        return self.fit.model.forecast(self.fit.sample.stop - 1 + self._steps, self.X)

    @property
    def is_sales(self) -> bool:
        """Whether the series has never been negative, so that its means and paths cannot be."""
        return self.fit is not None and not (self.fit.sample.y < 0).any()

    def _cold_start(self, levels: Sequence[float]) -> Matrix:
        """Return the `table` of a series without a past, which is 0 before its first row."""
        values, X = np.zeros((self.h, 2 + len(levels))), self.X
        rows = tidy.in_order(self._later, "future") if X is None else X
        if len(rows := rows[rows.index.isin(self.times)]):
            first, model = int(self.times.get_loc(rows.index[0])), self.setting.forecaster
            found = fitting.cold_start(model, self.ids, rows, self.h - first)[1]
            means = found.mean_and_variance()[0]
            centre, *bounds = found.quantiles([0.5, *levels])
            values[first:] = np.column_stack(
                [means if model.bias_adjust else centre, means, *bounds]
            )
        return values

    def table(self, levels: Sequence[float]) -> Matrix:
        """Return a column of point forecasts, one of means, and one for each level."""
        fit = self.fit
        if fit is None:
            return self._cold_start(levels)
        if isinstance(fit, SktimeFit | SubclassFit):  # Their own point forecasts stand for means.
            if levels and not fit.has_intervals:
                warn(f"{fit.describe()} has no intervals, so its bounds are NaN.")
            values = fit.predict(self._steps, self.X, levels)
            values = np.column_stack([values[:, 0], values])
        elif self.forecast is not None:
            values = self.forecast.points_means_and_quantiles(levels)
        values[:, 1] = np.maximum(values[:, 1], 0.0 if self.is_sales else -np.inf)
        return values

    def means(self) -> Vector:
        """Return the mean at each step."""
        return self.table([])[:, 1]

    def generator(self, seed: int) -> np.random.Generator:
        """Return random numbers of the series' own, which no batch or back end changes."""
        name = "\n".join(group_label(value) for value in self.ids.values())
        return np.random.default_rng([seed, zlib.crc32(name.encode())])

    def paths(self, n_paths: int, rng: np.random.Generator) -> Matrix:
        """Return simulated futures, one a row. They are NaN if the model has no intervals."""
        if type(self.fit) is SeriesFit and self.forecast is not None:
            paths = self.forecast.simulate(Draw(n_paths, rng))
        else:
            paths = paths_through(self.table(_LEVELS)[:, 2:], n_paths, rng)
        return np.maximum(paths, 0.0) if self.is_sales else paths

    def past_errors(self, count: int) -> Vector:
        """Return the one-step errors at the panel's last `count` times, with NaN for none."""
        if self.record is None:
            return np.full(count, np.nan)
        after = np.full(min(self.record.behind, count), np.nan)
        return np.concatenate([np.full(count, np.nan), self.record.errors.values, after])[-count:]


class Visit(NamedTuple):
    """One series of a batch. Work on it goes in a `with attempt():` block."""

    number: int
    ids: dict[Any, Any]
    record: Record | None
    later: Any
    attempt: Attempt

    def outlook(self, setting: Setting, h: int) -> Outlook:
        """Return its forecasts for h steps."""
        return Outlook(setting, self.ids, self.record, self.later, h)


class Visits:
    """Goes through the series of a batch, and then tabulates their failures and warnings."""

    def __init__(self, part: Part) -> None:
        self._part, self._attempts = part, list[Attempt]()

    def __iter__(self) -> Iterator[Visit]:
        part = self._part
        rows = part.ids.itertuples(index=False, name=None)
        for i, (values, record) in enumerate(zip(rows, part.records, strict=True)):
            self._attempts.append(attempt := Attempt())
            yield Visit(i, dict(zip(part.ids, values, strict=True)), record, part.later(i), attempt)

    def messages(self) -> pd.DataFrame:
        """Return the ids, `status` and `message` of the series that have a message."""
        rows = [(one.status, one.message) for one in self._attempts]
        table = pd.DataFrame(rows, self._part.ids.index, ["status", "message"])
        return pd.concat([self._part.ids, table], axis=1)[table["message"] != ""]
