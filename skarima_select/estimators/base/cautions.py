"""Warnings about data that a fitted model was not made for."""

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.exceptions import warn
from skarima_select.inputs.sample import Sample
from skarima_select.model.guards import Reach, closed
from skarima_select.model.member import Request
from skarima_select.model.mixture import Mixture, Predictive
from skarima_select.model.spec import Data


def _differ(a: Vector, b: Vector, y: Vector) -> bool:
    """Whether two forecasts are two of y's standard deviations apart, or two of its log's."""
    if (np.abs(a - b) > 2 * np.nanstd(y)).any():
        return True
    if (y <= 0).any() or not (b > 0).all():
        return False
    return bool((np.abs(np.log(np.maximum(a / b, 1e-300))) > 2 * np.nanstd(np.log(y))).any())


def warn_if_far(sample: Sample, mixture: Mixture, data: Data, positions: Integers) -> None:
    """Name each column that is out of reach, if that moves the forecast by more than y varies."""
    if not mixture.columns or positions[-1] < sample.stop:
        return
    reach = mixture.reach or Reach.of(data, mixture.columns)
    held = reach.clip(data)
    if held is data:
        return

    def forecast(X: Matrix) -> Vector:
        free = mixture._replace(reach=None)
        return Predictive(free, data._replace(X=X), positions, Request(spread=False)).median()

    tame, found = forecast(held.X), []
    for column, low, high in zip(reach.columns, reach.low, reach.high, strict=True):
        excess = np.nan_to_num(np.abs(data.X[:, column] - held.X[:, column]))
        if not excess.any():
            continue
        X, row = held.X.copy(), int(np.argmax(excess))
        X[:, column] = data.X[:, column]
        if _differ(forecast(X), tame, data.y):
            found.append(
                f"X's column {sample.columns.name(column)!r} is {X[row, column]:g} at "
                f"{sample.timeline.label(row)}, far outside the {low:g} to {high:g} that was fitted"
            )
    if found:
        effect = "That drives the forecast"
        if mixture.reach is not None:
            effect = "The ensemble holds it near that range, or it would drive the forecast"
        warn(f"{'; '.join(found)}. {effect}. Check the value, and its units.")


def warn_if_open(before: Sample, after: Sample, mixture: Mixture) -> None:
    """Say when new data have a value at a time that the model takes as closed."""
    if not mixture.closures:
        return
    data, new = after.data(), np.arange(before.stop, after.stop)
    odd = new[closed(mixture.closures, data.X, new) & (np.abs(data.y[new]) > 0)]
    if len(odd):
        warn(
            f"y is {data.y[odd[0]]:g} at {after.timeline.label(odd[0])}, a time when it had always "
            "been 0. The model leaves such values out and forecasts 0, until you call fit again."
        )
