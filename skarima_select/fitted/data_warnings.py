"""Warnings about data that a fitted model was not made for."""

from typing import Any

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.exceptions import is_collecting, warn
from skarima_select.fitted.outgrowing import has_first_holidays
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecast import innovations
from skarima_select.model.forecasting.bounds import ExogRange
from skarima_select.model.forecasting.member import Request
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.predictive import points
from skarima_select.model.spec import Data, differencing, polynomials
from skarima_select.model.theory import series_ratio
from skarima_select.selection.space import Remark
from skarima_select.selection.table import Choice

_FEWEST_CYCLES = 10
_NOTICEABLE = 0.01  # The ensemble warns if holding a column back moves a forecast by this share.
# One of the last few innovations is an outlier if it is this many robust standard deviations large.
_LAST_FEW, _OUTLIER_SIGMAS, _MIN_ROWS = 3, 8.0, 15
# Two columns are collinear above this correlation. They diverge if the gap between them jumps by
# this multiple of its largest past value.
_COLLINEAR, _DIVERGENCE = 0.99, 3.0
_MAX_COLUMNS, _RECENT_ROWS = 300, 2000  # These bound the cost of comparing all pairs of columns.


def _differ(a: Vector, b: Vector, y: Vector) -> bool:
    """Return whether two forecasts are two standard deviations of y apart, in levels or logs."""
    if (np.abs(a - b) > 2 * np.nanstd(y)).any():
        return True
    if (y <= 0).any() or not (b > 0).all():
        return False
    return bool((np.abs(np.log(np.maximum(a / b, 1e-300))) > 2 * np.nanstd(np.log(y))).any())


def with_remarks(choice: Choice, sample: Sample, holidays: Any, late: str) -> Choice:
    """Return the choice with remarks on unused holidays, dropped columns and a `late` outlier."""
    remarks = list(choice.remarks)
    if sample.columns.holidays is not None and not sample.columns.holidays.columns:
        text = "holidays adds nothing: none that this frequency can show falls on y's dates."
        if emptied := type(holidays) is dict and not holidays:
            text = (
                "holidays is an empty dict, which is what cloning a search makes of a calendar "
                "in its grid. Name the country there, as in 'US'."
            )
        remarks.append(Remark(text, emptied))
    if set_aside := sample.columns.given(choice.set_aside):
        # In a table, a column that is constant in some series is no news.
        remarks.append(Remark(sample.columns.explain_set_aside(set_aside), not is_collecting()))
    return choice._replace(remarks=(*remarks, Remark(late)) if late else tuple(remarks))


def warn_of_future(sample: Sample, mixture: Mixture, data: Data, positions: Integers) -> None:
    """Warn if the regressors or the dates of a forecast are unlike any that were fitted."""
    _warn_if_extrapolating(sample, mixture, data, positions)
    _warn_if_diverging(sample, mixture, data, positions)
    _warn_if_past_calendar(sample, positions)
    _warn_if_unobserved(sample, positions)


def _warn_if_diverging(sample: Sample, mixture: Mixture, data: Data, positions: Integers) -> None:
    """Warn if two collinear columns diverge in the future, as their effects are confounded."""
    fitted = mixture.exog_range
    columns = sample.columns.given(fitted.columns if fitted else mixture.columns)
    future = positions[positions >= len(data.y)]
    if not 2 <= len(columns) <= _MAX_COLUMNS or not len(future):
        return
    rows = np.append(np.flatnonzero(~np.isnan(data.y))[-_RECENT_ROWS:], future)
    X, n = data.X[rows[:, None], columns], len(rows) - len(future)
    ranges = np.ptp(X[:n], axis=0)
    X = (X - X[:n].mean(axis=0)) / np.where(ranges > 0, ranges, np.inf)
    X /= np.where(ranges > 0, X[:n].std(axis=0), 1.0)
    correlation = np.triu(X[:n].T @ X[:n] / n, 1)
    for a, b in np.argwhere(np.abs(correlation) > _COLLINEAR) if n >= _MIN_ROWS else ():
        apart = np.abs(X[:, b] - correlation[a, b] * X[:, a])
        # Two trends drift apart gradually, so only a sudden gap counts.
        sudden = np.diff(apart[n - 1 :]) > _DIVERGENCE * apart[:n].max() + 0.1
        if sudden.any():
            names = (repr(sample.columns.name(columns[i])) for i in (a, b))
            warn(
                f"X's columns {' and '.join(names)} have always moved together, but part at "
                f"{sample.label(future[np.argmax(sudden)])}. The data cannot tell their effects "
                "apart, so that forecast is a guess. Keep only the column that is the cause."
            )
            return


