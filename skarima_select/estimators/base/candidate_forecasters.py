"""The candidates of an `APESelector`: their names, and their errors from the same origins."""

import copy
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import ParameterGrid

from skarima_select.ensemble import registry
from skarima_select.estimators.base.forecaster import Forecaster, is_overridden
from skarima_select.estimators.base.sktime_history import sktime_history
from skarima_select.evaluation.recursive import Plan
from skarima_select.exceptions import InputError, collect_warnings
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments
from skarima_select.inputs.history_options import HistoryOptions
from skarima_select.inputs.sample import Sample
from skarima_select.model.spec import Data
from skarima_select.reporting.history import ForecastHistory
from skarima_select.threads import one_core


def read_candidates(forecasters: Any, param_grid: Any) -> dict[str, tuple[Any, dict[str, Any]]]:
    """Return each candidate by name, with the parameters that the grid has given it."""
    if param_grid is not None:
        return _from_grid(forecasters, param_grid)
    if isinstance(forecasters, Mapping):
        pairs = list(forecasters.items())
    else:
        given = forecasters if isinstance(forecasters, list | tuple) else [forecasters]
        pairs = [
            one if isinstance(one, tuple) else (" ".join(repr(one).split()), one) for one in given
        ]
    if not pairs:
        raise InputError("forecasters is empty. Give a dict of sktime forecasters by name.")
    for name, forecaster in pairs:
        arguments.require_forecaster(forecaster, f"forecasters[{name!r}]")
    found: dict[str, Any] = {str(name): (forecaster, {}) for name, forecaster in pairs}
    if len(found) < len(pairs):
        raise InputError("forecasters has a name twice. Give a dict with a name for each.")
    return found


def _from_grid(forecaster: Any, param_grid: Any) -> dict[str, tuple[Any, dict[str, Any]]]:
    arguments.require_forecaster(forecaster, "With a param_grid, forecasters")
    try:
        grid = list(ParameterGrid(param_grid))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"param_grid must map each parameter to a list of values: {error}"
        ) from error
    if not grid:
        raise InputError("param_grid is empty. Give a dict of parameters and their values.")
    found, known = {}, forecaster.get_params(deep=True)
    for number, params in enumerate(grid, 1):
        for key in params:  # A nested one may belong to a step that the grid itself puts in place.
            if key not in known and not any(key.startswith(f"{other}__") for other in params):
                raise InputError(
                    f"param_grid has {key!r}, which is not a parameter of "
                    f"{type(forecaster).__name__}. Use names from {list(known)}."
                )
        name = " ".join(", ".join(f"{k}={v!r}" for k, v in params.items()).split()) or "defaults"
        candidate = forecaster.clone().set_params(**copy.deepcopy(params))
        found[f"{name} ({number})" if name in found else name] = candidate, params
    return found


class Contest(NamedTuple):
    """The data, origins and options that every candidate is judged on."""

    sample: Sample
    X: pd.DataFrame | None
    plan: Plan
    refit: str
    options: HistoryOptions

    def history(self, forecaster: Any) -> ForecastHistory:
        """Return a candidate's history, in which nothing after an origin has had a say."""
        if isinstance(forecaster, Forecaster) and not is_overridden(forecaster):
            y, start = self.sample.series(), int(self.plan.origins[0])
            leads, options = self.plan.leads.tolist(), asdict(self.options)
            fitter = forecaster.make_fitter()
            if self.refit != "selection":  # Whatever a fit chooses comes from the first window.
                first = FittedModel.fit(fitter, y.iloc[:start], self.X, self.sample.timeline)
                return first.history_through(y.iloc[start:], self.X, leads, self.refit, options)
            whole = fitter.read(y, self.X, self.sample.timeline)
            if not (whole.shared or whole.preparation_used_y):
                model = FittedModel(fitter, whole, fitter.choose(*_first_window(whole, start)))
                return model.history(leads, start, self.refit, options, "")
        return sktime_history(forecaster, *self)


def _first_window(sample: Sample, stop: int) -> tuple[Sample, Data]:
    window = sample._replace(stop=stop)
    return window, window.data()


def judge(contest: Contest, forecaster: Any, registered: Any) -> ForecastHistory | str:
    """Return a candidate's history, or why it has none. Warnings of single windows are dropped."""
    registry.install(*registered)
    try:
        with collect_warnings(), one_core():
            history = contest.history(forecaster)
    except Exception as error:  # noqa: BLE001  # A forecaster may raise anything.
        return describe_failure(error)
    known = ~np.isnan(contest.plan.actuals(contest.sample.y))
    if np.isfinite(history.errors.to_numpy()).sum() < known.sum():
        return "It gave forecasts that are not finite."
    return history


def describe_failure(error: Exception) -> str:
    """Return an error's type and message on one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"
