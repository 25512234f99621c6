"""Forecast a series that has no past, from its groups."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.ensemble.pooling.member import PooledFamily
from skarima_select.ensemble.pooling.shared_parameters import SharedParameters
from skarima_select.ensemble.task import FitTask
from skarima_select.exceptions import InputError
from skarima_select.inputs.exog.missing_values import is_blank
from skarima_select.inputs.pooling.panel_model import PanelModel
from skarima_select.model.forecasting.bounds import Support
from skarima_select.model.forecasting.distributions import Continuous
from skarima_select.model.forecasting.member import Request
from skarima_select.model.forecasting.pieces import Normal
from skarima_select.model.spec import Data
from skarima_select.selection.space import Space


def _regressors(panel_model: PanelModel, X: pd.DataFrame, start: int, stop: int) -> np.ndarray:
    """Return the panel's regressors from `start` to `stop`. NaN stands for the panel's mean."""
    columns, at = panel_model.columns, panel_model.timeline.positions(X.index, "future") - start
    stored, wanted = np.full((stop - start, len(columns.sources)), np.nan), at < stop - start
    given = [i for i, source in enumerate(columns.sources) if source.name in X]
    stored[at[wanted]] = columns.read(X[wanted], given)
    for i in given:
        stored[is_blank(stored[:, i], columns.sources[i]), i] = np.nan
    table = columns.expand(stored)
    if columns.holidays is not None:
        table = np.hstack([table, columns.holidays.values(panel_model.timeline, stop)[start:]])
    return table[:, panel_model.inputs]


def cold_start_forecast(
    panel_model: PanelModel,
    groups: Mapping[Hashable, Any],
    X: pd.DataFrame,
    h: int,
    ceiling: float,
    signs: Mapping[int, int],
) -> tuple[pd.Index, Continuous]:
    """Return the labels of h steps from X's first row, and the forecast distribution there.

    The series is given the past of a typical series of its groups. The distribution is widened by
    the uncertainty about its size, which comes from how the sizes of their series vary.
    """
    estimates, codes = panel_model.estimates, panel_model.codes(groups)
    design, sizes = estimates.design, estimates.sizes
    first = int(panel_model.timeline.positions(X.index[:1], "future")[0])
    start = max(first - design.max_young_length, 0)
    n, shared = first - start, SharedParameters.of(estimates, codes, start, panel_model.names)
    data = Data(np.zeros(n), _regressors(panel_model, X, start, first + h))
    regression = shared.regressors(data, n, ())[0] @ shared.prior
    z = shared.path(n) + regression + sizes.shared(codes[None])[0, 0]
    data = data._replace(y=np.exp(z) if design.width else design.unit * z)
    own = {i: signs[number] for i, number in enumerate(panel_model.inputs) if number in signs}
    trusted = replace(shared, young=shared.young._replace(gain=1.0))
    fitted = PooledFamily().fit(
        FitTask(Space(columns=shared.columns, signs=own), data, shared=trusted)
    )
    if fitted is None:
        raise InputError(
            "The series has no past, and its groups have only zeros. Give it a first value."
        )
    pairs = zip(sizes.levels, codes, strict=True)
    variance = sizes.own + sum(one.errors[c] if c >= 0 else one.variance for one, c in pairs)
    stderr = np.sqrt(variance) * (1.0 if design.width else design.unit)
    pieces = fitted.members[0].distribution(data, np.arange(n, n + h), Request())
    normals = (piece for piece in pieces if isinstance(piece, Normal))
    wider = [(p.share, p._replace(deviations=np.hypot(p.deviations, stderr))) for p in normals]
    support = Support(0.0 if design.width else -np.inf, ceiling, np.zeros(h, dtype=bool))
    return panel_model.timeline.labels(first + np.arange(h)), Continuous(wider, support)
