"""The fan chart."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skarima_select.exceptions import InputTypeError
from skarima_select.reporting.canvas import ACCENT, ALERT, INK, axes, concise_dates, literal, times


def plot_forecast(
    model: Any,
    fh: Any = None,
    X: Any = None,
    *,
    coverage: float | Sequence[float] = (0.5, 0.8, 0.95),
    history: int | None = None,
    actual: Any = None,
    ax: Any = None,
) -> Any:
    """Draw the series, its forecast and a fan of prediction intervals.

    Parameters
    ----------
    model : fitted forecaster
    fh, X
        As for `predict`. Without a horizon, two seasons or ten steps.
    coverage : float or sequence of float
        One band for each.
    history : int, optional
        Show only this many past observations.
    actual : pandas.Series, optional
        Held-out values to draw over the fan.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    past, levels = model.observed(), sorted(np.atleast_1d(coverage).tolist(), reverse=True)
    past = past if history is None else past.iloc[-history:]
    if fh is None and model._fh is None:
        fh = max(2 * model.seasonal_order_[3], 10)
    bands = model.predict_interval(fh, X, coverage=levels)
    ahead, single = times(bands.index), len(bands) == 1
    ax = axes(ax)
    ax.plot(times(past.index), past.to_numpy(), color=INK, linewidth=1.1, label="observed")
    for i, level in enumerate(levels):
        shade = 0.15 + 0.35 * i / max(len(levels) - 1, 1)
        lower, upper = bands.to_numpy()[:, 2 * i : 2 * i + 2].T
        label = f"{100 * level:g}% interval"
        ax.fill_between(ahead, lower, upper, color=ACCENT, alpha=shade, lw=6 * single, label=label)
    points = np.ravel(model.predict(fh, X))
    ax.plot(ahead, points, color="#0b3d66", marker="o" if single else None, label="forecast")
    if actual is not None:
        ax.plot(times(actual.index), actual.to_numpy(), ".", color=ALERT, label="actual")
    concise_dates(ax)
    ax.set_title(literal(model.describe()), loc="left", fontsize=11, wrap=True)
    ax.set_ylabel(literal(bands.columns[0][0] or ""))
    ax.legend(frameon=False)
    return ax


def plot_members(model: Any, fh: Any = None, X: Any = None, **options: Any) -> Any:
    """Draw an ensemble's members under its fan chart, heavier ones darker.

    The arguments are those of `plot_forecast`. Returns the axes.
    """
    if not hasattr(model, "predict_members"):
        raise InputTypeError(f"model has type {type(model).__name__}. Give a RegARIMAEnsemble.")
    ax = plot_forecast(model, fh, X, **{"coverage": (0.8, 0.95), **options})
    members, limits = model.predict_members(fh, X), ax.get_ylim()
    heaviest = members.columns[0][1]
    for (_, weight), values in members.items():
        style = {"color": "#b35900", "alpha": 0.15 + 0.6 * weight / heaviest, "linewidth": 0.7}
        ax.plot(times(values.index), values.to_numpy(), zorder=1.5, **style)
    ax.lines[-members.shape[1]].set_label("members")
    ax.set_ylim(limits)
    ax.legend(frameon=False)
    return ax
