"""The table of `predict_components`."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skarima_select.arrays import Vector
from skarima_select.estimators.base.stretches import Stretch
from skarima_select.inputs.columns import HOLIDAY
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.components import Part, Parts

_ORDER = ("trend", "season", "day_of_month", "holidays", "outliers", "closed", "column")


def _parts(stretches: list[Stretch], points: Vector) -> Parts:
    """The stretches' parts, end to end. One that a stretch lacks is zero there."""
    parts, done = Parts(), 0
    for mixture, data, positions in stretches:
        rows, done = slice(done, done + len(positions)), done + len(positions)
        for part, values in mixture.components(data, positions, points[rows]).items():
            parts.setdefault(part, np.zeros(len(points)))[rows] = values
    return parts


def components_frame(
    sample: Sample, stretches: list[Stretch], points: Vector, index: pd.Index
) -> pd.DataFrame:
    """Name the parts. A column of X gathers all its lags and dummies."""
    features, sources = sample.columns.features, sample.columns.sources
    gathered: dict[Part, Vector] = {}
    for (kind, which), values in _parts(stretches, points).items():
        source = features[int(which)].source if kind == "column" else which
        part = Part("holidays") if kind == "column" and source == HOLIDAY else Part(kind, source)
        gathered[part] = gathered.get(part, 0.0) + values
    if sample.columns.holidays is not None:
        gathered.setdefault(Part("holidays"), 0.0 * gathered[Part("trend")])
    table: dict[Hashable, Vector] = {}
    for part in sorted(gathered, key=lambda part: (_ORDER.index(part.kind), part.which)):
        name = f"season_{round(part.which, 2):g}" if part.kind == "season" else part.kind
        name = sources[int(part.which)].name if part.kind == "column" else name
        table[f"X.{name}" if name in table else name] = gathered[part]
    return pd.DataFrame(table, index)
