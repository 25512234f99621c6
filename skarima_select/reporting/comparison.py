"""The comparison of several forecast histories of one series."""

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.evaluation.comparison import confidence_set_pvalues
from skarima_select.exceptions import InputError, InputTypeError, warn
from skarima_select.reporting.accuracy_tests import diebold_mariano
from skarima_select.reporting.canvas import INK, axes, literal
from skarima_select.reporting.history import ForecastHistory, as_html, draw_columns
from skarima_select.reporting.summary import Section, Summary, pvalue

_MOST_LINES = 10
_TOO_FEW = "There are too few origins for p-values, which need ten horizons that do not overlap."


@dataclass(frozen=True, eq=False, repr=False)
class HistoryComparison:
    """Two or more histories, on the targets that they share.

    Attributes
    ----------
    table : DataFrame
        By lead. For two histories: the count, each APE, their ratio a / b, and the Diebold-Mariano
        test. For more: each one's APE, under its name.
    differences : DataFrame
        For two histories, the accumulated loss of a less that of b, by lead: it falls while a
        forecasts better. For more, each one's accumulated loss less the best one's, over all leads.
    names : tuple of str
    loss : str
    confidence_set : DataFrame
        By name, best first: `ape` and `rmse` over all leads, and the `pvalue` of the model
        confidence set. The histories with a p-value above 0.1 hold the best with 90% confidence.
        It is NaN with fewer than ten errors that do not overlap.
    """

    table: pd.DataFrame
    differences: pd.DataFrame
    names: tuple[str, ...]
    loss: str
    confidence_set: pd.DataFrame | None = None

    def _shown(self) -> tuple[Any, ...]:
        if len(self.names) > 2:
            untested = self.confidence_set is None or self.confidence_set["pvalue"].isna().any()
            title = f"{len(self.names)} histories, {self.loss} loss" + f"\n{_TOO_FEW}" * bool(
                untested
            )
            return title, self.confidence_set
        return "a: {}\nb: {}".format(*self.names), self.table

    def __repr__(self) -> str:
        text, table = self._shown()
        return f"{text}\n{table.to_string()}"

    def _repr_html_(self) -> str:
        return as_html(*self._shown())

    def plot(self, ax: Any = None) -> Any:
        """Draw the accumulated differences, for at most ten histories. Returns the axes."""
        if len(self.names) > 2:
            return plot_excess_losses(self.differences, self.loss, ax)
        ax = axes(ax)
        ax.axhline(0, color=INK, linewidth=0.8)
        draw_columns(ax, self.differences)
        ax.set_title(literal(self._shown()[0]), loc="left", fontsize=10)
        ax.set_ylabel(f"accumulated {self.loss} error, a less b\n(falling favours a)")
        return ax


def _shared_losses(histories: Sequence[ForecastHistory]) -> list[pd.DataFrame]:
    """Return each history's losses at the targets and leads that all have, and NaN elsewhere."""
    each = [history.losses for history in histories]
    shared = functools.reduce(lambda a, b: operator.add(*a.align(b, join="inner")), each)
    return [losses.reindex_like(shared).where(shared.notna()) for losses in each]


