"""Choose, fit and judge regression models with seasonal ARIMA errors."""

from skarima_select.estimators.armax import ARMAX
from skarima_select.estimators.cacf import CACFOrderSelector
from skarima_select.estimators.calendar import CalendarRegressors
from skarima_select.estimators.ensemble import RegARIMAEnsemble
from skarima_select.estimators.features import RegARIMAFeatureSelector
from skarima_select.estimators.fic import FICOrderSelector
from skarima_select.estimators.history import forecast_history
from skarima_select.estimators.many import ManyForecasts, forecast_many
from skarima_select.estimators.regarima import RegARIMA
from skarima_select.estimators.regressor import RegARIMARegressor, make_ape_scorer
from skarima_select.estimators.selector import RegARIMASelector
from skarima_select.estimators.stochastic import StochasticRegressionSelector
from skarima_select.exceptions import FormatError, InputError, SkarimaError, SkarimaWarning
from skarima_select.reporting.cacf import plot_cacf
from skarima_select.reporting.cp import plot_cp
from skarima_select.reporting.fan import plot_forecast, plot_members
from skarima_select.reporting.history import ForecastHistory, HistoryComparison, compare_histories
from skarima_select.reporting.residuals import plot_diagnostics
from skarima_select.selection.mean_functions import MeanFunction

__version__ = "0.1.0"

__all__ = [
    "ARMAX",
    "CACFOrderSelector",
    "CalendarRegressors",
    "FICOrderSelector",
    "ForecastHistory",
    "FormatError",
    "HistoryComparison",
    "InputError",
    "ManyForecasts",
    "MeanFunction",
    "RegARIMA",
    "RegARIMAEnsemble",
    "RegARIMAFeatureSelector",
    "RegARIMARegressor",
    "RegARIMASelector",
    "SkarimaError",
    "SkarimaWarning",
    "StochasticRegressionSelector",
    "compare_histories",
    "forecast_history",
    "forecast_many",
    "make_ape_scorer",
    "plot_cacf",
    "plot_cp",
    "plot_diagnostics",
    "plot_forecast",
    "plot_members",
]

# Pickles name a class by its module. This is the one path that will never change.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
