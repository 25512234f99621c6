"""Recursive forecasts with their labels, and the comparison of two such histories."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Matrix
from skarima_select.evaluation.comparison import diebold_mariano
from skarima_select.exceptions import InputError, InputTypeError, warn
from skarima_select.reporting.canvas import INK, axes, concise_dates, literal, times

LOSSES = ("squared", "absolute", "percentage")


@dataclass(frozen=True, eq=False, repr=False)
class ForecastHistory:
    """The forecasts that a model would have made at the time.

    Tables have a row per target time and a column per lead, with NaN where no origin
    gives that forecast.

    Attributes
    ----------
    actual : Series
    forecasts, lower, upper : DataFrame
        The point forecasts and the limits of their intervals.
    level : float or None
        The intervals' nominal coverage.
    loss : str
    step : int
        Steps between origins.
    name : str
    out_of_sample : bool or None
        True if nothing in it was chosen with data later than its origin. None for a history
        that was saved without this flag.

    References
    ----------
    Findley, D. F. Asymptotic second moment properties of out-of-sample forecast errors of
    misspecified regARIMA models and the optimality of GLS.
    """

    actual: pd.Series
    forecasts: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float | None
    loss: str
    step: int
    name: str
    out_of_sample: bool | None = None

    def _errors(self) -> Matrix:
        return self.actual.to_numpy()[:, None] - self.forecasts.to_numpy()

    def _losses(self) -> Matrix:
        errors = self._errors()
        if self.loss == "percentage":
            return 100 * np.abs(errors / self.actual.to_numpy()[:, None])
        return errors**2 if self.loss == "squared" else np.abs(errors)

    @property
    def errors(self) -> pd.DataFrame:
        """The forecast errors: actual minus forecast."""
        return pd.DataFrame(self._errors(), self.forecasts.index, self.forecasts.columns)

    @property
    def losses(self) -> pd.DataFrame:
        """Each error squared, absolute, or absolute as a percentage of the actual value."""
        return pd.DataFrame(self._losses(), self.forecasts.index, self.forecasts.columns)

    @property
    def ape(self) -> pd.Series:
        """The accumulated prediction error: the sum of the losses, by lead."""
        losses = self._losses()
        sums = np.where(np.isnan(losses).all(axis=0), np.nan, np.nansum(losses, axis=0))
        return pd.Series(sums, self.forecasts.columns, name="ape")

    @property
    def mse(self) -> pd.Series:
        """The mean squared error by lead, whatever the loss."""
        return (self.errors**2).mean().rename("mse")

    @property
    def cumulative(self) -> pd.DataFrame:
        """The running sum of the losses."""
        return self.losses.cumsum()

    @property
    def coverage(self) -> pd.Series:
        """The share of actual values inside their intervals, by lead."""
        inside = self.lower.le(self.actual, axis=0) & self.upper.ge(self.actual, axis=0)
        known = self.errors.notna() & self.lower.notna()
        return inside.astype(float).where(known).mean().rename("coverage")

    def summary(self) -> pd.DataFrame:
        """Tabulate the count, APE, MSE, mean error and coverage by lead."""
        errors = self.errors
        parts = [errors.count().rename("n"), self.ape, self.mse, errors.mean().rename("bias")]
        return pd.concat([*parts, self.coverage], axis=1)

    def __repr__(self) -> str:
        return f"ForecastHistory of {self.name}, {self.loss} loss{self._caveat()}\n{self.summary()}"

    def _caveat(self) -> str:
        if self.out_of_sample is not False:
            return ""
        return '\nNot out of sample: the model was chosen on all of y. Use refit="selection".'

    def plot(self, ax: Any = None) -> Any:
        """Draw the series and the forecasts made of it at each lead. Returns the axes."""
        ax = axes(ax)
        ax.plot(times(self.actual.index), self.actual.to_numpy(), color=INK, label="actual")
        _by_lead(ax, self.forecasts)
        ax.set_title(literal(f"Recursive forecasts: {self.name}{self._caveat()}"), loc="left")
        return ax


def _by_lead(ax: Any, table: pd.DataFrame) -> None:
    for lead, column in table.items():
        known = column.dropna()
        ax.plot(times(known.index), known.to_numpy(), ".-", linewidth=1, label=f"lead {lead}")
    concise_dates(ax)
    ax.legend(frameon=False)


@dataclass(frozen=True, eq=False, repr=False)
class HistoryComparison:
    """Two histories, on the targets that they share.

    Attributes
    ----------
    table : DataFrame
        By lead: the count, each APE, their ratio a / b, and the Diebold-Mariano test.
    differences : DataFrame
        The accumulated loss of a minus that of b. It falls while a forecasts better.
    names : (str, str)
    loss : str
    """

    table: pd.DataFrame
    differences: pd.DataFrame
    names: tuple[str, str]
    loss: str

    def __repr__(self) -> str:
        return f"a: {self.names[0]}\nb: {self.names[1]}\n{self.table.to_string()}"

    def plot(self, ax: Any = None) -> Any:
        """Draw the accumulated differences. Returns the axes."""
        ax = axes(ax)
        ax.axhline(0, color=INK, linewidth=0.8)
        _by_lead(ax, self.differences)
        ax.set_title(literal(f"a: {self.names[0]}\nb: {self.names[1]}"), loc="left", fontsize=10)
        ax.set_ylabel(f"accumulated {self.loss} error, a minus b\n(falling favours a)")
        return ax


def compare_histories(
    a: ForecastHistory, b: ForecastHistory, *, names: Sequence[str] | None = None
) -> HistoryComparison:
    """Compare two histories of one series, at the leads and targets that they share.

    Read the plot before the p-value. As Findley warns in his section 8.1, such tests are
    not robust to outliers or to fourth moments that change over time: a few targets
    can decide them. A steady slope is evidence, and a single jump is not.

    Parameters
    ----------
    a, b : ForecastHistory
    names : (str, str), optional
        What the table and the plot call them.

    References
    ----------
    Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of Business
    & Economic Statistics, 13(3), 253-263.

    Findley, D. F. Asymptotic second moment properties of out-of-sample forecast errors of
    misspecified regARIMA models and the optimality of GLS.
    """
    if not isinstance(a, ForecastHistory) or not isinstance(b, ForecastHistory):
        raise InputTypeError(
            "a and b must be of type ForecastHistory: call forecast_history first."
        )
    if a.loss != b.loss:
        raise InputError(f"a has {a.loss} loss and b {b.loss}. Make both with the same loss.")
    if names is not None and len(names) != 2:
        raise InputError(f"names is {names!r}. Give two names.")
    first, second = a.losses.align(b.losses, join="inner")
    first, second = first.where(second.notna()), second.where(first.notna())
    if first.isna().all(axis=None):
        raise InputError("a and b share no lead and target. Make both with the same h and start.")
    rows = first.index
    if not np.allclose(a.actual.loc[rows], b.actual.loc[rows], 1e-9, 0, equal_nan=True):
        raise InputError("a and b forecast different values. Make both from one y on one scale.")
    step = math.lcm(a.step, b.step)
    tests = [
        diebold_mariano(first[lead].dropna(), second[lead].dropna(), math.ceil(lead / step))
        for lead in first.columns
    ]
    table = pd.DataFrame({"n": first.count(), "ape_a": first.sum(), "ape_b": second.sum()})
    table["ratio"] = table["ape_a"] / table["ape_b"]
    table["test"], table["statistic"], _, table["pvalue"] = map(list, zip(*tests, strict=True))
    called = (a.name, b.name) if names is None else (names[0], names[1])
    in_sample = [side for side, one in (("a", a), ("b", b)) if one.out_of_sample is False]
    if in_sample:
        warn(
            f"The model of {' and of '.join(in_sample)} was chosen on all of y, so its history is "
            "not out of sample and looks too good. Make it with refit='selection'."
        )
    return HistoryComparison(table, (first - second).cumsum(), called, a.loss)