def rank_histories(histories: Mapping[Any, ForecastHistory]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return `confidence_set` and, for any number of histories, `differences` from the best."""
    each, names = _shared_losses(list(histories.values())), pd.Index(list(histories), name="name")
    shared = each[0].notna()
    totals = np.array([np.nansum(losses.to_numpy(), axis=1) for losses in each]).T
    squares = (one.errors.reindex_like(shared).to_numpy() ** 2 for one in histories.values())
    rmse = [np.sqrt(own[shared.to_numpy()].mean()) for own in squares]
    # Losses are summed by target. An origin bears on the targets up to its longest lead.
    scored, step = shared.any(axis=1).to_numpy(), math.lcm(*(h.step for h in histories.values()))
    origins = max(shared.sum().max(), 1)
    overlap = math.ceil(math.ceil(shared.columns.max() / step) * scored.sum() / origins - 0.5)
    pvalues = confidence_set_pvalues(totals[scored], max(overlap, 1))
    table = pd.DataFrame({"ape": totals.sum(axis=0), "rmse": rmse, "pvalue": pvalues}, names)
    table = table.sort_values("ape", kind="stable")
    sums = pd.DataFrame(totals.cumsum(axis=0), shared.index, names)[scored][table.index]
    return table, sums.sub(sums.iloc[:, 0], axis=0)


def plot_excess_losses(differences: pd.DataFrame, loss: str, ax: Any) -> Any:
    """Draw the best ten models' accumulated losses, less those of the best. Returns the axes."""
    ax, count = axes(ax), differences.shape[1]
    draw_columns(ax, differences.iloc[:, :_MOST_LINES])
    shown = f"The best {_MOST_LINES} of {count}" if count > _MOST_LINES else "All"
    ax.set_title(f"{shown} candidates, by their recursive errors", loc="left", fontsize=10)
    ax.set_ylabel(f"accumulated {loss} error\nbeyond that of the best")
    return ax


def _check(histories: dict[str, Any]) -> None:
    """Refuse histories that cannot be compared, and warn of any that is not out of sample."""
    first = histories["a"]
    for side, one in histories.items():
        if not isinstance(one, ForecastHistory):
            raise InputTypeError(
                f"{side} must be of type ForecastHistory: call forecast_history first."
            )
        if one.loss != first.loss:
            raise InputError(
                f"a has {first.loss} loss and {side} {one.loss}. Make both with the same loss."
            )
    shared, every = _shared_losses(list(histories.values()))[0], " and ".join(histories)
    if shared.isna().all(axis=None):
        raise InputError(f"{every} share no lead and target. Make them with the same h and start.")
    for side, one in histories.items():
        values = (history.actual.loc[shared.index].to_numpy() for history in (first, one))
        if not np.allclose(next(values), next(values), 1e-9, 0, equal_nan=True):
            raise InputError(
                f"a and {side} forecast different values. Make both from one y on one scale."
            )
    if in_sample := [side for side, one in histories.items() if one.out_of_sample is False]:
        warn(
            f"The model of {' and of '.join(in_sample)} was chosen on all of y, so its history is "
            "not out of sample and looks too good. Make it with refit='selection'."
        )


def compare_histories(
    a: ForecastHistory,
    b: ForecastHistory,
    *more: ForecastHistory,
    names: Sequence[str] | None = None,
) -> HistoryComparison:
    """Compare histories of one series, at the leads and targets that all share.

    Read the plot before the p-values. As Findley warns in his section 8.1, such tests are
    not robust to outliers or to fourth moments that change over time: a few targets
    can decide them. A steady slope is evidence, and a single jump is not.

    Parameters
    ----------
    a, b, *more : ForecastHistory
    names : sequence of str, optional
        What the tables and the plot call them.

    References
    ----------
    Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of Business
    & Economic Statistics, 13(3), 253-263.

    Findley, D. F. Asymptotic second moment properties of out-of-sample forecast errors of
    misspecified regARIMA models and the optimality of GLS.

    Hansen, P. R., Lunde, A. and Nason, J. M. (2011). The model confidence set. Econometrica, 79(2),
    453-497.
    """
    histories = a, b, *more
    _check({"a": a, "b": b} | {f"more[{i}]": one for i, one in enumerate(more)})
    if names is not None and len(names) != len(histories):
        count = len(histories) if more else "two"
        raise InputError(f"names is {names!r}. Give {count} names.")
    called = tuple(one.name for one in histories) if names is None else tuple(names)
    unique = [
        f"{name} ({i + 1})" if called.count(name) > 1 else name for i, name in enumerate(called)
    ]
    ranking, differences = rank_histories(dict(zip(unique, histories, strict=True)))
    first, second, *_ = each = _shared_losses(histories)
    if more:
        table = pd.DataFrame({name: one.sum() for name, one in zip(unique, each, strict=True)})
        return HistoryComparison(table, differences, called, a.loss, ranking)
    step = math.lcm(a.step, b.step)
    tests = [
        diebold_mariano(first[lead].dropna(), second[lead].dropna(), math.ceil(lead / step))
        for lead in first.columns
    ]
    table = pd.DataFrame({"n": first.count(), "ape_a": first.sum(), "ape_b": second.sum()})
    table["ratio"] = table["ape_a"] / table["ape_b"]
    table["test"], table["statistic"], _, table["pvalue"] = map(list, zip(*tests, strict=True))
    return HistoryComparison(table, (first - second).cumsum(), called, a.loss, ranking)


def ranking_summary(title: str, history: ForecastHistory, results: pd.DataFrame) -> Summary:
    """Return the summary of an `APESelector`, from the winner's history and `results_`."""
    leads, times = history.forecasts.columns.tolist(), history.actual.index
    span = f"{leads[0]} to {leads[-1]}" if len(leads) > 3 else ", ".join(map(str, leads))
    scored = results[results["message"] == ""]
    lines = [
        f"{history.loss.capitalize()} errors at lead{'s' * (len(leads) > 1)} {span}, from "
        f"{history.forecasts[leads[0]].count():,} origins, for {times[0]} to {times[-1]}.",
        _TOO_FEW
        if scored["pvalue"].isna().any()
        else f"{(scored['pvalue'] > 0.1).sum()} of {len(scored)} candidates are in the 90% model "
        "confidence set, with a p-value above 0.1: the data cannot tell those from the best.",
    ]
    rows = [
        [name, ape, rmse, f"{weight:.0%}", pvalue(p)]
        for name, ape, rmse, weight, p, _ in scored[:_MOST_LINES].itertuples()
    ]
    heading = "Candidates" if len(rows) == len(scored) else f"The best {len(rows)} candidates"
    failed = [f"{name}: {text}" for name, text in results["message"].items() if text]
    ranking = Section(heading, table=[["", "APE", "RMSE", "weight", "p-value"], *rows])
    return Summary.of([Section(title, lines), ranking, Section("Failed", failed[:_MOST_LINES])])
