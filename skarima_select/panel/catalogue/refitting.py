"""Bring each series' model up to date with its rows, and fit it afresh where that is called for."""

import copy
import functools
import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skarima_select.arrays import Vector
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.settings import UPDATES
from skarima_select.estimators.base.sktime_fit import SktimeFit
from skarima_select.exceptions import InputError, collect_warnings, warn
from skarima_select.fitted.monitoring import MEMORY, RecentErrors, one_step_errors
from skarima_select.inputs.pooling.panel_model import PanelRows
from skarima_select.inputs.sample import Sample
from skarima_select.panel import fitting, pooling, scoring
from skarima_select.panel.fitting import SeriesFit, SubclassFit
from skarima_select.panel.long_table import Batch, Keys
from skarima_select.panel.reading import Reader, Series
from skarima_select.panel.running import Attempt, Tables

REPORT = ["model", "status", "message", "last_observed", "fitted_through", "refitted", "reason"]
RECORD, NEEDS, STOPPED, CHANGED = "__record__", "__needs__", "__stopped__", "__changed__"
"""Further columns of the table of models, which the user does not see."""
_LISTED = 5  # rows of `candidates_` are kept
_PAUSE = 3  # A series has stopped after this many of its `Seasons.patience` without a value.


class Record(NamedTuple):
    """All that a panel keeps of one series, besides its rows. `fit` is None if none has worked."""

    fit: SeriesFit | SktimeFit | None = None
    status: str = "ok"
    fit_message: str = ""
    message: str = ""
    """The warnings or the error of the last update."""
    reason: str = ""
    """Why it was last fitted."""
    refitted: bool = False
    fitted_rows: int = 0
    fitted_checksum: int = 0
    checksum: int = 0
    """That of the data which the model has taken in."""
    behind: int = 0
    """The number of steps from its last row to the panel's."""
    on_grid: bool = False
    errors: RecentErrors = RecentErrors()
    held: tuple[tuple[Any, Any], ...] = ()
    """The regressors that `absent="zero"` holds at one value, each with that value."""

    @property
    def last_observed(self) -> int:
        """The position of its last value in its own sample."""
        sample = sample_of(self)
        return int(np.flatnonzero(~np.isnan(sample.y[: sample.stop]))[-1])

    def stop_notice(self) -> str:
        """Return a sentence if its values stopped long before the panel's, and otherwise ""."""
        if self.fit is None:
            return ""
        sample, last = sample_of(self), self.last_observed
        if (steps := self.behind + sample.stop - 1 - last) < _PAUSE:
            return ""
        if steps < _PAUSE * Seasons.of(tuple(sample.calendar.seasons()), 10**6).patience:
            return ""
        return f"It has had no value since {sample.timeline.label(last)}, {steps:,} steps ago."


def sample_of(record: Record) -> Sample:
    """Return the data of a record's model."""
    if record.fit is None:
        raise InputError(f"The series has no model. {record.message}")
    return record.fit.sample


def _checksum(series: Series) -> int:
    """Return a number that changes with a series' values, times or regressors."""
    y, X, _ = series
    found = zlib.crc32(y.to_numpy().tobytes(), zlib.crc32(f"{y.index[0]}{y.index[-1]}".encode()))
    if X is None:
        return found
    plain = all(isinstance(kind, np.dtype) and kind.kind in "fiub" for kind in X.dtypes)
    values = X.to_numpy(float) if plain else pd.util.hash_pandas_object(X, index=False).to_numpy()
    return zlib.crc32(values.tobytes(), found)


def _slimmed(fit: SeriesFit | SktimeFit) -> SeriesFit | SktimeFit:
    """Drop what only a search needs: the panel model, and most of the table of candidates."""
    if type(fit) is SeriesFit:
        fitter, _, choice = fit.model
        if (table := choice.table) is not None and (extra := len(table.which) - _LISTED) > 0:
            best = table.take(np.arange(_LISTED))._replace(unlisted=table.unlisted + extra)
            choice = choice._replace(table=best)
        fit.model = fit.model._replace(fitter=replace(fitter, panel=None), choice=choice)
    return fit


def _errors(fit: SeriesFit | SktimeFit, count: int) -> np.ndarray:
    """Return the last one-step errors. For another library's model, seasonal changes stand in."""
    if isinstance(fit, SeriesFit):
        return one_step_errors(fit.model, min(count, MEMORY))
    y, period = fit.sample.y, scoring.period_of(fit.sample.timeline.seasons())
    period = period if len(y) > 2 * period else 1
    return np.append(np.full(period, np.nan), y[period:] - y[:-period])[-min(count, MEMORY) :]


def _news(known: pd.Series, y: pd.Series) -> pd.Series:
    """Return y from its first value that is not yet `known`, or else its last value."""
    fresh = (y.index > known.index[-1]) | (y.notna() & (known.reindex(y.index) != y)).to_numpy()
    return y.iloc[int(np.argmax(fresh)) if fresh.any() else -1 :]


def _filtered(record: Record, series: Series, ordinary: bool) -> Record:
    """Return the record with the series' rows taken in, and its estimates unchanged.

    If the rows are expected to be `ordinary`, outliers are sought only once the errors say not.
    """
    fit, before = record.fit, sample_of(record)
    # One outlier widens the spread, and so can mask the next.
    ordinary = (
        ordinary and record.errors.largest(UPDATES.watched_steps) <= UPDATES.outlier_threshold
    )
    if type(fit) is SeriesFit:
        fit = SeriesFit.of(fit.model.update(series.y, series.X, False, ordinary))
    elif fit is not None:
        fit, ordinary = copy.deepcopy(fit), False
        fit.update(_news(before.series(), series.y), series.X)
    new = record._replace(fit=fit)
    if fit is None or (steps := fit.sample.stop - before.stop) <= 0:
        return _filtered(record, series, False) if ordinary else new
    errors = record.errors.extended(_errors(fit, steps), steps)
    if ordinary and errors.largest(steps) > UPDATES.outlier_threshold:
        return _filtered(record, series, False)
    return new._replace(errors=errors)


