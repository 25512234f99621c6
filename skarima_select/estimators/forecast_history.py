"""The forecast history of any sktime forecaster, ours or not."""

from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Matrix
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.evaluation.recursive import Plan
from skarima_select.exceptions import InputError
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.history_options import REFITS, HistoryOptions
from skarima_select.inputs.sample import Sample, read_sample
from skarima_select.reporting.history import ForecastHistory


def forecast_history(
    forecaster: Any,
    y: Any,
    X: Any = None,
    h: Any = 1,
    start: Any = None,
    refit: str = "parameters",
    **options: Any,
) -> ForecastHistory:
    """Make the forecasts that any sktime forecaster would have made of y.

    The arguments after X are those of the method of the same name. The forecaster is
    cloned, so it is left as it is. One from another library is fitted afresh at each
    origin, or only updated if `refit` is "none"; `regression`, `predictor` and `scale`
    do not apply to it.

    References
    ----------
    .. [1] Findley, D. F. Asymptotic second moment properties of out-of-sample forecast errors of
       misspecified regARIMA models and the optimality of GLS.
    .. [2] Findley, D. F., Monsell, B. C., Bell, W. R., Otto, M. C. and Chen, B. C. (1998). New
       capabilities and methods of the X-12-ARIMA seasonal adjustment program. Journal of Business
       and Economic Statistics 16, 127-177.
    """
    arguments.require_forecaster(forecaster)
    if isinstance(forecaster, Forecaster):
        return forecaster.clone().fit(y, X).forecast_history(h, start, refit, **options)
    settings = HistoryOptions.of(options)
    arguments.one_of("refit", refit, REFITS)
    for name in ("regression", "predictor", "scale"):
        if getattr(settings, name) != getattr(HistoryOptions, name):
            raise InputError(f"{name} applies only to skarima_select's forecasters. Leave it out.")
    y, X = tidy.tidy_pair(y, X)
    sample = read_sample(tidy.one_series(y), None)
    plan = settings.plan(sample, h, start, 1)
    results = _replay_with_sktime(forecaster, sample, X, plan, refit == "none", settings)
    return settings.label(sample, plan, sample.y, results, type(forecaster).__name__, True)


def _replay_with_sktime(
    forecaster: Any,
    sample: Sample,
    X: pd.DataFrame | None,
    plan: Plan,
    keep: bool,
    options: HistoryOptions,
) -> Matrix:
    y = sample.with_frequency()
    X = None if X is None else X.reindex(y.index)
    intervals = options.coverage is not None and forecaster.get_tag("capability:pred_int")
    results = np.full((3, *plan.targets.shape), np.nan)
    model, seen = None, 0

    def rows(start: int, stop: int) -> tuple[pd.Series, pd.DataFrame | None]:
        return y.iloc[start:stop], None if X is None else X.iloc[start:stop]

    for row, origin in enumerate(plan.origins.tolist()):
        leads = [lead for lead in plan.leads.tolist() if origin + lead <= len(y)]
        if model is None or not keep:
            try:
                model = forecaster.clone().fit(*rows(plan.first_row(origin), origin), fh=leads)
            except ValueError as error:
                label = sample.timeline.label(origin - 1)
                raise InputError(
                    f"forecaster failed on the {origin} rows up to {label}: {error} If they are "
                    "too few, use a later start."
                ) from error
        else:
            model.update(*rows(seen, origin), update_params=False)
        seen, future = origin, rows(origin, origin + leads[-1])[1]
        results[0, row, : len(leads)] = np.ravel(model.predict(leads, future))
        if intervals:
            limits = model.predict_interval(leads, future, coverage=float(options.coverage or 0))
            results[1:, row, : len(leads)] = limits.to_numpy().T
    return results
