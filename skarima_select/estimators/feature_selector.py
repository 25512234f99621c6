"""Feature selection that allows for autocorrelated errors."""

from typing import Any, Self

import numpy as np
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from skarima_select.arrays import Mask
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.estimators.base.sklearn_wrapper import ForecasterWrapper
from skarima_select.estimators.selector import RegARIMASelector


class RegARIMAFeatureSelector(SelectorMixin, ForecasterWrapper):
    """Keeps the columns that a regression with ARIMA errors needs. Rows are times.

    Selectors that assume independent errors keep columns that merely trend with y.

    Parameters
    ----------
    forecaster : forecaster, optional
        The selector that decides. The default is `RegARIMASelector(criterion=criterion)`.
    criterion : str
        That of the default forecaster.

    Attributes
    ----------
    forecaster_ : forecaster
    support_ : ndarray of bool
        For each column, whether it was kept at any lag.

    Examples
    --------
    >>> from sktime.datasets import load_uschange
    >>> from skarima_select import RegARIMAFeatureSelector
    >>> y, X = load_uschange()
    >>> "Income" in RegARIMAFeatureSelector().fit(X, y).get_feature_names_out()
    True
    """

    def __init__(self, forecaster: Any = None, *, criterion: str = "bic") -> None:
        self.forecaster = forecaster
        self.criterion = criterion

    def _default(self) -> Forecaster:
        return RegARIMASelector(criterion=self.criterion)

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A new `criterion` also reaches a selector that had the old one."""
        old = self.criterion
        super().set_params(**params)
        reached = "criterion" in params and not {"forecaster", "forecaster__criterion"} & {*params}
        if reached and getattr(self.forecaster, "criterion", None) == old:
            self.forecaster = self.forecaster.clone().set_params(criterion=self.criterion)
        return self

    def fit(self, X: Any, y: Any) -> Self:
        """Choose the columns."""
        self.forecaster_ = self._fit_forecaster(X, y, 1)
        fitted = self.forecaster_.fitted_model()
        flags = [c for closure in fitted.mixture.closures for c in closure.columns]
        kept = fitted.sample.columns.sources_of([*fitted.spec.columns, *flags])
        self.support_ = np.isin(np.arange(self.n_features_in_), kept)
        return self

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
