"""The diagnostic plots."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from skarima_select.model.diagnostics import inverse_roots
from skarima_select.model.forecast import innovations
from skarima_select.reporting import canvas, correlogram, wrappers
from skarima_select.reporting.canvas import ACCENT, ALERT, INK


def plot_diagnostics(model: Any, *, lags: int | None = None) -> Any:
    """Plot the standardised residuals, their ACF and PACF, a QQ plot and the inverse roots.

    Parameters
    ----------
    model : fitted forecaster
    lags : int, optional
        For the ACF and PACF; by default two seasons or twenty.

    Returns
    -------
    matplotlib.figure.Figure
    """
    model = wrappers.own_forecaster(model)
    (fit, data), sample = model.fitted_model().heaviest(), model.fitted_model().sample
    positions, errors, _ = innovations(fit, data)
    errors, n = errors / fit.sigma, len(errors)
    spaced = correlogram.residuals_on_grid(fit, data)
    lags = min(lags or correlogram.usual_lags(n, fit.spec.factors[-1].period), n - 1)
    layout = [["residuals"] * 2 + ["normal QQ"], ["ACF", "PACF", "inverse roots"]]
    figure, panels = canvas.pyplot().subplot_mosaic(layout, figsize=(11, 6.5), layout="constrained")
    source = model.fitted_model().source
    title = model.describe() + (f"\nResiduals of the {source}" if source else "")
    figure.suptitle(canvas.literal(title), wrap=True)
    for title, ax in panels.items():
        canvas.axes(ax).set_title(title, loc="left")
        ax.axhline(0, color=INK, linewidth=0.6)
    index = sample.timeline.labels(sample.from_core(positions))
    panels["residuals"].plot(canvas.times(index), errors, color=ACCENT, linewidth=1)
    canvas.concise_dates(panels["residuals"])
    scores = ndtri((np.arange(n) + 0.5) / n)
    panels["normal QQ"].plot(scores, np.sort(errors), ".", color=ACCENT)
    panels["normal QQ"].axline((0, 0), slope=1, color=INK, linewidth=0.8)
    for title in "ACF", "PACF":
        table = correlogram.correlogram(spaced, lags, 0.95, title == "PACF")
        correlogram.draw_correlogram(panels[title], table)
    _draw_roots(panels["inverse roots"], fit)
    return figure


def _draw_roots(ax: Any, fit: Any) -> None:
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    ax.plot(circle.real, circle.imag, color=INK, linewidth=0.8)
    for side, (label, marker, colour) in enumerate((("AR", "x", ALERT), ("MA", "o", ACCENT))):
        # A root in B^s stands for s roots in B.
        roots = [
            np.outer(parts[side] ** (1 / s), np.exp(2j * np.pi * np.arange(s) / s)).ravel()
            for s, *parts in inverse_roots(fit)
        ]
        points = np.concatenate(roots)
        ax.plot(points.real, points.imag, marker, color=colour, fillstyle="none", label=label)
    ax.set_aspect("equal")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(0.9, 1.1))
