"""A grid of small forecast plots, for some series of a panel."""

import functools
import math
import textwrap
from typing import Any

import numpy as np

from skarima_select.exceptions import InputTypeError
from skarima_select.inputs import arguments
from skarima_select.inputs.conversion import in_pandas
from skarima_select.panel import long_table
from skarima_select.panel.catalogue import queries
from skarima_select.panel.catalogue.forecaster import PanelForecaster
from skarima_select.panel.catalogue.queries import Horizon
from skarima_select.reporting import canvas
from skarima_select.reporting.fan import recent_past

_TITLE_WIDTH = 56


def plot_many(
    panel: PanelForecaster,
    h: int,
    future: Any = None,
    *,
    series: Any = None,
    coverage: float = 0.8,
    history: int | None = None,
    max_series: int = 12,
    n_columns: int = 3,
) -> Any:
    """Draw the recent past, the forecast and its interval for each of some series.

    Parameters
    ----------
    panel : fitted PanelForecaster
    h, future
        As for its `predict`.
    series : list of ids, or DataFrame with the id columns, optional
        A table's `reason` goes in each title. The default is the panel's `review` or, if that is
        empty, its first series.
    coverage : float
    history : int, optional
        The number of past steps to show. The default is a few horizons and seasons.
    max_series, n_columns : int
        The size of the grid.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not isinstance(panel, PanelForecaster):
        raise InputTypeError(f"panel has type {type(panel).__name__}. Give a PanelForecaster.")
    whole, most = panel.fitted_panel(), arguments.whole("max_series", max_series, 1)
    series = in_pandas(panel.review(h, future) if series is None else series)
    series = (series if len(series) else whole.models[whole.keys.ids])[:most]
    chosen, (ids, time_col, _) = whole.only(series), whole.keys
    shard, names = chosen.shards[0], chosen.models[ids].reset_index(drop=True)
    if future is not None:
        future = chosen.rows_of(future)
    question = functools.partial(queries.forecasts, [arguments.level(coverage)])
    table = chosen.ask(question, Horizon(arguments.whole("h", h, 1)), future)
    reasons = (
        series.drop_duplicates(ids)["reason"]
        if "reason" in getattr(series, "columns", ())
        else None
    )

    width = min(arguments.whole("n_columns", n_columns, 1), len(names))
    height = math.ceil(len(names) / width)
    size = 4.2 * width, 2.7 * height
    figure, grid = canvas.pyplot().subplots(
        height, width, figsize=size, layout="constrained", squeeze=False
    )
    owners, places = long_table.numbers_in(table, names), long_table.numbers_in(names, shard.ids)
    for i, ax in enumerate(grid.ravel()):
        if i >= len(names):
            ax.remove()
            continue
        if (fit := shard.records[places[i]].fit) is not None:
            season = min(fit.sample.timeline.seasons(), default=1)
            past = recent_past(fit.sample.series(), history, h, season)
            ax.plot(canvas.times(past.index), past.to_numpy(), color=canvas.INK, linewidth=0.9)
        if len(rows := table[owners == i]):
            rows = rows.set_index(time_col)
            ahead, bounds = canvas.times(rows.index), np.asarray(rows.iloc[:, -2:]).T
            ax.fill_between(ahead, *bounds, color=canvas.ACCENT, alpha=0.25, lw=4 * (h == 1))
            ax.plot(ahead, rows["forecast"], color=canvas.ACCENT, marker="." if h == 1 else None)
        title = ", ".join(map(str, names.iloc[i])) + (
            "" if reasons is None else f": {reasons.iloc[i]}"
        )
        text = textwrap.fill(title, _TITLE_WIDTH, max_lines=3)
        canvas.axes(ax).set_title(canvas.literal(text), loc="left", fontsize=9)
        canvas.concise_dates(ax)
        ax.tick_params(labelsize=8)
    return figure
