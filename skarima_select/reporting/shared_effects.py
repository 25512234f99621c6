"""Plot the regressors' effects that a panel model has estimated."""

from typing import Any

import numpy as np
import pandas as pd

from skarima_select.exceptions import InputError
from skarima_select.reporting import wrappers
from skarima_select.reporting.canvas import ACCENT, INK, axes, literal, pyplot

_MOST_REGRESSORS, _MOST_GROUPS = 6, 30


def plot_shared_effects(source: Any, by: str | None = None) -> Any:
    """Draw each regressor's effect by group, with 95% intervals and the panel's effect as a line.

    Parameters
    ----------
    source : pooled RegARIMAEnsemble, ManyForecasts, or their table of shared effects
    by : str, optional
        The grouping; by default the first in `pool`.

    Returns
    -------
    matplotlib Figure
        It shows the first six regressors, and at most 30 groups from the lowest to the highest.
    """
    table = source if isinstance(source, pd.DataFrame) else getattr(source, "shared_effects", None)
    table = getattr(wrappers.innermost(source), "shared_effects_", None) if table is None else table
    if table is None or table.empty:
        raise InputError(
            "source has no shared effects. Fit a panel that has regressors, with pool."
        )
    groupings = table["by"].unique().tolist()
    if (by := groupings[:2][-1] if by is None else by) not in groupings:
        raise InputError(f"by is {by!r}. Give one of {groupings}.")
    parts = list(table.groupby("regressor", sort=False))[:_MOST_REGRESSORS]
    count = min(int((parts[0][1]["by"] == by).sum()), _MOST_GROUPS)
    size = 1.5 + 3 * len(parts), 1.5 + 0.22 * count
    figure = pyplot().figure(figsize=size, layout="constrained")
    for ax, (name, rows) in zip(
        figure.subplots(1, len(parts), squeeze=False)[0], parts, strict=True
    ):
        groups = rows[rows["by"] == by].sort_values("effect")
        groups = groups.iloc[np.linspace(0, len(groups) - 1, count).round().astype(int)]
        overall, heights = rows["effect"].iloc[0], np.arange(count)
        axes(ax).axvline(overall, color=INK, linewidth=0.8)
        top = overall, count - 0.35
        ax.annotate("the panel", top, (3, 0), textcoords="offset points", va="top", fontsize=8)
        margins = 1.96 * groups["std_error"]
        ax.errorbar(groups["effect"], heights, xerr=margins, fmt="o", color=ACCENT, markersize=4)
        ax.set_yticks(heights, [literal(label)[:24] for label in groups["group"]], fontsize=8)
        ax.set_title(literal(name), loc="left", fontsize=10)
        ax.set_ylim(-0.7, count - 0.3)
        ax.set_xlabel(rows["unit"].iloc[0], fontsize=9)
    return figure
