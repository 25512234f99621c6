"""`ARMAX`, a regression on lags of y and on polynomial or rational lags of X."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Vector
from skarima_select.estimators.base.forecaster import Forecaster
from skarima_select.fitted.fitters.armax import ARMAXFitter
from skarima_select.inputs import arguments
from skarima_select.model.inference import lengths
from skarima_select.model.spec import Fit, polynomials
from skarima_select.model.theory import series_ratio
from skarima_select.model.transfer import through_coefficients
from skarima_select.reporting import naming
from skarima_select.reporting.coefficients import coefficient_table
from skarima_select.reporting.summary import Section


class ARMAX(Forecaster):
    """A dynamic regression, by maximum likelihood.

    By default the model is A(L) y = mu + sum F_i(L) x_i + B(L) e, where each input's effect
    dies away through the same A(L) as an innovation's. With `denominator` it is
    y = mean + sum F_i(L) / D_i(L) x_i + ARIMA noise. Differencing applies to y and X alike.

    Parameters
    ----------
    order : (p, d, q)
    seasonal_order : (P, D, Q, s)
    delay : int or dict
        The first lag of each input that enters; a dict gives it by column, and 0 for the
        rest. Within the delay, `predict` needs no future values.
    numerator : int or dict
        The order of F_i: it has this many terms after the first.
    denominator : int or dict, optional
        The order of D_i. 1 gives the geometric lag beta / (1 - lambda L).
    constant, box_cox, bias_adjust
        As for `RegARIMA`.
    covariance : "gauss_newton", "robust" or "hac"
    hac_lags : int, optional
        As for `RegARIMA`.

    References
    ----------
    .. [1] Box, G. E. P. and Jenkins, G. M. (1976). Time Series Analysis: Forecasting and Control,
       revised edition. Holden-Day.

    Examples
    --------
    >>> from sktime.datasets import load_uschange
    >>> from skarima_select import ARMAX
    >>> y, X = load_uschange()
    >>> ARMAX(order=(1, 0, 0), delay=1).fit(y, X[["Income"]]).predict(fh=1).shape
    (1,)
    """

    _tags = {"capability:non_contiguous_X": False}

    _fitter_type = ARMAXFitter

    def __init__(
        self,
        *,
        order: Any = (1, 0, 0),
        seasonal_order: Any = (0, 0, 0, 0),
        delay: Any = 0,
        numerator: Any = 0,
        denominator: Any = None,
        constant: bool | str = "auto",
        box_cox: float | str | None = None,
        covariance: str = "gauss_newton",
        hac_lags: int | None = None,
        bias_adjust: bool = False,
    ) -> None:
        self.order = order
        self.seasonal_order = seasonal_order
        self.delay = delay
        self.numerator = numerator
        self.denominator = denominator
        self.constant = constant
        self.box_cox = box_cox
        self.covariance = covariance
        self.hac_lags = hac_lags
        self.bias_adjust = bias_adjust
        super().__init__()

    def _ratios(self, fit: Fit | None = None) -> dict[Hashable, tuple[Vector, Vector]]:
        """Return the numerator and denominator polynomials of each input's transfer function."""
        fit, columns = fit or self._heaviest_fit, self._single_model.sample.columns
        denominators = {f.column: np.array(f.denominator) for f in fit.spec.filters}
        ratios: dict[Hashable, tuple[Vector, Vector]] = {}
        for column, weight in zip(fit.spec.columns, fit.beta[fit.spec.constant :], strict=False):
            empty = np.zeros(columns.max_lag + 1), denominators.get(column, np.ones(1))
            numerator, _ = ratios.setdefault(columns.input_name(column), empty)
            numerator[columns.features[column].lag] = weight
        return ratios

    @property
    def regressors_(self) -> list[Hashable]:
        """The columns of X that are the model's inputs."""
        return list(self._ratios())

    @property
    def intercept_(self) -> float:
        """The intercept mu: `params_["mean"]` times A(1), or the mean with a `denominator`."""
        fit = self._heaviest_fit
        ar, _ = polynomials(fit.spec.factors, fit.arma)
        scale = ar.sum() if self.denominator is None else 1.0
        return float(scale * naming.reported_beta(fit)[0]) if fit.spec.constant else 0.0

    def _gains(self, fit: Fit) -> Vector:
        return np.array([top.sum() / bottom.sum() for top, bottom in self._ratios(fit).values()])

    def _by_delta_method(
        self, function: Callable[[Fit], Vector], index: pd.Index, coverage: float
    ) -> pd.DataFrame:
        fit, level = self._heaviest_fit, arguments.level(coverage)
        root = through_coefficients(function, fit, self.fitted_model().covariance_root())
        return coefficient_table(index, function(fit), lengths(root), level)

    @property
    def long_run_multipliers_(self) -> pd.Series:
        """What a lasting rise of one in each input does to y in the end, after any transform."""
        gains = dict(zip(self.regressors_, self._gains(self._heaviest_fit), strict=True))
        return pd.Series(gains, dtype=float, name="long_run_multiplier")

    def long_run_table(self, coverage: float = 0.95) -> pd.DataFrame:
        """Tabulate `long_run_multipliers_` as `coef_table` does, by the delta method."""
        return self._by_delta_method(self._gains, self.long_run_multipliers_.index, coverage)

    def impulse_response(self, steps: int = 20) -> pd.DataFrame:
        """Tabulate what a one-step rise of one in each input does to y, at lags 0 to `steps`."""
        length = arguments.whole("steps", steps, 0, limits.MAX_HORIZON) + 1
        responses = {name: series_ratio(*ratio, length) for name, ratio in self._ratios().items()}
        return pd.DataFrame(responses, pd.RangeIndex(length, name="lag"))

    def impulse_response_table(
        self, steps: int = 20, *, cumulative: bool = False, coverage: float = 0.95
    ) -> pd.DataFrame:
        """Tabulate `impulse_response` with the columns of `coef_table`, by the delta method.

        It has a row for each input and lag. With `cumulative`, the rise in the input lasts.
        """
        lags, summed = self.impulse_response(steps).index, arguments.flag("cumulative", cumulative)

        def responses(fit: Fit) -> Vector:
            rows = [series_ratio(*ratio, len(lags)) for ratio in self._ratios(fit).values()]
            return np.ravel([row.cumsum() for row in rows] if summed else rows)

        inputs = pd.Index(self.regressors_, name="input", tupleize_cols=False)
        return self._by_delta_method(
            responses, pd.MultiIndex.from_product([inputs, lags]), coverage
        )

    def _sections(self) -> list[Section]:
        rows = [[*row[:3], row.lower, row.upper] for row in self.long_run_table().itertuples()]
        table = [["input", "multiplier", "std. error", "lower 95%", "upper 95%"], *rows]
        return [*super()._sections(), Section("Long run", table=table if rows else [])]

    def _equation(self) -> list[str]:
        return naming.transfer_equation(
            self._heaviest_fit, self._subject(), self._ratios(), self._labels
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        return [{}, {"order": (0, 0, 1), "denominator": 1}]
