"""Calendar and intervention columns as an sktime transformer."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags, TargetTags, TransformerTags
from sktime.transformations.base import BaseTransformer

from skarima_select.arrays import Integers, Vector
from skarima_select.exceptions import InputError
from skarima_select.inputs import arguments, tidy
from skarima_select.inputs.index import clocks, frequency
from skarima_select.persistence import file_format
from skarima_select.regressors import calendar
from skarima_select.regressors.terms import OUTLIER_KINDS, Outlier, decay_rate

_QUARTERS = "Q-DEC", "Q-JAN", "Q-FEB"
_CONTAINERS = ["pd.DataFrame", "pd.Series", "pd-multiindex", "pd_multiindex_hier"]


class CalendarRegressors(BaseTransformer):
    """Trading day, leap year, Easter and intervention columns, as X-13 defines them.

    For monthly and quarterly data. In a `ForecastingPipeline` it makes its own columns
    over the horizon, so no future X is needed. The columns of a DataFrame X are kept; a
    Series supplies only its dates.

    Parameters
    ----------
    trading_day : 0, 1 or 6
        Six columns, `Mon` to `Sat`, count each day less the Sundays. One, `Weekday`,
        counts weekdays less 5/2 times the weekend days.
    leap_year : bool
        Add `LeapYear`.
    easter : int, optional
        Add `Easter[w]`, for an effect over the w days before Easter Sunday.
    additive, level_shift, temporary_change : list of dates
        Add a column such as `AO.1951-05`, `LS.1953-06` or `TC.1954-02` for each date.

    References
    ----------
    .. [1] Findley, D. F., Monsell, B. C., Bell, W. R., Otto, M. C. and Chen, B. C. (1998). New
       capabilities and methods of the X-12-ARIMA seasonal adjustment program. Journal of Business
       and Economic Statistics 16, 127-177.
    .. [2] Bell, W. R. and Hillmer, S. C. (1983). Modelling time series with calendar variation.
       Journal of the American Statistical Association 78, 526-534.
    .. [3] Box, G. E. P. and Tiao, G. C. (1975). Intervention analysis with applications to economic
       and environmental problems. Journal of the American Statistical Association 70, 70-79.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skarima_select import CalendarRegressors
    >>> CalendarRegressors(trading_day=1, easter=8).fit_transform(load_airline()).shape
    (144, 2)
    """

    _tags = {
        "authors": "skarima_select developers",
        "scitype:transform-input": "Series",
        "scitype:transform-output": "Series",
        "X_inner_mtype": _CONTAINERS,
        "y_inner_mtype": _CONTAINERS,
        "requires_X": False,
        "requires_y": True,  # so that a pipeline passes the horizon's dates
        "fit_is_empty": False,
        "capability:multivariate": True,
        "capability:missing_values": True,
        "capability:categorical_in_X": True,
    }

    _kept_columns: Sequence[Any] = ()

    def __init__(
        self,
        *,
        trading_day: int = 6,
        leap_year: bool = False,
        easter: int | None = None,
        additive: Any = (),
        level_shift: Any = (),
        temporary_change: Any = (),
    ) -> None:
        self.trading_day = trading_day
        self.leap_year = leap_year
        self.easter = easter
        self.additive = additive
        self.level_shift = level_shift
        self.temporary_change = temporary_change
        super().__init__()

    def __getstate__(self) -> dict[str, Any]:
        fitted = [self.period_, self.phase_] if hasattr(self, "period_") else None
        params, columns = self.get_params(deep=False), self._kept_columns
        return file_format.to_state({"params": params, "fitted": fitted, "columns": columns})

    def __setstate__(self, state: dict[str, Any]) -> None:
        content = file_format.from_state(state)
        self.__init__(**content["params"])  # type: ignore[misc]
        if content["fitted"] is not None:
            self.period_, self.phase_ = content["fitted"]
            self._is_fitted, self._is_vectorized = True, False
            self._kept_columns = content.get("columns", ())

    @property
    def groups(self) -> dict[str, list[str]]:
        """The columns that belong together, for a selector's `groups`."""
        return {"trading_day": list(calendar.WEEKDAYS)} if self.trading_day == 6 else {}

    def fit(self, X: Any = None, y: Any = None) -> Self:
        """Infer from the dates of X, or of y, whether the data are monthly or quarterly."""
        # sktime's fit begins by deleting every attribute, even those that a Pipeline has just set.
        kept = {k: v for k, v in vars(self).items() if "callback" in k or k.startswith("_sklearn")}
        try:
            super().fit(X, X if y is None or not hasattr(y, "index") else y)
        finally:
            self.__dict__.update(kept, _kept_columns=list(getattr(X, "columns", ())))
        return self

    def transform(self, X: Any = None, y: Any = None) -> pd.DataFrame:
        """Make the columns for the dates of X or, without X, of y."""
        if isinstance(X, pd.DataFrame):
            return super().transform(X)
        return super().transform(None, y if X is None else X)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns that `transform` gives, for scikit-learn."""
        self.check_is_fitted()
        months = pd.period_range(
            "2000", periods=1, freq="M" if self.period_ == 12 else _QUARTERS[self.phase_]
        )
        kept = self._kept_columns if input_features is None else input_features
        return np.array([*kept, *self._columns(months)], dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept scikit-learn's request for pandas tables, which `transform` always returns."""
        if transform not in (None, "default", "pandas"):
            raise InputError(f"transform is {transform!r}. CalendarRegressors gives only 'pandas'.")
        return self

    def __sklearn_tags__(self) -> Tags:
        return Tags(None, TargetTags(required=False), TransformerTags())

    def __sklearn_is_fitted__(self) -> bool:
        return bool(self.is_fitted)

    def _fit(self, X: Any, y: Any = None) -> Self:
        index = _dates(X, y).unique().sort_values()
        grid = frequency.infer(index, "X")[0]
        monthly = isinstance(grid.clock, clocks.Months) or (
            isinstance(grid.clock, clocks.Periods) and grid.clock.freq[0] in "MQ"
        )
        if not monthly or grid.seasons() not in ((12,), (4,)):
            raise InputError(
                f"CalendarRegressors needs monthly or quarterly dates, but the index starts "
                f"{grid.label(0)}, {grid.label(1)}. Give the data such an index. In scikit-learn, "
                "put this step first, or call the pipeline's set_output(transform='pandas')."
            )
        self.period_ = int(grid.seasons()[0])
        # As in pandas, a date early in a month opens its quarter, and a late one closes it.
        day, month = getattr(grid.clock, "day", 15), int(grid.origin)
        self.phase_ = (month if day < 5 else month + 1 if day > 25 else 0) % (12 // self.period_)
        self._columns(index)
        return self

    def _transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        made = pd.DataFrame(self._columns(_dates(X, y)), (y if X is None else X).index)
        return pd.concat([X, made], axis=1) if isinstance(X, pd.DataFrame) else made

    def _first_months(self, index: Any) -> Integers:
        if isinstance(index, pd.PeriodIndex):
            return np.asarray(index.asfreq("M", how="start").asi8)
        months = clocks.wall(index).astype("datetime64[M]").astype(np.int64)
        return np.asarray(months - (months - self.phase_) % (12 // self.period_))

    def _columns(self, index: pd.Index) -> dict[str, Vector]:
        months, span = self._first_months(index), 12 // self.period_
        columns: dict[str, Vector] = {}
        if self.trading_day not in (0, 1, 6) or self.trading_day is True:
            raise InputError(f"trading_day is {self.trading_day!r}. Give 0, 1 or 6 columns.")
        if self.trading_day == 6:
            counts = calendar.trading_days(months, span)
            columns.update(zip(calendar.WEEKDAYS, counts.T, strict=True))
        elif self.trading_day == 1:
            columns["Weekday"] = calendar.weekday_contrast(months, span)
        if arguments.flag("leap_year", self.leap_year):
            columns["LeapYear"] = calendar.leap_year(months, span)
        if self.easter is not None:
            days = arguments.whole("easter", self.easter, 1, 25)
            columns[f"Easter[{days}]"] = calendar.easter_effect(months, span, days)
        options = "additive", "level_shift", "temporary_change"
        for kind, name in zip(OUTLIER_KINDS, options, strict=True):
            dates = getattr(self, name)
            for date in dates if arguments.is_list(dates) else [dates]:
                period = self._period(name, date, index)
                since = (months - self._first_months(pd.PeriodIndex([period]))) // span
                columns[f"{kind}.{period}"] = Outlier(kind, 0, decay_rate(self.period_)).at(since)
        return columns

    def _period(self, name: str, date: Any, index: Any) -> pd.Period:
        usual = "M" if self.period_ == 12 else _QUARTERS[self.phase_]
        try:
            return pd.Period(date, index.freq if isinstance(index, pd.PeriodIndex) else usual)
        except (ValueError, TypeError) as error:
            raise InputError(f"{name} has {date!r}. Give dates such as '1951-05'.") from error


def _dates(X: Any, y: Any) -> pd.Index:
    data = y if X is None else X
    if not isinstance(data, pd.Series | pd.DataFrame):
        raise InputError("CalendarRegressors needs dates. Pass X or y as a pandas object.")
    return tidy.tidy_index(data.index.get_level_values(-1), "X")
