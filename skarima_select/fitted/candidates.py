"""The `candidates_` table."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.model.spec import Spec
from skarima_select.reporting.naming import Labels, term_name
from skarima_select.selection.table import Table


def candidates_frame(table: Table, labels: Labels) -> pd.DataFrame:
    """Return a DataFrame with one row per candidate, in the table's order."""
    names = [labels.column(number) for number in range(table.included.shape[1] - 1)]
    specs, which = table.specs, table.which.tolist()
    described = [(s.factors[0][:3], seasonal_order(s), s.box_cox) for s in specs]
    order, seasonal, power = zip(*(described[i] for i in which), strict=True)
    terms = [tuple(term_name(term, labels) for term in spec.terms) for spec in specs]
    scores = table.scores()
    shortcut = scores.pop("shortcut", np.zeros(len(table.which))) > 0
    flags = table.included[:, 1:].tolist()
    columns: dict[str, Any] = {
        "order": list(order),
        "seasonal_order": list(seasonal),
        "constant": table.included[:, 0].copy(),
        "box_cox": pd.Series(power, dtype=object),
        "regressors": [tuple(itertools.compress(names, row)) for row in flags],
        "terms": [terms[i] for i in which],
        "n_params": table.evidence.size,
        "loglik": table.evidence.loglik,
        **scores,
        "scored": np.where(shortcut, "shortcut", "refit"),
        "status": np.array(table.statuses, dtype=object)[table.status],
    }
    if any(spec.variant for spec in specs):
        columns["variant"] = [specs[i].variant for i in which]
    if any(len(spec.factors) > 2 for spec in specs):
        columns["seasonal_orders"] = [[(*f,) for f in specs[i].factors[1:]] for i in which]
    return pd.DataFrame(columns)


def seasonal_order(spec: Spec) -> tuple[int, int, int, int]:
    """Return (P, D, Q, s) for the shortest season, or zeros if there is none."""
    return (*spec.factors[1],) if len(spec.factors) > 1 else (0, 0, 0, 0)
