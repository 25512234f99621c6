"""The plot of a forward search."""

from typing import Any

import numpy as np
import pandas as pd

from skarima_select.exceptions import InputTypeError
from skarima_select.reporting import wrappers
from skarima_select.reporting.canvas import INK, axes, literal

_LINEAR_UP_TO, _MOST_TIMES = 5.0, 12
_NOISE = 2.0  # A lead in Cp of less than this means nothing.


def plot_forward_search(search: Any, *, ax: Any = None) -> Any:
    """Plot how far each model's Cp is above the lowest, as the subset grows.

    The model at zero is the choice. A dashed line marks where the final choice stops trailing by
    more than 2. The times of the last values to enter stand above the plot.

    Parameters
    ----------
    search : DataFrame or fitted RegARIMASelector
        The table from `forward_search`, or the selector to run that on.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    if wrappers.is_model(search) and hasattr(found := wrappers.innermost(search), "forward_search"):
        search = found.forward_search()
    if not isinstance(search, pd.DataFrame) or "entered" not in search:
        raise InputTypeError(
            f"search has type {type(search).__name__}. Give a fitted RegARIMASelector, or the "
            "table from its forward_search()."
        )
    cp, ax = search.drop(columns="entered"), axes(ax, (10, 5.5))
    for name, values in cp.sub(cp.min(axis=1), axis=0).items():
        ax.plot(values, linewidth=1.5, label=literal(name))
    leaders = cp.to_numpy().argmin(axis=1)
    behind = cp.iloc[:, leaders[-1]] - cp.min(axis=1)
    if len(others := np.flatnonzero(behind > _NOISE)):
        turn = cp.index[others[-1] + 1]
        label = f"the choice turns when {search.entered[turn]} enters"
        ax.axvline(turn - 0.5, color=INK, linestyle="--", linewidth=0.8, label=literal(label))
    ax.set_yscale("symlog", linthresh=_LINEAR_UP_TO, linscale=1.5)
    top = ax.get_ylim()[1]
    ticks = [tick for tick in (*range(6), 10, 20, 50, *10 ** np.arange(2, 9)) if tick <= top]
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set(xlabel="values in the subset", ylabel="Cp above the lowest", ylim=(-0.2, top))
    ax.xaxis.get_major_locator().set_params(integer=True)
    last = search.entered.iloc[-_MOST_TIMES:]
    times = ", ".join(map(str, pd.Index(last).astype(str)))
    ax.set_title(literal(f"Last to enter, in order: {times}"), loc="left", fontsize=9, wrap=True)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(0, -0.12), fontsize=9)
    return ax
