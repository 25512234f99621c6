"""What the scikit-learn estimators share: rows as times, and a default forecaster."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, column_or_1d, validate_data

from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.inputs import tidy
from skarima_select.inputs.conversion import in_pandas
from skarima_select.inputs.index.timeline import show
from skarima_select.persistence import file_format

USE_SPLIT = "Keep the rows in time order, and cross-validate with TimeSeriesSplit."


def time_index(data: Any) -> pd.Index | None:
    """Return the index if it holds times or whole numbers, else None. Refuse a shuffled one."""
    if not isinstance(data, pd.Series | pd.DataFrame) or not len(data):
        return None
    index, first = data.index, data.index[0]
    if isinstance(first, tuple | float) or (isinstance(first, str) and not first[:1].isdigit()):
        return None
    index = tidy.tidy_index(index, "X")
    if not (index.is_monotonic_increasing or index.is_monotonic_decreasing):
        row = int(np.argmax(index[1:] < index[:-1])) + 1
        raise InputError(
            f"X's rows are shuffled: {show(index[row])} follows {show(index[row - 1])}. {USE_SPLIT}"
        )
    return index


def as_table(X: Any, estimator: Any, min_features: int = 0) -> pd.DataFrame:
    """Return X as a DataFrame. Anything but a table must pass scikit-learn's checks."""
    if hasattr(X, "columns"):
        return tidy.as_frame(X)
    options = {"ensure_min_features": min_features, "ensure_all_finite": False}
    values = check_array(X, dtype="numeric", input_name="X", estimator=estimator, **options)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"X has NaN or inf in column {column} at row {row}. Fill it, or drop the column."
        )
    return pd.DataFrame(values)


def row_times(X: Any, y: Any) -> pd.Index | None:
    """Return the times of the rows: X's index, or y's if X is only numbered and y has dates."""
    own = time_index(X) if isinstance(X, pd.DataFrame) else None
    if own is not None and own.dtype.kind not in "iu":
        return own
    if own is None and isinstance(X, pd.DataFrame) and not _is_dated(y):
        return None
    return time_index(y) if own is None or _is_dated(y) else own


def _is_dated(y: Any) -> bool:
    index = time_index(y)
    return index is not None and index.dtype.kind not in "iu"


def as_target(y: Any, index: pd.Index) -> pd.Series:
    """Return y as a Series, matched to the rows of X by position as scikit-learn does."""
    if not isinstance(y := in_pandas(y), pd.Series):
        y = pd.Series(column_or_1d(y, warn=True))
    if len(y) != len(index):
        raise InputError(f"X has {len(index)} rows and y has {len(y)}. Give them the same rows.")
    return y.set_axis(index)


def require_target(estimator: Any, y: Any) -> None:
    """Refuse a missing y, in the words that scikit-learn's checks look for."""
    if y is None:
        raise InputError(
            f"{type(estimator).__name__} requires y to be passed, but the target y is None."
        )


def require_width(estimator: Any, table: pd.DataFrame) -> None:
    """Refuse the wrong number of columns, in the words that scikit-learn's checks look for."""
    if table.shape[1] != estimator.n_features_in_:
        raise InputError(
            f"X has {table.shape[1]} features, but {type(estimator).__name__} is expecting "
            f"{estimator.n_features_in_} features as input."
        )


class SavedEstimator(BaseEstimator):
    """A scikit-learn estimator that is saved as versioned, plain data."""

    def __getstate__(self) -> dict[str, Any]:
        params = self.get_params(deep=False)
        fitted = {name: value for name, value in vars(self).items() if name not in params}
        return file_format.to_state({"params": params, "fitted": fitted})

    def __setstate__(self, state: dict[str, Any]) -> None:
        content = file_format.from_state(state)
        self.__init__(**content["params"])  # type: ignore[misc]
        self.__dict__.update(content["fitted"])
        if content.get("output") is not None:  # format 1 held this apart
            self._sklearn_output_config = content["output"]


class ForecasterWrapper(SavedEstimator):
    """Fits one of our forecasters to a table whose rows are times."""

    forecaster: Any

    def _default(self) -> Forecaster:
        raise NotImplementedError

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Nested ones, such as `forecaster__criterion`, also reach the default."""
        nested = any(name.startswith("forecaster__") for name in params)
        if nested and params.get("forecaster", self.forecaster) is None:
            params["forecaster"] = self._default()
        super().set_params(**params)
        return self

    def _fit_forecaster(self, X: Any, y: Any, min_features: int) -> Forecaster:
        forecaster = self._default() if self.forecaster is None else self.forecaster
        if not isinstance(forecaster, Forecaster):
            raise InputTypeError(
                f"forecaster is {forecaster!r}. Give one of skarima_select's, such as RegARIMA()."
            )
        require_target(self, y)
        X = np.empty((len(y), 0)) if X is None else X
        table, index = as_table(X, self, min_features), row_times(X, y)
        if index is None or len(index) != len(table):
            index = pd.RangeIndex(len(table))
        fitted = forecaster.clone().fit(as_target(y, index), table.set_axis(index))
        validate_data(self, table, skip_check_array=True)
        return fitted