def _revision(before: Vector, after: Vector) -> float:
    """Return the root sum of squares of the corrections, over y's mean change in a step."""
    if not (size := np.linalg.norm(np.nan_to_num(after[: len(before)] - before))):
        return 0.0
    changes = np.abs(np.diff(after[~np.isnan(after)]))
    return float(size / changes.mean()) if changes.any() else math.inf


def _reason_to_refit(old: Record, new: Record, series: Series) -> str:
    """Return why a filtered model should be fitted afresh, or an empty string."""
    sample = sample_of(new)
    if _revision(sample_of(old).y, sample.y) > UPDATES.revision_threshold:
        return "earlier values were corrected"
    if not isinstance(new.fit, SeriesFit):
        return "y has grown" if sample.stop > UPDATES.panel_growth * old.fitted_rows else ""
    model, (size, count) = new.fit.model, new.errors.run(new.errors.unseen)
    if new.held != old.held or sample.widened_for(series.y.index, series.X) is not None:
        return "a regressor has new values"
    if abs(size) > UPDATES.run_threshold:
        return f"its last {count} forecasts were too {'low' if size > 0 else 'high'}"
    return model.fitter.outgrown(model, sample, UPDATES.panel_growth)


class RefitTask(NamedTuple):
    """The settings of a fit or an update. The panel's last time has moved on by `advance` steps."""

    forecaster: Any
    refit: bool | str = True
    advance: int = 0
    forecasts_ahead: bool = False

    @property
    def pooled(self) -> list[Any]:
        """A list that holds the forecaster if it pools across series, and is empty otherwise."""
        return [] if pooling.groupings_of(self.forecaster) is None else [self.forecaster]

    def with_panel_models(self, rows: PanelRows | None, length: int) -> Self:
        """Return the task with panel models fitted up to the ends of the series."""
        forecaster = pooling.with_panel_models(self.forecaster, rows, length, lambda end: [end])
        return self._replace(forecaster=forecaster)

    def _fitted(self, series: Series, ids: Callable[[], dict[Any, Any]], reason: str) -> Record:
        with collect_warnings() as messages:
            fit = _slimmed(fitting.fit(self.forecaster, series, 1, ids))
        return Record(
            fit,
            fit_message=" ".join(dict.fromkeys(messages)),
            reason=reason,
            refitted=True,
            fitted_rows=fit.sample.stop,
            fitted_checksum=_checksum(series),
            errors=RecentErrors.of(_errors(fit, MEMORY)),
        )

    def _renewed(self, old: Record, past: Reader, i: int) -> Record:
        """Return the record for a series' rows as they now are."""
        series, ids = past.series(i), functools.partial(past.groups, i)
        checksum, held = _checksum(series), tuple(past.held.items())
        new, reason = old, ""
        if old.fit is None:
            reason = "it is new"
        elif self.refit is True:
            reason = "refit=True" if checksum != old.fitted_checksum else ""
        elif checksum != old.checksum:
            try:
                with collect_warnings() as messages:
                    new = _filtered(old._replace(held=held), series, bool(self.refit))
                reason = _reason_to_refit(old, new, series) if self.refit else ""
            except InputError as error:  # as for rows before its first, or a zero under a log
                reason = f"the old model could not take the rows: {error}"
            for message in () if reason else messages:
                warn(message)
        if reason:
            new = self._fitted(series, ids, reason)
        on_grid = series.timeline is not None
        behind = past.steps_behind(i) if on_grid else 0
        return new._replace(checksum=checksum, held=held, on_grid=on_grid, behind=behind)

    def run(self, past: Reader, future: Batch | None, keys: Keys) -> Tables:
        """Return the table of models for a batch, with each series' new record."""
        rows = []
        for i, stored in enumerate(past.stored):
            record = old = (stored or Record())._replace(refitted=False)
            with (attempt := Attempt())():
                record = self._renewed(old, past, i)
            message = attempt.message
            if attempt.status != "ok":
                record = old._replace(behind=old.behind + self.advance * old.on_grid)
                message += " Its model takes in no rows until that is mended." * bool(old.fit)
            sound = attempt.status == old.status == "ok"
            if changed := record.refitted or record.checksum != old.checksum or not sound:
                record = record._replace(status=attempt.status, message=message)
            rows.append((*report(record), changed))
        return {"models": pd.DataFrame(rows, columns=[*REPORT, NEEDS, STOPPED, RECORD, CHANGED])}


def report(record: Record) -> tuple[Any, ...]:
    """Return a series' row in the table of models."""
    fit, notice = record.fit, record.stop_notice()
    parts = (record.message, record.fit_message, notice)
    message = " ".join(dict.fromkeys(filter(None, parts)))
    if fit is None:
        return "", record.status, message, None, None, False, "", (), False, record
    times = fit.sample.timeline.labels(np.array([record.last_observed, record.fitted_rows - 1]))
    shown = fit.describe(), record.status, message, *times, record.refitted, record.reason
    return *shown, tuple(fit.needed_columns()), bool(notice), record


def estimator_of(record: Record, forecaster: Any) -> Any:
    """Return a copy of a series' fitted forecaster."""
    fit = record.fit
    if isinstance(fit, SubclassFit | SktimeFit):
        return copy.deepcopy(fit.forecaster if isinstance(fit, SubclassFit) else fit.model)
    if fit is None:
        raise InputError(f"The series has no model. {record.message}")
    return fitting.as_estimator(forecaster, fit.model.with_likelihoods())
