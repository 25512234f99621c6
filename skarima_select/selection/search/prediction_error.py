"""Selection by accumulated prediction error.

Forecast errors of y are comparable between any models, so this criterion also decides
the differencing and the transform.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skarima_select import limits
from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.evaluation.recursive import Plan, replay
from skarima_select.exceptions import InputError
from skarima_select.model.estimate import estimate, refine
from skarima_select.model.forecasting.member import Request
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.predictive import points
from skarima_select.model.problem import shortest_window
from skarima_select.model.spec import Data, Spec
from skarima_select.selection.budget import Budget
from skarima_select.selection.table import Table, concatenate

SHORTLIST_DIFFERENCINGS, SHORTLIST_EACH = 4, 4
UNLISTED = "not on the shortlist"
TOO_LARGE = "too large for the first window"


def accumulated_error(spec: Spec, data: Data, plan: Plan, *, quick: bool) -> float:
    """Return the sum of squared recursive errors. `quick` starts each fit from the one before."""

    def fit(known: Data, previous: Mixture | None) -> Mixture:
        if previous is None or not quick:
            return Mixture.of(estimate(spec, known))
        return Mixture.of(refine(replace(previous.only, spec=spec), known))

    def predict(model: Mixture, known: Data, positions: Integers) -> Matrix:
        return points(model, known, positions, Request(), False)

    try:
        forecasts = replay(data, plan, fit, predict)[0]
    except InputError:  # gaps leave some window unable to carry the model
        return np.nan
    with np.errstate(over="ignore"):
        return float(np.nansum((plan.actuals(data.y) - forecasts) ** 2))


def rank_by_error(
    tables: Sequence[Table], data: Data, plan: Plan, everything: bool, budget: Budget
) -> Table:
    """Rank the best rows of each table, or all rows, by accumulated prediction error."""
    table = concatenate(tables)
    if everything and len(table.which) > limits.MAX_ERROR_MODELS:
        raise InputError(
            f"search='exhaustive' would make {len(table.which):,} forecast histories, over the "
            f"limit of {limits.MAX_ERROR_MODELS:,}. Fix d and D, lower the orders, or use 'auto'."
        )
    have = int(np.isfinite(data.y[: plan.origins[0]]).sum())
    too_large = [
        not status and shortest_window(table.spec(r)) > have
        for r, status in enumerate(table.status)
    ]
    table = table.marked(np.array(too_large), TOO_LARGE)
    starts = np.cumsum([0, *(len(part.which) for part in tables)])
    places = None if everything else SHORTLIST_EACH
    rows = [
        r
        for a, b in itertools.pairwise(starts)
        for r in (a + np.flatnonzero(table.status[a:b] == 0))[:places].tolist()
    ]
    found = budget.map(
        lambda r: accumulated_error(table.spec(r), data, plan, quick=everything), rows, at_least=1
    )
    scores: Vector = np.full(len(table.which), np.nan)
    scores[rows] = np.array(found, dtype=float)
    failed = [r for r, s in zip(rows, found, strict=True) if s is not None and np.isnan(s)]
    table = table.marked(np.isin(np.arange(len(scores)), failed), TOO_LARGE)
    table = table.marked(np.isnan(scores) & (table.status == 0), UNLISTED)
    settled = set() if everything else set(range(len(scores)))
    while True:
        order = np.lexsort((table.evidence.size, scores, table.status > 0))
        if order[0] in settled or np.isnan(scores[order[0]]):
            return table._replace(extras={**table.extras, "ape": scores}).take(order)
        settled.add(order[0])
        scores[order[0]] = accumulated_error(table.spec(order[0]), data, plan, quick=False)
