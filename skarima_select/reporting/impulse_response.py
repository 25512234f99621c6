"""The plot of an `ARMAX` model's impulse responses."""

from typing import Any

from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.reporting import canvas, wrappers
from skarima_select.reporting.canvas import ACCENT, INK


def plot_impulse_response(
    model: Any, steps: int = 20, *, cumulative: bool = False, coverage: float = 0.95
) -> Any:
    """Plot y's response to each input, with its interval, and return the figure.

    Parameters
    ----------
    model : fitted ARMAX
    steps, cumulative, coverage
        As for `ARMAX.impulse_response_table`.
    """
    if not hasattr(model := wrappers.innermost(model), "impulse_response_table"):
        raise InputTypeError(f"model has type {type(model).__name__}. Give an ARMAX.")
    table = model.impulse_response_table(steps, cumulative=cumulative, coverage=coverage)
    if not (count := len(model.regressors_)):
        raise InputError("model has no inputs. Fit it with X.")
    size = 8, 1 + 2.2 * count
    figure, panels = canvas.pyplot().subplots(
        count, figsize=size, sharex=True, squeeze=False, layout="constrained"
    )
    for ax, (name, rows) in zip(panels[:, 0], table.groupby(level=0, sort=False), strict=True):
        lags = rows.index.get_level_values("lag")
        canvas.axes(ax).axhline(0, color=INK, linewidth=0.6)
        ax.fill_between(lags, rows.lower, rows.upper, color=ACCENT, alpha=0.2, linewidth=0)
        ax.plot(lags, rows.estimate, ".-", color=ACCENT)
        shown = f"column {name}" if isinstance(name, int) else name
        rise = f"a {'lasting' if cumulative else 'one-step'} rise of one in {shown}"
        ax.set_title(
            canvas.literal(f"Response to {rise}, with a {100 * coverage:g}% interval"), loc="left"
        )
        ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set_xlabel("lag")
    return figure
