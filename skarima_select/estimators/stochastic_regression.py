"""A scikit-learn regressor that chooses among linear or nonlinear mean functions."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from skarima_select.arrays import Matrix, Vector
from skarima_select.estimators.base.sklearn_wrapper import (
    SavedEstimator,
    as_table,
    as_target,
    require_target,
    require_width,
    time_index,
)
from skarima_select.exceptions import InputError, InputTypeError, TooShortError, warn
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.index.timeline import show
from skarima_select.selection.criteria import ILL_CONDITIONED
from skarima_select.selection.fic.mean_functions import (
    Assessment,
    Linear,
    MeanFunction,
    Nonlinear,
    assess,
    criteria_of,
)
from skarima_select.selection.table import OK

_CRITERIA = ("ape", "fic", "fic1", "fic2")


class StochasticRegressionSelector(RegressorMixin, SavedEstimator):
    """Chooses among mean functions, nested or not, by APE or a Fisher information criterion.

    Rows are in time order. X may hold lags of y, so nonlinear autoregressions fit, and then
    `predict` gives one-step predictions.

    Parameters
    ----------
    candidates : list or dict, optional
        Each is a list of columns, by name or place, or a `MeanFunction`. A dict names them.
        The default is the first 0, 1, 2, ... columns of X.
    criterion : "ape", "fic", "fic1" or "fic2"
        Lai and Lee's (2.16), (2.20), (2.22) and (2.23).
    start : int, optional
        The rows in APE's first window. The default is a tenth of them, or five for each
        parameter of the largest candidate if that is more, up to half.
    fit_intercept : bool
        Whether the lists of columns get a constant.

    Attributes
    ----------
    best_ : hashable
        The chosen candidate's name, or its place in the list.
    params_ : ndarray
        Its estimates, any intercept first.
    candidates_ : DataFrame
        A row per candidate, best first, with the criteria and a `status`.

    References
    ----------
    .. [1] Lai, T. L. and Lee, C. P. Information and prediction criteria for model selection in
       stochastic regression and ARMA models.
    .. [2] Rissanen, J. (1986). Order estimation by accumulated prediction errors. Journal of
       Applied Probability 23A, 55-61.
    .. [3] Wei, C. Z. (1992). On predictive least squares principles. Annals of Statistics 20, 1-42.

    Examples
    --------
    >>> import numpy as np
    >>> from skarima_select import StochasticRegressionSelector
    >>> from skarima_select.stats import simulate_arma
    >>> y = simulate_arma(503, [0.5, 0.3], random_state=0)
    >>> X = np.column_stack([y[2:-1], y[1:-2], y[:-3]])
    >>> StochasticRegressionSelector(criterion="fic").fit(X, y[3:]).best_
    2
    """

    def __init__(
        self,
        candidates: Any = None,
        *,
        criterion: str = "ape",
        start: int | None = None,
        fit_intercept: bool = True,
    ) -> None:
        self.candidates = candidates
        self.criterion = criterion
        self.start = start
        self.fit_intercept = fit_intercept

    def _models(self, n: int) -> dict[Any, Linear | Nonlinear]:
        given, width = self.candidates, self.n_features_in_
        if given is None:
            given = [range(k) for k in range(min(width, (n - 1) // 2) + 1)]
        if not isinstance(given, Mapping | list | tuple) or not given:
            raise InputTypeError(f"candidates is {given!r}. Give a list or dict of them.")
        places = {name: i for i, name in enumerate(getattr(self, "feature_names_in_", ()))}
        places |= {i: i for i in range(width)}
        models: dict[Any, Linear | Nonlinear] = {}
        for name, item in given.items() if isinstance(given, Mapping) else enumerate(given):
            if isinstance(item, MeanFunction):
                models[name] = Nonlinear(item)
            elif arguments.is_list(item) and all(np.isscalar(c) and c in places for c in item):
                intercept = arguments.flag("fit_intercept", self.fit_intercept)
                models[name] = Linear(tuple(places[column] for column in item), intercept)
            else:
                raise InputError(
                    f"candidates[{name!r}] is {item!r}. Give a MeanFunction(function, start), or a "
                    f"list of X's columns from {list(places)[:width][:20]}."
                )
        return models

    def fit(self, X: Any, y: Any) -> Self:
        """Fit every candidate and keep the best. One that fails is reported, with a warning."""
        criterion = arguments.one_of("criterion", self.criterion, _CRITERIA)
        require_target(self, y)
        table, index = as_table(X, self, 1), time_index(X)
        backwards = index is not None and not index.is_monotonic_increasing
        order = slice(None, None, -1 if backwards else 1)
        values = _numbers(table)[order]
        target = _numbers(as_target(y, table.index).to_frame(), "y")[order, 0].copy()
        if len(target) < 3:
            raise TooShortError(f"X has {len(target)} sample(s). Give at least 3 rows.")
        validate_data(self, table, skip_check_array=True)
        n, models = len(target), self._models(len(target))
        first = max(n // 10, min(5 * max(model.size for model in models.values()), (n + 1) // 2), 1)
        first = first if self.start is None else arguments.whole("start", self.start, 1, n - 1)
        ape_start = first if criterion == "ape" else None
        found: dict[Any, Assessment] = {}
        failures = {}
        for name, model in models.items():
            try:
                with np.errstate(all="ignore"):
                    found[name] = assess(model, values, target, ape_start)
            except Exception as error:  # noqa: BLE001  # the user's function may raise anything
                failures[name] = f"failed: {type(error).__name__}: {error}"
        variance = min((one.squares for one in found.values()), default=np.nan) / n
        rows = []
        for name, model in models.items():
            scores = criteria_of(found[name], variance, n) if name in found else {criterion: np.nan}
            status = failures.get(name, OK if np.isfinite(scores[criterion]) else ILL_CONDITIONED)
            rows.append({"candidate": name, "n_params": model.size, **scores, "status": status})
        rows.sort(key=lambda r: (r["status"] != OK, np.nan_to_num(r[criterion]), r["n_params"]))
        if (status := rows[0]["status"]) != OK:
            raise InputError(f"None of the candidates could be used. The first is {status}.")
        if failures:
            warn(f"Candidates {list(failures)} failed and were left out. See candidates_.")
        self.rows_, self.best_ = rows, rows[0]["candidate"]
        self.params_ = found[self.best_].theta
        return self

    @property
    def candidates_(self) -> pd.DataFrame:
        """Every candidate, best first."""
        return pd.DataFrame(self.rows_).dropna(axis=1, how="all")

    def predict(self, X: Any) -> Vector:
        """Return the value of the chosen mean function at each row."""
        check_is_fitted(self)
        table, names = as_table(X, self, 1), list(getattr(self, "feature_names_in_", ()))
        if hasattr(X, "columns") and names:
            for name in (name for name in names if name not in table.columns):
                raise InputError(f"X has no column {name!r}. Add it under that name.")
            table = table[names]
        require_width(self, table)
        model = self._models(2 * self.n_features_in_ + 1)[self.best_]
        return np.array(model.predict(self.params_, _numbers(table)))


def _numbers(table: pd.DataFrame, argument: str = "X") -> Matrix:
    columns = []
    for name, column in table.items():
        place = f"X's column {name!r}" if argument == "X" else argument
        columns.append(tidy.to_numbers(column, place))
        tidy.check_size(columns[-1], table.index, place)
        if np.isnan(columns[-1]).any():
            row = show(table.index[np.argmax(np.isnan(columns[-1]))])
            raise InputError(f"{place} has NaN at {row}. Fill it, or drop the row.")
    return np.array(columns).reshape(table.shape[::-1]).T
