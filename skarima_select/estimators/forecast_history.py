"""The forecast history of any sktime forecaster, ours or not."""

from typing import Any

from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.estimators.base.sktime_history import sktime_history
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.history_options import HistoryOptions
from skarima_select.inputs.sample import read_sample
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
    settings = HistoryOptions.for_other_libraries(options)
    y, X = tidy.tidy_pair(y, X)
    sample = read_sample(tidy.one_series(y), None)
    return sktime_history(
        forecaster, sample, X, settings.plan(sample, h, start, 1), refit, settings
    )
