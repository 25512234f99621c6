"""The conditional autocorrelation plot."""

from typing import Any

import numpy as np

from skarima_select.exceptions import InputTypeError
from skarima_select.reporting import wrappers
from skarima_select.reporting.canvas import ACCENT, ALERT, INK, axes


def plot_cacf(selector: Any, *, ax: Any = None) -> Any:
    """Plot the autocorrelations, the bands in which the test accepts them, and the chosen lag.

    Each band is conditional on the autocorrelations before it, so it need not contain zero.

    Parameters
    ----------
    selector : fitted CACFOrderSelector
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    References
    ----------
    Butler, R. W. and Paolella, M. S. (2017). Autoregressive lag-order selection using
    conditional saddlepoint approximations.
    """
    if not hasattr(selector := wrappers.innermost(selector), "acceptance_bands"):
        raise InputTypeError(
            f"selector has type {type(selector).__name__}. Give a CACFOrderSelector."
        )
    table, p = selector.acceptance_bands(), selector.order_[0]
    lags, (r, lower, upper) = table.index.to_numpy(), table.to_numpy().T
    rejected = (r < lower) | (r > upper)
    ax = axes(ax, (7, 4))
    ax.use_sticky_edges = False
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.bar(lags, upper - lower, 0.6, lower, color=ACCENT, alpha=0.3, label="acceptance band")
    ax.plot(lags, np.where(rejected, np.nan, r), "o", color=INK, label="accepted")
    ax.plot(lags, np.where(rejected, r, np.nan), "D", color=ALERT, label="rejected")
    ax.axvline(p + 0.5, color=INK, linestyle="--", linewidth=1, label=f"chosen order: {p}")
    ax.set(xticks=lags, xlabel="lag", ylabel="autocorrelation of the OLS residuals")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))
    return ax
