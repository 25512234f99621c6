"""Choose, fit and judge regression models with seasonal ARIMA errors."""

from skarima_select import stats
from skarima_select.estimators.ape import APE
from skarima_select.estimators.ape_scorer import ApeScorer, make_ape_scorer
from skarima_select.estimators.ape_selector import APESelector
from skarima_select.estimators.armax import ARMAX
from skarima_select.estimators.base.sktime_fit import SktimeFit
from skarima_select.estimators.cacf import CACFOrderSelector
from skarima_select.estimators.calendar import CalendarRegressors
from skarima_select.estimators.ensemble import RegARIMAEnsemble
from skarima_select.estimators.feature_selector import RegARIMAFeatureSelector
from skarima_select.estimators.fic import FICOrderSelector
from skarima_select.estimators.forecast_history import forecast_history
from skarima_select.estimators.regarima import RegARIMA
from skarima_select.estimators.regressor import RegARIMARegressor
from skarima_select.estimators.selector import RegARIMASelector
from skarima_select.estimators.stochastic_regression import StochasticRegressionSelector
from skarima_select.exceptions import FormatError, InputError, SkarimaError, SkarimaWarning
from skarima_select.panel.catalogue.forecaster import PanelForecaster
from skarima_select.panel.catalogue.plots import plot_many
from skarima_select.panel.cross_validation import CrossValidation, cross_validate_many
from skarima_select.panel.forecasting import ManyForecasts, forecast_many
from skarima_select.persistence import old_hooks, old_paths, pickling
from skarima_select.persistence.pickling import _rebuild as _rebuild  # pickles look for it here
from skarima_select.reporting.cacf import plot_cacf
from skarima_select.reporting.comparison import HistoryComparison, compare_histories
from skarima_select.reporting.components import plot_components
from skarima_select.reporting.cp import plot_cp
from skarima_select.reporting.fan import plot_forecast, plot_members
from skarima_select.reporting.forward_search import plot_forward_search
from skarima_select.reporting.history import ForecastHistory
from skarima_select.reporting.impulse_response import plot_impulse_response
from skarima_select.reporting.intervention import Intervention
from skarima_select.reporting.residuals import plot_diagnostics
from skarima_select.reporting.shared_effects import plot_shared_effects
from skarima_select.reporting.summary import Section, Summary
from skarima_select.selection.fic.mean_functions import MeanFunction
from skarima_select.stats.cross_correlation import plot_ccf
from skarima_select.stats.identification import plot_acf

__version__ = "0.3.0"

__all__ = [
    "APE",
    "ARMAX",
    "APESelector",
    "CACFOrderSelector",
    "CalendarRegressors",
    "CrossValidation",
    "FICOrderSelector",
    "ForecastHistory",
    "FormatError",
    "HistoryComparison",
    "InputError",
    "Intervention",
    "ManyForecasts",
    "MeanFunction",
    "PanelForecaster",
    "RegARIMA",
    "RegARIMAEnsemble",
    "RegARIMAFeatureSelector",
    "RegARIMARegressor",
    "RegARIMASelector",
    "SkarimaError",
    "SkarimaWarning",
    "StochasticRegressionSelector",
    "compare_histories",
    "cross_validate_many",
    "forecast_history",
    "forecast_many",
    "make_ape_scorer",
    "plot_acf",
    "plot_cacf",
    "plot_ccf",
    "plot_components",
    "plot_cp",
    "plot_diagnostics",
    "plot_forecast",
    "plot_forward_search",
    "plot_impulse_response",
    "plot_many",
    "plot_members",
    "plot_shared_effects",
]

_public = {name: globals()[name] for name in __all__}
_public |= {name: getattr(stats, name) for name in stats.__all__}
old_paths.install_aliases(_public)
old_hooks.install_hooks()
pickling.pickle_by_name(
    [
        ApeScorer,
        SktimeFit,
        Section,
        Summary,
        *(item for item in _public.values() if isinstance(item, type)),
    ]
)
