"""Automatic choice of one model."""

import sys
from typing import Any

import pandas as pd

from skarima_select import limits
from skarima_select.arrays import Vector
from skarima_select.estimators import arguments
from skarima_select.estimators.base import Forecaster
from skarima_select.estimators.candidates import candidates_frame
from skarima_select.estimators.history import Chooser
from skarima_select.estimators.replaying import read_leads, read_start
from skarima_select.estimators.sample import Sample
from skarima_select.reporting import sections
from skarima_select.reporting.summary import Section
from skarima_select.selection.criteria import LIKELIHOOD
from skarima_select.selection.select import Method, select
from skarima_select.selection.space import Space
from skarima_select.selection.table import Table


class RegARIMASelector(Forecaster):
    """Chooses the differencing, constant and orders of a regression with ARIMA errors.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skarima_select import RegARIMASelector
    >>> model = RegARIMASelector(box_cox=0).fit(load_airline())
    >>> model.order_, model.seasonal_order_
    ((0, 1, 1), (0, 1, 1, 12))
    """

    def __init__(
        self,
        *,
        sp: Any = None,
        criterion: str = "aicc",
        d: int | None = None,
        D: int | None = None,
        max_p: int = 5,
        max_q: int = 5,
        max_P: int = 2,
        max_Q: int = 2,
        constant: bool | str = "auto",
        box_cox: float | str | None = None,
        search: str = "auto",
        horizon: Any = 1,
        start: Any = None,
        reselect: bool = False,
        bias_adjust: bool = False,
        regression_uncertainty: bool = False,
        verbose: int = 0,
    ) -> None:
        self.sp = sp
        self.criterion = criterion
        self.d = d
        self.D = D
        self.max_p = max_p
        self.max_q = max_q
        self.max_P = max_P
        self.max_Q = max_Q
        self.constant = constant
        self.box_cox = box_cox
        self.search = search
        self.horizon = horizon
        self.start = start
        self.reselect = reselect
        self.bias_adjust = bias_adjust
        self.regression_uncertainty = regression_uncertainty
        self.verbose = verbose
        super().__init__()

    def _space(self, sample: Sample) -> Space:
        d = None if self.d is None else arguments.whole("d", self.d, 0, 3)
        D = None if self.D is None else arguments.whole("D", self.D, 0, 2)
        constant = arguments.flag_or_auto("constant", self.constant)
        arguments.check_constant(constant, (d or 0) + (D or 0))
        max_p, max_q, max_P, max_Q = (
            arguments.whole(name, getattr(self, name), 0, limits.MAX_ORDER)
            for name in ("max_p", "max_q", "max_P", "max_Q")
        )
        return Space(
            periods=arguments.periods(self.sp, sample),
            d=d,
            D=D,
            max_p=max_p,
            max_q=max_q,
            max_P=max_P,
            max_Q=max_Q,
            constant=constant,
            transforms=arguments.transforms(self.box_cox, sample),
            columns=tuple(range(len(sample.columns.features))),
        )

    def _chooser(self, sample: Sample) -> Chooser:
        space = self._space(sample)
        method = Method(
            arguments.one_of("criterion", self.criterion, [*LIKELIHOOD, "ape"]),
            arguments.one_of("search", self.search, ("auto", "stepwise", "exhaustive")),
            tuple(read_leads("horizon", self.horizon).tolist()),
            read_start("start", self.start, sample),
        )
        return lambda data: select(space, data, method)

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> "RegARIMASelector":
        super()._fit(y, X, fh)
        if self.verbose:
            table = candidates_frame(*self._scored(self._choice.table), self._sample.labels())
            print(table.to_string(max_rows=None if self.verbose > 1 else 20), file=sys.stderr)
        return self

    def _scored(self, table: Table | None) -> tuple[Table, dict[str, Vector]]:
        assert table is not None
        scores = {name: score(table.evidence) for name, score in LIKELIHOOD.items()}
        return table, {**scores, **table.extras}

    @property
    def candidates_(self) -> pd.DataFrame:
        """Every model tried, best first."""
        return candidates_frame(*self._scored(self._single()[1].table), self._labels)

    def _sections(self) -> list[Section]:
        table, scores = self._scored(self._choice.table)
        ranking = sections.runners_up(table, self.criterion, scores[self.criterion], self._labels)
        return [*super()._sections(), ranking]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's estimator checks."""
        return [{"d": 0, "D": 0}, {"criterion": "bic", "d": 0, "D": 0, "max_p": 1, "max_q": 1}]
