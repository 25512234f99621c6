"""Recursive forecasts with their labels."""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.arrays import Matrix
from skarima_select.reporting.canvas import INK, axes, concise_dates, literal, times

LOSSES = ("squared", "absolute", "percentage")


def losses_of(actual: Any, forecasts: Any, loss: str) -> Any:
    """Return each error squared, absolute, or absolute as a percentage of the actual value."""
    errors = actual - forecasts
    if loss == "percentage":
        return 100 * abs(errors / actual)
    return errors**2 if loss == "squared" else abs(errors)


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
        return losses_of(self.actual.to_numpy()[:, None], self.forecasts.to_numpy(), self.loss)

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
    def rmse(self) -> pd.Series:
        """The root mean squared error by lead, in the units of y."""
        return (self.mse**0.5).rename("rmse")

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

    def _shown(self) -> tuple[str, pd.DataFrame]:
        table = self.summary()
        table.insert(3, "rmse", self.rmse)
        return f"ForecastHistory of {self.name}, {self.loss} loss{self._caveat()}", table

    def __repr__(self) -> str:
        return "{}\n{}".format(*self._shown())

    def _repr_html_(self) -> str:
        return as_html(*self._shown())

    def _caveat(self) -> str:
        if self.out_of_sample is not False:
            return ""
        return '\nNot out of sample: the model was chosen on all of y. Use refit="selection".'

    def plot(self, ax: Any = None) -> Any:
        """Draw the series and the forecasts made of it at each lead. Returns the axes."""
        ax = axes(ax)
        ax.plot(times(self.actual.index), self.actual.to_numpy(), color=INK, label="actual")
        draw_columns(ax, self.forecasts)
        ax.set_title(literal(f"Recursive forecasts: {self.name}{self._caveat()}"), loc="left")
        return ax


def draw_columns(ax: Any, table: pd.DataFrame) -> None:
    """Draw a line over time for each column, which is a lead or a model."""
    for name, column in table.items():
        known = column.dropna()
        label = f"lead {name}" if table.columns.name == "lead" else literal(name)
        ax.plot(times(known.index), known.to_numpy(), ".-", linewidth=1, label=label)
    concise_dates(ax)
    ax.legend(frameon=False)


def as_html(text: str, *tables: pd.DataFrame) -> str:
    """Return some lines of text and then some tables, for a notebook."""
    lines = (f"<div>{html.escape(line)}</div>" for line in text.splitlines())
    body = "".join([*lines, *(table.to_html(float_format="{:.4g}".format) for table in tables)])
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
