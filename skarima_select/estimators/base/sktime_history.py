"""The forecast history of a forecaster that can only be reached through sktime's methods."""

from typing import Any

import numpy as np
import pandas as pd

from skarima_select.estimators.base.sktime_fit import SktimeFit
from skarima_select.evaluation.recursive import Plan
from skarima_select.exceptions import InputError, collect_warnings, warn
from skarima_select.inputs import arguments
from skarima_select.inputs.history_options import REFITS, HistoryOptions
from skarima_select.inputs.sample import Sample
from skarima_select.reporting.history import ForecastHistory


def sktime_history(
    forecaster: Any,
    sample: Sample,
    X: pd.DataFrame | None,
    plan: Plan,
    refit: str,
    options: HistoryOptions,
) -> ForecastHistory:
    """Return a history through a forecaster's public methods, which are given only the past."""
    keep = arguments.one_of("refit", refit, REFITS) == "none"
    y, results = sample.series(), np.full((3, *plan.targets.shape), np.nan)
    X = None if X is None else X.reindex(y.index)
    model, seen = None, 0

    def rows(start: int, stop: int) -> tuple[pd.Series, pd.DataFrame | None]:
        return y.iloc[start:stop], None if X is None else X.iloc[start:stop]

    with collect_warnings() as messages:
        for row, origin in enumerate(plan.origins.tolist()):
            leads = plan.leads[origin + plan.leads <= len(y)]
            if model is not None and keep:
                model.update(*rows(seen, origin))
            else:
                try:
                    known = rows(plan.first_row(origin), origin)
                    model = SktimeFit(forecaster, *known, sample.timeline, int(leads[-1]))
                except ValueError as error:
                    label = sample.timeline.label(origin - 1)
                    raise InputError(
                        f"forecaster failed on the {origin} rows up to {label}: {error} If they "
                        "are too few, use a later start."
                    ) from error
            seen, future = origin, rows(origin, origin + plan.leads[-1])[1]
            found = model.predict(leads, future, options.levels).T
            results[: len(found), row, : len(leads)] = found
    if messages:
        warn(f"In some windows of the history: {messages[0]}")
    return options.label(sample, plan, sample.y, results, type(forecaster).__name__, True)