def _warn_if_extrapolating(
    sample: Sample, mixture: Mixture, data: Data, positions: Integers
) -> None:
    """Warn of columns far outside their fitted range, if they move the forecast a long way."""
    used = mixture.columns if mixture.is_single else mixture.exog_range
    if not used or positions[-1] < len(data.y):
        return
    fitted = mixture.exog_range or ExogRange.of(data, mixture.columns)
    held = fitted.clip(data)
    if held is data:
        return

    unbounded = (one._replace(growth_limit=None) for one in mixture.components)
    free = mixture._replace(components=tuple(unbounded), exog_range=None)

    def forecast(X: Matrix) -> Vector:
        return points(free, data._replace(X=X), positions, Request(), False)

    clipped, found = forecast(held.X), []
    for column, low, high in zip(fitted.columns, fitted.low, fitted.high, strict=True):
        excess = np.nan_to_num(np.abs(data.X[:, column] - held.X[:, column]))
        if not excess.any():
            continue
        X, row = held.X.copy(), int(np.argmax(excess))
        X[:, column] = data.X[:, column]
        free_forecast = forecast(X)
        lost = np.abs(free_forecast - clipped) > _NOTICEABLE * np.maximum(
            np.abs(clipped), np.nanstd(data.y)
        )
        if _differ(free_forecast, clipped, data.y) or (mixture.exog_range and lost.any()):
            found.append(
                f"X's column {sample.columns.name(column)!r} is {X[row, column]:g} at "
                f"{sample.label(row)}, far outside the {low:g} to {high:g} that was fitted"
            )
    if found:
        effect = "That drives the forecast"
        if mixture.exog_range is not None:
            effect = "The ensemble holds it near that range, and so cuts its effect short"
        warn(f"{'; '.join(found)}. {effect}. Check the value, and its units.")


def warn_if_first_holidays(sample: Sample, holidays: Any) -> None:
    """Warn if new data hold holidays, but the data that the model was fitted to held none."""
    if has_first_holidays(sample, holidays):
        warn(
            "y now holds holidays, but the model was fitted before there were any, and takes them "
            "for ordinary days. Call fit again, or use reselect=True."
        )


def _warn_if_past_calendar(sample: Sample, positions: Integers) -> None:
    """Warn if a forecast lies beyond the last year whose holidays are known."""
    if (holidays := sample.columns.holidays) is None:
        return
    if year := holidays.dates.last_year(int(sample.calendar.days(positions[-1:])[0])):
        warn(
            f"fh reaches {sample.label(positions[-1])}, but the holidays are known only up to "
            f"{year}, so later ones are forecast as ordinary days. Upgrade the holidays package, "
            "or add the dates."
        )


def _warn_if_unobserved(sample: Sample, positions: Integers) -> None:
    """Warn if a forecast falls at a time of the shortest season at which y is always NaN."""
    missing = np.isnan(sample.y[: sample.stop])
    if not missing.any() or (period := min(sample.calendar.seasons(), default=0.5)) % 1:
        return
    phases = sample.to_core(np.flatnonzero(~missing)) % int(period)
    counts, future = np.bincount(phases, None, int(period)), positions[positions > sample.stop - 1]
    blind = future[counts[future % int(period)] == 0]
    if len(blind) and np.median(counts[counts > 0]) >= _FEWEST_CYCLES:
        warn(
            f"fh has {sample.label(blind[0])}, a time of the season at which y is always NaN, so "
            "its forecast is a guess. Drop such rows from y, and forecasts will skip them."
        )


def late_outlier_warning(sample: Sample, mixture: Mixture) -> str:
    """Return a warning if one of the last few values is an outlier that drives the forecasts."""
    fit, data = mixture.only, mixture.visible(sample.data())
    positions, errors, _ = innovations(fit, data)
    if len(errors) < _MIN_ROWS + _LAST_FEW:
        return ""
    sizes, last = np.sort(np.abs(errors[:-_LAST_FEW])), np.abs(errors[-_LAST_FEW:])
    # In a series that often jumps, one more jump needs no warning.
    median, extreme = sizes[len(sizes) // 2], sizes[int(0.98 * len(sizes))]
    threshold = max(_OUTLIER_SIGMAS * median / 0.6745, 2 * extreme, 1e-3 * fit.sigma)
    if not (last > threshold).any():
        return ""
    row = int(np.argmax(last > threshold))
    at, (ar, ma) = int(positions[row - _LAST_FEW]), polynomials(fit.spec.factors, fit.arma)
    reach = len(data.y) - at
    length = reach + len(ar) + len(ma) + fit.spec.lost
    psi = series_ratio(ma, np.convolve(ar, differencing(fit.spec.factors)), length)
    if last[row] * np.abs(psi[reach:]).max() < threshold / 4:  # It hardly affects the forecasts.
        return ""
    return (
        f"y's value {data.y[at]:g} at {sample.label(at)} is an outlier, and so near the end that "
        'it drives the forecasts. Correct it, make it NaN, or use outliers="auto".'
    )


def warn_if_negative(sample: Sample, positions: Integers, values: Vector) -> None:
    """Warn if a series that has never been negative has a negative forecast."""
    below = np.flatnonzero((values < 0) & (sample.from_core(positions) >= sample.stop))
    if not len(below) or np.nanmin(sample.y) < 0:
        return
    if values[below].min() < -1e-9 * np.nanmax(sample.y):
        warn(
            f"The forecast for {sample.label(positions[below[0]])} is {values[below[0]]:.4g}, but "
            "y has never been negative. Use nonnegative=True to stop forecasts at zero."
        )
