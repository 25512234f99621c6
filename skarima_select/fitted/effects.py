"""The table of what each regressor does to a fitted model's forecasts."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers
from skarima_select.fitted.future_exog import for_forecast
from skarima_select.fitted.model import FittedModel
from skarima_select.inputs import arguments
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.effects import contrast, effects
from skarima_select.model.spec import Data

_STEPS, _LONGEST_SEASON = 12, 168


def usual_steps(sample: Sample) -> int:
    """Return how many steps an effect is averaged over: a season, or twelve without one."""
    seasons = [period for period in sample.calendar.seasons() if period <= _LONGEST_SEASON]
    return min(round(max(seasons, default=_STEPS)), sample.stop)


def _future(model: FittedModel, X: pd.DataFrame | None) -> tuple[Data, Integers]:
    """Return data that run into the future, and the positions to forecast there."""
    sample, count = model.sample, usual_steps(model.sample)
    positions = sample.stop + np.arange(count)
    if X is None:
        past = pd.DataFrame(sample.X[: sample.stop]).ffill().bfill().to_numpy()
        # A lasting change is measured once it has reached every lag.
        lag = sample.columns.max_lag
        later = past[-count:][np.arange(count + lag) % count]
        return sample.data(np.vstack([sample.X[: sample.stop], later])), positions + lag
    at, on_grid = sample.timeline.locate(X.index, "X")
    if len(later := at[on_grid & (at >= sample.stop)]):
        positions = np.unique(later)
    else:
        positions = positions[: len(X)]
        X = X.iloc[-count:].set_axis(sample.timeline.labels(positions))
    needed = model.fitter.steps_needed(model, positions)
    return for_forecast(sample, X, needed, model.mixture.columns)._replace(
        exog_draws=None
    ), positions


def effect_frame(model: FittedModel, X: pd.DataFrame | None, coverage: float) -> pd.DataFrame:
    """Return each column's `effect`, `lower` and `upper`. Holidays are not listed."""
    columns, values = model.sample.columns, np.zeros((0, 3))
    inputs: dict[Hashable, dict[int, int]] = {}
    for number, feature in enumerate(columns.without_holidays().features):
        inputs.setdefault(columns.input_name(number), {})[number] = feature.lag
    if inputs:
        data, positions = _future(model, X)
        groups = {number: group for group in columns.by_source() for number in group}
        values = effects(
            model.mixture,
            [contrast(data, lags, groups) for lags in inputs.values()],
            model.sample.to_core(positions),
            arguments.bounds_of([coverage]),
            mean=bool(model.fitter.bias_adjust),
            covariance=model.fitter.chosen_covariance(),
        )
    names = pd.Index(list(inputs), tupleize_cols=False)
    return pd.DataFrame(values, names, ["effect", "lower", "upper"])
