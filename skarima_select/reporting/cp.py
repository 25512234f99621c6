"""The time-series Cp plot of Johansen, Riani and Atkinson."""

from typing import Any

import numpy as np

from skarima_select.exceptions import InputError
from skarima_select.reporting import wrappers
from skarima_select.reporting.canvas import INK, axes, literal
from skarima_select.selection.criteria import cp_quantile

_MARKERS = "^osDph*v<>"  # no crosses, which mark the models set aside
_FILLS = "none", "full", "left", "right", "bottom", "top"
_LEADER = {"arrowstyle": "-", "color": "#999999", "linewidth": 0.6, "relpos": (0, 0.5)}
_MOST_POINTS, _MOST_NAMES = 3000, 4


def _error_kind(order: tuple[int, ...], seasonal: tuple[int, ...]) -> str:
    """Name the errors' model, such as "AR(2), seasonal MA". Only a pure AR shows its order."""

    def kind(p: int, q: int) -> str:
        return ("ARMA" if p else "MA") if q else f"AR({p})" if p else ""

    season = ("AR" * bool(seasonal[0])) + ("MA" * bool(seasonal[2]))
    parts = kind(order[0], order[2]), season and f"seasonal {season}"
    return ", ".join(filter(None, parts)) or "white noise"


def _style(rank: int) -> dict[str, str]:
    """Return a family's marker. Each time the shapes run out, the fill and the colours move on."""
    lap, place = divmod(rank, len(_MARKERS))
    colour = f"C{(place + 3 * lap) % len(_MARKERS)}"
    return {"marker": _MARKERS[place], "fillstyle": _FILLS[lap % len(_FILLS)], "color": colour}


def _label(row: Any, shared: set[str]) -> str:
    """Return a model's orders and terms as a label. A long one omits the `shared` terms."""
    orders = str(row.order) + (str(row.seasonal_order[:3]) if any(row.seasonal_order[:3]) else "")
    names = _terms(row)
    if len(names) > _MOST_NAMES and len(shared) > 1:
        names = [f"{len(shared)} shared terms", *(name for name in names if name not in shared)]
    more = f" +{len(names) - _MOST_NAMES}" if len(names) > _MOST_NAMES else ""
    return literal(f"{orders.replace(' ', '')} {', '.join(names[:_MOST_NAMES])}{more}")


def _terms(row: Any) -> list[str]:
    return ["constant"] * row.constant + [
        f"column {name}" if isinstance(name, int) else str(name) for name in row.regressors
    ]


def plot_cp(selector: Any, *, labels: int = 5, ax: Any = None) -> Any:
    """Plot each candidate's Cp against its number of parameters.

    Candidates that contain the true model should lie between the 1% and 99% points of the F
    distribution. Those with the wrong kind of error model form bands above. At most the best
    3,000 are drawn.

    Parameters
    ----------
    selector : fitted RegARIMASelector
        Fitted with regressors, or with Cp or a related criterion.
    labels : int
        How many of the best models to name.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    References
    ----------
    Johansen, S., Riani, M. and Atkinson, A. C. (2012). The selection of ARIMA models with or
    without regressors. CREATES Research Paper 2012-46.
    """
    selector = wrappers.innermost(selector)
    table = getattr(selector, "candidates_", None)
    if table is None or "cp" not in table:
        raise InputError("selector has no Cp values. Fit RegARIMASelector(criterion='cp') first.")
    full = selector.fitted_model().choice.table.full
    table = table[np.isfinite(table["cp"])].nsmallest(_MOST_POINTS, "cp")
    ax = axes(ax, (10, 6))
    sizes = np.arange(table["n_params"].min(), full.size + 1)
    for level, style in (0.01, ":"), (0.99, "--"):
        limit = cp_quantile(level, sizes, full)
        ax.plot(sizes, limit, style, color=INK, label=f"{level:.0%} point")
    kinds = table.groupby(np.array(list(map(_error_kind, table["order"], table["seasonal_order"]))))
    for i, (name, part) in enumerate(kinds):
        shift = 0.5 * ((i + 0.5) / len(kinds) - 0.5)
        table.loc[part.index, "x"] = part["n_params"] + shift
        points = part["n_params"] + shift, part["cp"]
        ax.plot(*points, linestyle="none", markersize=5, label=name, **_style(i))
    aside = table[table["status"] != "ok"]
    if len(aside):
        ax.plot(aside["x"], aside["cp"], "x", color=INK, markersize=4, label="set aside")
    named = list(table[table["status"] == "ok"].head(labels).itertuples())
    shared = set(_terms(named[0])).intersection(*map(_terms, named)) if len(named) > 1 else set()
    for rank, row in enumerate(named):
        height = 0.04 + rank * min(0.06, 0.92 / len(named))
        text, point, beside = _label(row, shared), (row.x, row.cp), (1.02, height)
        ax.annotate(text, point, beside, textcoords="axes fraction", fontsize=9, arrowprops=_LEADER)
    top = 1.2 * float(cp_quantile(0.99, sizes, full).max())
    ax.set(xlabel="parameters, the variance included", ylabel="Cp")
    if table["cp"].max() > 3 * top:
        ax.set_ylabel(f"Cp, on a log scale above {top:.0f}")
        ax.set_yscale("symlog", linthresh=top, linscale=2)
        ax.set_ylim(bottom=min(table["cp"].min(), 0) - 1)
        linear = np.arange(0, top, max(5, 5 * (top // 25)))
        ticks = [*linear, *10 ** np.arange(2, np.log10(table["cp"].max()))]
        ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(0, -0.12), ncols=4, fontsize=9)
    return ax
