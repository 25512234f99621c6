"""The fan chart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.exceptions import InputTypeError
from skarima_select.reporting import wrappers
from skarima_select.reporting.canvas import ACCENT, ALERT, INK, axes, concise_dates, literal, times

_HORIZONS_SHOWN, _SEASONS_SHOWN, _FEWEST_SHOWN = 6, 3, 60


def _horizon(model: Any, fh: Any) -> Any:
    """Return the horizon that was given now or earlier, or else two seasons or ten steps."""
    if not hasattr(model, "predict_interval"):
        raise InputTypeError(
            f"model has type {type(model).__name__}. Give a fitted sktime forecaster, such as a "
            "RegARIMARegressor's forecaster_."
        )
    return fh if fh is not None else max(2 * _season(model), 10) if model._fh is None else model._fh


def _season(model: Any) -> int:
    return int(getattr(wrappers.innermost(model), "seasonal_order_", (0, 0, 0, 0))[3])


def recent_past(y: pd.Series, history: int | None, steps: int, season: float) -> pd.Series:
    """Return the last `history` values, or by default enough to judge a forecast of some steps."""
    usual = max(_HORIZONS_SHOWN * steps, round(_SEASONS_SHOWN * season), _FEWEST_SHOWN)
    return y.iloc[max(len(y) - (usual if history is None else history), 0) :]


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
        One of ours, or an sktime pipeline or search around one. The plot is on the scale of y.
    fh, X
        As for `predict`. The default is the last horizon used, or else two seasons or ten steps.
    coverage : float or sequence of float
        One band for each.
    history : int, optional
        The number of past observations to show. The default is a few horizons and seasons.
    actual : pandas.Series, optional
        Held-out values to draw over the fan.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    past, levels = wrappers.observed(model), sorted(np.atleast_1d(coverage).tolist(), reverse=True)
    fh = _horizon(model, fh)
    bands = model.predict_interval(fh, X, coverage=levels)
    past = recent_past(past, history, len(bands), _season(model))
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
    ax.set_title(
        literal(wrappers.keeper_of_data(model).describe()), loc="left", fontsize=11, wrap=True
    )
    ax.set_ylabel(literal(bands.columns[0][0] or ""))
    ax.legend(frameon=False)
    return ax


def plot_members(model: Any, fh: Any = None, X: Any = None, **options: Any) -> Any:
    """Draw an ensemble's members under its fan chart, heavier ones darker.

    The arguments are those of `plot_forecast`. Returns the axes.
    """
    if not hasattr(ensemble := wrappers.innermost(model), "predict_members"):
        kind = "has type" if ensemble is model else "ends in"
        raise InputTypeError(f"model {kind} {type(ensemble).__name__}. Give a RegARIMAEnsemble.")
    ax = plot_forecast(model, fh, X, **{"coverage": (0.8, 0.95), **options})
    fh, limits = _horizon(model, fh), ax.get_ylim()
    members = ensemble.predict_members(fh, wrappers.future_exog(model, fh, X))
    heaviest = members.columns[0][1]
    for (_, weight), values in members.items():
        style = {"color": "#b35900", "alpha": 0.15 + 0.6 * weight / heaviest, "linewidth": 0.7}
        ax.plot(
            times(values.index),
            wrappers.to_user_scale(model, values).to_numpy(),
            zorder=1.5,
            **style,
        )
    ax.lines[-members.shape[1]].set_label("members")
    ax.set_ylim(limits)
    ax.legend(frameon=False)
    return ax
