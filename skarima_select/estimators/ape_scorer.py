"""A scikit-learn scorer that walks forward through the test fold."""

from dataclasses import dataclass, field
from typing import Any

from sklearn.pipeline import Pipeline

from skarima_select.estimators.base.sklearn_wrapper import USE_SPLIT, as_target
from skarima_select.estimators.regressor import RegARIMARegressor
from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.inputs import tidy
from skarima_select.inputs.history_options import HistoryOptions, read_leads


@dataclass(frozen=True)
class ApeScorer:
    """The scorer that `make_ape_scorer` returns."""

    h: Any = 1
    refit: str = "parameters"
    options: dict[str, Any] = field(default_factory=dict)

    def __call__(self, estimator: Any, X: Any, y: Any) -> float:
        """Return minus the accumulated prediction error over the test rows."""
        estimator = getattr(estimator, "best_estimator_", estimator)
        while isinstance(estimator, Pipeline):
            X = estimator[:-1].transform(X) if len(estimator) > 1 else X
            estimator = estimator[-1]
        if not isinstance(estimator, RegARIMARegressor):
            raise InputTypeError(
                f"The APE scorer got {type(estimator).__name__}. Give it a RegARIMARegressor, or a "
                "Pipeline that ends in one."
            )
        table = estimator.label_pair(X, y)
        model = estimator.forecaster_.fitted_model()
        if model.sample.timeline.positions(table.index, "X").min() < model.sample.stop:
            raise InputError(f"The APE scorer needs rows after the training rows. {USE_SPLIT}")
        y, X = tidy.tidy_pair(as_target(y, table.index), table)
        options = {**self.options, "coverage": None}
        return -float(model.history_through(y, X, self.h, self.refit, options).ape.sum(min_count=1))


def make_ape_scorer(h: Any = 1, *, refit: str = "parameters", **options: Any) -> ApeScorer:
    """Make a scikit-learn scorer that walks through the test fold, one origin at a time.

    From the end of the training rows on, it forecasts h steps ahead, takes in the next
    value and repeats. The score is minus the sum of squared errors, so higher is better.
    `refit` and the options are those of `forecast_history`.

    References
    ----------
    .. [1] Rissanen, J. (1986). Order estimation by accumulated prediction errors. Journal of
       Applied Probability 23A, 55-61.
    .. [2] Findley, D. F. Asymptotic second moment properties of out-of-sample forecast errors of
       misspecified regARIMA models and the optimality of GLS.
    """
    read_leads("h", h)
    HistoryOptions.of(options)
    return ApeScorer(h, refit, options)
