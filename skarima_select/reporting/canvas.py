"""What every plot needs: axes, times that matplotlib can place, and literal labels."""

from typing import Any

import pandas as pd

INK, ACCENT, ALERT = "#222222", "#1f6fb2", "#c0392b"


def pyplot() -> Any:
    """Import matplotlib, which is optional."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Run: pip install matplotlib") from error
    return plt


def axes(ax: Any, size: tuple[float, float] = (9, 4.5)) -> Any:
    """Return the given axes, or new ones."""
    if ax is None:
        ax = pyplot().subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def times(index: pd.Index) -> Any:
    """Return an index as x values that matplotlib can plot."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def concise_dates(ax: Any) -> None:
    """Shorten the labels on an axis of dates, so that those of days and hours do not overlap."""
    from matplotlib import dates

    if isinstance(locator := ax.xaxis.get_major_locator(), dates.AutoDateLocator):
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=locator.tz))


def literal(name: Any) -> str:
    """Return text that matplotlib shows as typed: not as mathematics, nor hidden from a legend."""
    text = str(name).replace("$", r"\$")
    return " " + text if text.startswith("_") else text
