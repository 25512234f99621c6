"""The plot of a forecast's components."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.exceptions import InputError
from skarima_select.reporting import wrappers
from skarima_select.reporting.canvas import ACCENT, INK, axes, concise_dates, literal, pyplot, times
from skarima_select.reporting.fan import recent_past

_GREY = "#8a8a8a"
_MOST_ROWS, _MOST_DOTS, _MOST_NAMES = 12, 3000, 8
# A season is drawn over time only for so many cycles, beyond which it would be a solid band.
_MOST_CYCLES = 16


def _on_user_scale(model: Any, parts: pd.DataFrame) -> pd.DataFrame:
    """Undo a pipeline's transform of y. What the parts add to the trend is shared in proportion."""
    sums = parts.sum(axis=1, skipna=False)
    if (total := wrappers.to_user_scale(model, sums)) is sums:
        return parts
    trend, added = wrappers.to_user_scale(model, parts["trend"]), sums - parts["trend"]
    return parts.mul(((total - trend) / added).where(added != 0, 0.0), axis=0).assign(trend=trend)


def plot_components(
    model: Any, fh: Any = None, X: Any = None, *, history: int | None = None
) -> Any:
    """Plot each component of the predictions over time, with its shape beside it.

    The shape is one cycle of a season, the effect of each holiday, or a regressor's effect
    against its value. Of many regressors, those with the largest effects are drawn.

    Parameters
    ----------
    model : fitted forecaster
    fh, X
        As for `predict`. Without a horizon, only the past is drawn.
    history : int, optional
        The number of past observations to show. The default is three cycles of the longest season.

    Returns
    -------
    matplotlib.figure.Figure
    """
    wrapper, model = model, wrappers.own_forecaster(model)
    if history is not None and (not isinstance(history, int | np.integer) or history < 1):
        raise InputError(f"history is {history!r}. Give a whole number of at least 1.")
    sample, observed = (
        model.fitted_model().sample,
        wrappers.to_user_scale(wrapper, model.observed()),
    )
    observed = recent_past(observed, history, 0, max(sample.calendar.seasons(), default=1))
    remembered = model._fh
    try:
        past = _on_user_scale(wrapper, model.predict_components(np.arange(1 - len(observed), 1)))
        future = past.iloc[:0]
        if fh is not None:
            X = wrappers.future_exog(wrapper, fh, X)
            future = _on_user_scale(wrapper, model.predict_components(fh, X))
    finally:
        model._fh = remembered  # sktime would keep the last horizon as the default
    sizes = past.std().fillna(0).iloc[1:].sort_values(ascending=False, kind="stable")
    names = [name for name in past if name == "trend" or name in sizes.index[: _MOST_ROWS - 2]]
    figure = pyplot().figure(figsize=(11, 1.7 * len(names) + 2), layout="constrained")
    grid = figure.subplots(len(names) + 1, 2, width_ratios=[2.4, 1])
    figure.suptitle(literal(model.describe()), fontsize=11, wrap=True)
    top, title = grid[0, 0], "y" if observed.name is None else observed.name
    top.plot(times(observed.index), observed.to_numpy(), color=_GREY, lw=0.7, label="observed")
    _over_time(top, title, past.iloc[:0, 0], future.sum(axis=1))
    grid[0, 1].remove()
    rows = np.arange(sample.stop - len(past), sample.stop)
    sources = {source.name: number for number, source in enumerate(sample.columns.sources)}
    for name, (left, right) in zip(names, grid[1:], strict=True):
        shown, own = len(past), name in sources and (name != "trend")
        if isinstance(name, str) and name.startswith("season_") and not own:
            period = float(name.removeprefix("season_"))
            shown = min(shown, int(_MOST_CYCLES * period))
            _one_cycle(right, pd.concat([past[name], future[name]]).dropna(), period)
        elif name == "holidays" and sample.columns.holidays is not None:
            _by_holiday(right, sample, past[name].to_numpy(), rows)
        elif own:
            i = sources[name]
            _against_value(right, sample.columns.sources[i], sample.X[rows, i], past[name])
        else:
            right.remove()
        _over_time(left, name, past[name].iloc[-shown:], future[name])
        if shown == len(past):
            left.set_xlim(top.get_xlim())
    return figure


def _over_time(ax: Any, name: Any, past: pd.Series, future: pd.Series) -> None:
    ax.plot(times(past.index), past.to_numpy(), color=INK, linewidth=0.7)
    marker = "." if len(future) == 1 else None
    ax.plot(times(future.index), future.to_numpy(), color=ACCENT, linewidth=1.1, marker=marker)
    axes(ax).set_title(literal(name), loc="left", fontsize=10)
    concise_dates(ax)


def _one_cycle(ax: Any, values: pd.Series, period: float) -> None:
    """Draw the latest cycle of a season, from the start of the day, week or year that it spans."""
    cycle = values.iloc[-round(period) :]
    index, x, ticks = times(cycle.index), np.arange(1.0, len(cycle) + 1), None
    if isinstance(index, pd.DatetimeIndex) and len(index) > 1:
        days, hours = (index[-1] - index[0]) / pd.Timedelta(days=1), index.hour + index.minute / 60
        if 0.2 < days < 1 and index.hour.nunique() > 2:
            x, ticks = hours, {hour: f"{hour}:00" for hour in range(0, 24, 6)}
        elif 3 < days < 7.1:
            x = index.day_of_week + hours / 24
            ticks = dict(enumerate(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]))
        elif 260 < days < 367:
            x, ticks = index.day_of_year + hours / 24, {1: "Jan", 91: "Apr", 182: "Jul", 274: "Oct"}
    order, style = np.argsort(x), ".-" if len(x) < 30 else "-"
    axes(ax).plot(np.asarray(x)[order], cycle.to_numpy()[order], style, color=ACCENT)
    if ticks is not None:
        ax.set_xticks(list(ticks), list(ticks.values()))


def _by_holiday(ax: Any, sample: Any, effects: Any, rows: Any) -> None:
    """Draw the mean effect on each holiday's days, for the holidays with the largest effects."""
    X, means = sample.data().X[sample.to_core(rows)], {}
    for column in sample.columns.holiday_roles().get("named", ()):
        if len(own := effects[(X[:, column] == 1) & ~np.isnan(effects)]):
            title = textwrap.shorten(str(sample.columns.name(column)), 28, placeholder="...")
            means[literal(title)] = own.mean()
    largest = sorted(means, key=lambda name: abs(means[name]))[-_MOST_NAMES:]
    axes(ax).barh(largest, [means[name] for name in largest], color=ACCENT)
    ax.tick_params(axis="y", labelsize=8)
    if len(means) > len(largest):
        ax.set_xlabel(f"the {len(largest)} largest of {len(means)}", fontsize=9)


def _against_value(ax: Any, source: Any, values: Any, effects: pd.Series) -> None:
    step = max(len(values) // _MOST_DOTS, 1)
    axes(ax).plot(values[::step], effects.to_numpy()[::step], ".", color=ACCENT, markersize=2.5)
    if source.levels is not None:
        ax.set_xticks(range(len(source.levels)), list(map(literal, source.levels)))
    ax.set_xlabel(literal(source.name), fontsize=9)
