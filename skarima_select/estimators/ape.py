"""The accumulated prediction error as an sktime metric."""

from typing import Any

import pandas as pd
from sktime.performance_metrics.forecasting._base import BaseForecastingErrorMetric

from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.inputs import arguments
from skarima_select.persistence import file_format
from skarima_select.reporting.history import LOSSES, losses_of


class APE(BaseForecastingErrorMetric):
    """The sum of the losses over a fold's horizon. Lower is better.

    With an origin at every step, the mean score of `evaluate` or of a grid search, times the number
    of folds, is the accumulated prediction error that `ape_score` gives. A missing actual value is
    skipped.

    Parameters
    ----------
    loss : "squared", "absolute" or "percentage"
    multioutput, multilevel, by_index
        As for sktime's metrics.

    References
    ----------
    .. [1] Rissanen, J. (1986). Order estimation by accumulated prediction errors. Journal of
       Applied Probability 23A, 55-61.

    Examples
    --------
    >>> import numpy as np
    >>> from skarima_select import APE
    >>> float(APE()(np.array([1.0, 2.0]), np.array([2.0, 4.0])))
    5.0
    """

    _tags = {"authors": "skarima_select developers"}

    def __init__(
        self,
        loss: str = "squared",
        multioutput: Any = "uniform_average",
        multilevel: str = "uniform_average",
        by_index: bool = False,
    ) -> None:
        self.loss = loss
        self.name = "APE" if loss == "squared" else f"APE_{loss}"  # its column in `evaluate`
        super().__init__(multioutput, multilevel, by_index)

    def __call__(self, y_true: Any, y_pred: Any, *more: Any, **kwargs: Any) -> Any:
        """Return the sum of the losses of `y_pred`."""
        if more:
            raise InputTypeError(
                "APE is a metric for sktime. In scikit-learn use make_ape_scorer()."
            )
        return super().__call__(y_true, y_pred, **kwargs)

    def _losses(self, y_true: pd.DataFrame, y_pred: pd.DataFrame, **kwargs: Any) -> pd.DataFrame:
        loss = arguments.one_of("loss", self.loss, LOSSES)
        if loss == "percentage" and (y_true == 0).any(axis=None):
            raise InputError("loss='percentage' divides by y_true, which has a 0. Use 'absolute'.")
        losses = losses_of(y_true, y_pred.to_numpy(), loss).mask(y_true.isna(), 0.0)
        return self._get_weighted_df(losses, **kwargs)

    def _evaluate(self, y_true: pd.DataFrame, y_pred: pd.DataFrame, **kwargs: Any) -> Any:
        sums = self._losses(y_true, y_pred, **kwargs).sum(skipna=False)
        return self._handle_multioutput(sums, self.multioutput)

    def _evaluate_by_index(self, y_true: pd.DataFrame, y_pred: pd.DataFrame, **kwargs: Any) -> Any:
        return self._handle_multioutput(self._losses(y_true, y_pred, **kwargs), self.multioutput)

    def __getstate__(self) -> dict[str, Any]:
        return file_format.to_state({"params": self.get_params(deep=False)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A scorer of formats 1 to 3 was saved as its bare arguments.
        self.__init__(**(file_format.from_state(state)["params"] if "format" in state else state))  # type: ignore[misc]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        return [{}, {"loss": "absolute"}]
