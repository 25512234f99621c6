"""Tests on a fitted forecaster, with coefficients known by name."""

from typing import Any

import numpy as np

from skarima_select.estimators import arguments
from skarima_select.estimators.fitted import FittedModel
from skarima_select.exceptions import InputError, InputTypeError
from skarima_select.model.diagnostics import TestResult
from skarima_select.model.restriction import likelihood_ratio
from skarima_select.model.spec import Data, Fit
from skarima_select.reporting.naming import regression_names


def _unwrap(model: Any) -> tuple[Fit, Data]:
    if not isinstance(model, FittedModel):
        raise InputTypeError(f"model has type {type(model).__name__}. Give a fitted RegARIMA.")
    return model._lead, model._sample.data()


def likelihood_ratio_test(model: Any, restriction: Any, value: Any = 0.0) -> TestResult:
    """Test R beta = value on the regression coefficients of a fitted forecaster.

    The statistic is asymptotically chi-squared (Johansen, Riani and Atkinson, Theorem 7).
    It takes no account of any search that chose the model.

    Parameters
    ----------
    model : fitted forecaster
    restriction : name, dict, list of these, or matrix
        The rows of R. A name stands for that coefficient, and a dict for a weighted sum:
        `{"a": 1, "b": -1}` tests a = b. A matrix has a column for each regression
        coefficient in `params_`, the constant included.
    value : float or array-like
        The right-hand side, for all rows or for each.
    """
    fit, data = _unwrap(model)
    names = regression_names(fit.spec, model._labels)
    rows = []
    for row in restriction if arguments.is_list(restriction) else [restriction]:
        if not arguments.is_list(row):
            weights = row if isinstance(row, dict) else {row: 1.0}
            unknown = [name for name in weights if name not in names]
            if unknown:
                raise InputError(f"restriction names {unknown[0]!r}. Use names from {names}.")
            row = [weights.get(name, 0.0) for name in names]
        rows.append(list(row))
    if (
        not rows
        or any(len(row) != len(names) for row in rows)
        or np.size(value) not in (1, len(rows))
    ):
        raise InputError(
            f"Give restriction rows with a weight for each of {names}, and a value for each."
        )
    values = np.broadcast_to(np.asarray(value, dtype=float), len(rows))
    return likelihood_ratio(fit, data, np.array(rows, dtype=float), values)
