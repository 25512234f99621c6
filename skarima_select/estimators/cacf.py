"""`CACFOrderSelector`, which chooses an AR order by saddlepoint tests."""

from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Vector
from skarima_select.estimators.base.selecting import SelectingForecaster
from skarima_select.fitted.fitters.arma_order import CACFFitter
from skarima_select.model.problem import prepare
from skarima_select.reporting.summary import Section
from skarima_select.selection.cacf.distribution import AutocorrelationDistribution
from skarima_select.selection.cacf.order import CacfRecord


class CACFOrderSelector(SelectingForecaster):
    """Chooses an AR order by near-exact tests that allow for the regressors.

    Each autocorrelation of the OLS residuals is tested given those before it, by Butler
    and Paolella's saddlepoint approximation. It suits short series with regressors. The
    chosen model is fitted by exact maximum likelihood.

    Parameters
    ----------
    max_p : int
        The largest lag tested.
    level : float or list of float
        The size of each tail, from 0 to 0.5: one for all lags, or one for each.
    strategy : "largest" or "sequential"
        Take the largest lag that is rejected, or stop at the first that is not.
    trend : "n", "c" or "ct"
        Nothing, a constant, or a constant and a line, in the differenced series.
    d : int
        The order of differencing.
    q : int
        The number of MA terms. They are estimated in turn with the test.
    ma : list of float, optional
        MA coefficients that are known, and held fixed.
    box_cox : None, float or "auto"
    reselect : bool
        Whether `update` tests afresh.

    References
    ----------
    .. [1] Butler, R. W. and Paolella, M. S. (2017). Autoregressive lag-order selection using
       conditional saddlepoint approximations.

    Examples
    --------
    >>> import numpy as np
    >>> from sktime.datasets import load_lynx
    >>> from skarima_select import CACFOrderSelector
    >>> CACFOrderSelector(strategy="sequential").fit(np.log10(load_lynx())).order_
    (2, 0, 0)
    """

    _fitter_type = CACFFitter

    def __init__(
        self,
        *,
        max_p: int = 4,
        level: Any = 0.025,
        strategy: str = "largest",
        trend: str = "c",
        d: int = 0,
        q: int = 0,
        ma: Any = None,
        box_cox: float | str | None = None,
        reselect: bool = False,
    ) -> None:
        self.max_p = max_p
        self.level = level
        self.strategy = strategy
        self.trend = trend
        self.d = d
        self.q = q
        self.ma = ma
        self.box_cox = box_cox
        self.reselect = reselect
        super().__init__()

    @property
    def _record(self) -> CacfRecord:
        return self._single_model.choice.record_of(CacfRecord)

    def _by_lag(self, name: str, values: Vector) -> pd.Series:
        return pd.Series(values.copy(), pd.RangeIndex(1, len(values) + 1, name="lag"), name=name)

    @property
    def tau_(self) -> pd.Series:
        """The conditional distribution function at each autocorrelation."""
        return self._by_lag("tau", self._record.tau)

    @property
    def pvalues_(self) -> pd.Series:
        """Each lag's two-sided p-value, which rejects below twice `level`.

        Those of the coefficients are in `coef_table()`.
        """
        return self._by_lag("pvalues", self._record.pvalues)

    def acceptance_bands(self) -> pd.DataFrame:
        """Tabulate each autocorrelation with the interval in which the test accepts it."""
        record = self._record
        data = self._single_model.sample._replace(stop=record.stop).data()
        rows, r = prepare(self._heaviest_fit.spec, data).rows.columns, record.r
        null = AutocorrelationDistribution(rows.shape[1], rows[:-1].T, max_lag=len(r), ma=record.ma)
        bands = np.full((len(r), 2), np.nan)
        for m, level in enumerate(record.levels if np.isfinite(r).all() else ()):
            tails = (level, 1 - level)
            bands[m] = [null.quantile(p, r[:m]) for p in tails] if level else null.support(r[:m])
        return self._by_lag("r", r).to_frame().assign(lower=bands[:, 0], upper=bands[:, 1])

    def _sections(self) -> list[Section]:
        record = self._record
        columns = record.r, record.tau, record.pvalues, 2 * record.levels
        rows = [
            [lag, r, f"{tau:.6f}", pvalue, level, "yes" if pvalue < level else "no"]
            for lag, (r, tau, pvalue, level) in enumerate(zip(*columns, strict=True), 1)
        ]
        header = [
            "lag",
            "autocorrelation",
            "tau",
            "two-sided p-value",
            "two-sided level",
            "rejected",
        ]
        return [*super()._sections(), Section("Conditional tests", table=[header, *rows])]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        return [{"max_p": 2}, {"max_p": 1, "trend": "ct", "strategy": "sequential", "ma": [0.3]}]
