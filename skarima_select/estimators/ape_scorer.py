"""A scorer that walks forward through scikit-learn's test fold, and is `APE` to sktime."""

import copy
import inspect
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing

from skarima_select.estimators.ape import APE
from skarima_select.estimators.base.sklearn_wrapper import USE_SPLIT, as_target
from skarima_select.estimators.regressor import RegARIMARegressor
from skarima_select.exceptions import InputError, warn
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.history_options import REFITS, HistoryOptions, read_leads
from skarima_select.reporting.history import ForecastHistory

_NOT_LATER = f"The APE scorer needs rows after the training rows. {USE_SPLIT}"
Rows = tuple[Any, Any]
"""Some rows of X and of y."""


class ApeScorer(APE):
    """What `make_ape_scorer` returns. It is called as a scorer is, or as a metric."""

    def __init__(
        self, h: Any = 1, refit: str = "parameters", options: dict[str, Any] | None = None
    ) -> None:
        self.h, self.refit, self.options = h, refit, options or {}
        super().__init__(self.options.get("loss", "squared"))

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Score an estimator on X and y or, given y_true and y_pred, return their `APE`."""
        if "estimator" in kwargs or (args and hasattr(type(args[0]), "fit")):
            return self._score(*args, **kwargs)
        return super().__call__(*args, **kwargs)

    def _score(self, estimator: Any, X: Any, y: Any, training: Rows | None = None) -> float:
        """Return minus the accumulated prediction error over the test rows."""
        fitted = getattr(estimator, "best_estimator_", estimator)
        if (history := self._own_history(fitted, X, y)) is not None:
            return -float(history.ape.sum(min_count=1))
        return -self._walk(fitted, X, y, training or _training_rows(estimator))

    def _own_history(self, estimator: Any, X: Any, y: Any) -> ForecastHistory | None:
        """Return the history over the rows, if the estimator ends in a `RegARIMARegressor`."""
        if isinstance(estimator, Pipeline):
            X = estimator[:-1].transform(X) if len(estimator) > 1 else X
            return self._own_history(estimator[-1], X, y)
        if isinstance(estimator, TransformedTargetRegressor):
            return self._history_of_transformed(estimator, X, y)
        if not isinstance(estimator, RegARIMARegressor):
            return None
        table, model = estimator.label_pair(X, y), estimator.forecaster_.fitted_model()
        if model.sample.timeline.positions(table.index, "X").min() < model.sample.stop:
            raise InputError(_NOT_LATER)
        y, X = tidy.tidy_pair(as_target(y, table.index), table)
        return model.history_through(y, X, self.h, self.refit, {**self.options, "coverage": None})

    def _history_of_transformed(self, estimator: Any, X: Any, y: Any) -> ForecastHistory | None:
        """Return the history of the inner regressor, on the scale of y."""
        transformer = estimator.transformer_
        inner = ApeScorer(self.h, self.refit, {**self.options, "loss": "squared"})
        z = transformer.transform(np.asarray(y, dtype=float).reshape(-1, 1)).ravel()
        if (history := inner._own_history(estimator.regressor_, X, z)) is None:
            return None

        def back(values: pd.Series) -> pd.Series:
            known = values.dropna()
            found = transformer.inverse_transform(known.to_numpy()[:, None]).ravel()
            return pd.Series(found, known.index).reindex(values.index)

        forecasts = history.forecasts.apply(back)
        return replace(history, actual=back(history.actual), forecasts=forecasts, loss=self.loss)

    def _walk(self, estimator: Any, X: Any, y: Any, training: Rows | None) -> float:
        """Return the APE of any other regressor, which takes in the rows one origin at a time."""
        options, leads = HistoryOptions.for_other_libraries(self.options), read_leads("h", self.h)
        if training is not None and training[0] is X:
            raise InputError(_NOT_LATER)
        if leads[-1] > len(y):
            raise InputError(f"h is {leads[-1]}, but the test fold has {len(y)} rows. Lower h.")
        online = hasattr(estimator, "partial_fit") and options.window is None
        if (refits := self.refit != "none") and training is None and not online:
            refits = False
            warn(
                f"The APE scorer was not given the training rows of {type(estimator).__name__}, so "
                "it keeps the estimates. Pass training=(X_train, y_train), or use refit='none'."
            )
        model, total, seen = copy.deepcopy(estimator) if online else estimator, 0.0, 0
        for origin in range(0, len(y) - leads[0] + 1, options.step):
            if origin and refits and online:
                model.partial_fit(*(_safe_indexing(one, slice(seen, origin)) for one in (X, y)))
            elif origin and refits and training is not None:
                known = (
                    _joined(*pair, origin, options.window)
                    for pair in zip(training, (X, y), strict=True)
                )
                model = clone(estimator).fit(*known)
            seen, stop = origin, min(origin + leads[-1], len(y))
            rows, actual = (_safe_indexing(one, slice(origin, stop)) for one in (X, y))
            at = leads[leads <= stop - origin] - 1
            total += self.evaluate(
                np.asarray(actual, float)[at], np.asarray(model.predict(rows))[at]
            )
        return total


def _joined(training: Any, fold: Any, count: int, window: int | None) -> Any:
    """Return the training rows and the first few of the fold, or the latest `window` of those."""
    first = _safe_indexing(fold, slice(count))
    if isinstance(fold, pd.Series | pd.DataFrame):
        whole = pd.concat([training, first])
    else:
        whole = (
            scipy.sparse.vstack([training, first])
            if scipy.sparse.issparse(fold)
            else np.concatenate([training, first])
        )
    return _safe_indexing(whole, slice(-window if window else 0, None))


def _training_rows(estimator: Any) -> Rows | None:
    """Return the rows that cross-validation has just fitted this estimator to, if it has.

    scikit-learn does not pass them to a scorer, so they are read from the call that is scoring.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if (
            frame.f_code.co_name == "_fit_and_score"
            and frame.f_locals.get("estimator") is estimator
        ):
            if np.max(frame.f_locals.get("train", 0)) > np.min(frame.f_locals.get("test", 0)):
                raise InputError(_NOT_LATER)
            rows = frame.f_locals.get("X_train"), frame.f_locals.get("y_train")
            return None if rows[0] is None or rows[1] is None else rows
    return None


def make_ape_scorer(h: Any = 1, *, refit: str = "parameters", **options: Any) -> ApeScorer:
    """Make a scikit-learn scorer that walks through the test fold, one origin at a time.

    From the end of the training rows on, it forecasts h steps ahead, takes in the next
    value and repeats. The score is minus the sum of squared errors, so higher is better.
    `refit` and the options are those of `forecast_history`.

    A `RegARIMARegressor` takes the values in itself, also at the end of a `Pipeline` or inside a
    `TransformedTargetRegressor`. Any other regressor is given them through `partial_fit` or,
    without that, is cloned and refitted at each origin. Outside cross-validation such a refit needs
    `scorer(estimator, X, y, training=(X_train, y_train))`.

    Given to sktime, it is the metric `APE` with the same loss. The splitter then sets the horizon
    and the origins, and lower is better.

    References
    ----------
    .. [1] Rissanen, J. (1986). Order estimation by accumulated prediction errors. Journal of
       Applied Probability 23A, 55-61.
    .. [2] Findley, D. F. Asymptotic second moment properties of out-of-sample forecast errors of
       misspecified regARIMA models and the optimality of GLS.
    """
    read_leads("h", h)
    arguments.one_of("refit", refit, REFITS)
    HistoryOptions.of(options)
    return ApeScorer(h, refit, options)
