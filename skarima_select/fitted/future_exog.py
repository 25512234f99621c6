"""The future values of X: as given, imputed where missing, or forecast for `past_only`."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.ensemble.combination import combine
from skarima_select.ensemble.task import FitTask
from skarima_select.exceptions import warn
from skarima_select.inputs import arguments
from skarima_select.inputs.exog.missing_values import Imputation, count_blanks, is_blank
from skarima_select.inputs.index import snapping
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.member import Draw, Request
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.forecasting.predictive import points, simulate
from skarima_select.model.spec import Data, ExogDraws
from skarima_select.selection.space import Space

_DRAWS, _FEWEST_DRAWS, _CELLS = 500, 20, 5_000_000

Draws = dict[int, Matrix]
"""Simulated future values of some columns of X, from the sample's `stop` on, a row per draw."""


@functools.lru_cache(maxsize=32)
def _ensemble(values: bytes, periods: tuple[float, ...]) -> Mixture:
    """Return an ensemble for a column of X, cached because every predict method needs it."""
    data = Data.of(np.frombuffer(values).copy())
    powers = arguments.AUTO_TRANSFORMS
    space = Space(periods, max_p=3, max_q=2, max_P=1, max_Q=1, transforms=powers, any_cycle=True)
    mixture = combine(FitTask(space, data)).mixture
    return mixture if (data.y < 0).any() else mixture._replace(floor=0.0)


def _forecast(sample: Sample, source: int, end: int, draw: Draw) -> tuple[Vector, Matrix]:
    """Return a column's mean forecasts up to position `end`, and simulated paths.

    A categorical column is forecast by its commonest value, and its paths resample its past.
    """
    past, ahead = sample.X[: sample.stop, source], np.arange(sample.stop, end)
    if sample.columns.sources[source].levels is not None:
        codes = past[~np.isnan(past)]
        commonest = np.argmax(np.bincount(codes.astype(int)))
        draws = draw.rng.choice(codes, (draw.n_paths, len(ahead)))
        return np.full(len(ahead), float(commonest)), draws
    mixture, data = _ensemble(past.tobytes(), arguments.periods(None, sample)), Data.of(past)
    means = points(mixture, data, ahead, Request(), True)
    return means, simulate(mixture, data, ahead, Request(), draw)


def _rows_needed(sample: Sample, future: Integers, features: list[int]) -> dict[int, Integers]:
    """Return, for each column of X, the rows after the sample that the forecasts use."""
    found: dict[int, Integers] = {}
    for source, _, lag in (sample.columns.features[f] for f in features):
        if len(rows := future[future - lag >= sample.stop] - lag):
            found[source] = np.union1d(found.get(source, rows), rows)
    return found


def _has_future(sample: Sample, X: pd.DataFrame | None, source: int) -> bool:
    """Return whether the user's X has a value in a column after the sample, at whatever step."""
    if X is None or (name := sample.columns.sources[source].name) not in X.columns:
        return False
    positions, on_grid = sample.timeline.locate(X.index, "X")
    return bool(X[name][on_grid & (positions >= sample.stop)].notna().any())


def _fill_holes(
    sample: Sample,
    X: Matrix,
    needed: dict[int, Integers],
    draw: Draw,
    has_future: Callable[[int], bool],
) -> Draws:
    """Impute missing future values of X in place, and return draws of what they may be.

    A column with no future values, even beyond the horizon, is left for the caller to refuse.
    """
    draws, notes, given = Draws(), [], np.asarray(~np.isnan(X).all(axis=1))
    for number, rows in needed.items():
        source, column = sample.columns.sources[number], X[:, number]
        holes = rows[is_blank(column, source)[rows]]
        absent = np.isnan(column[sample.stop :]).all() and (len(rows) > 1 or not given[rows[0]])
        if source.past_only or not len(holes) or (absent and not has_future(number)):
            continue
        notes.append(count_blanks(column, holes, source, sample.timeline.label(holes[0])))
        guess, later = Imputation.of(column, source), np.arange(sample.stop, len(X))
        if not np.isnan(column[holes]).all():  # a new category may be like any, however rare
            guess = guess._replace(discrete=np.arange(float(len(source.levels or ()))))
        draws[number] = guess.draws(later, draw.n_paths, draw.rng)
        column[holes] = guess.values[holes]
    if notes:
        warn(
            f"In the future X, {'; '.join(notes)}. Likely values stand in, and the intervals of "
            "those steps are wider."
        )
    return draws


def _exog_draws(
    sample: Sample, X: Matrix, draws: Draws, future: Integers, features: list[int]
) -> ExogDraws | None:
    """Convert draws of X's columns to errors in the regressors that are made from them."""
    features = [f for f in features if sample.columns.features[f].source in draws]
    positions, firsts = np.unique(sample.to_core(future), return_index=True)
    errors = []
    for source, level, lag in (sample.columns.features[f] for f in features):
        rows = future[firsts] - lag
        drawn, taken = draws[source][:, np.maximum(rows - sample.stop, 0)], X[rows, source]
        error = (drawn == level) - 1.0 * (taken == level) if level else drawn - taken
        errors.append(error * (rows >= sample.stop))
    return ExogDraws(positions, tuple(features), np.stack(errors, axis=2)) if errors else None


def _completed(
    sample: Sample,
    X: Matrix,
    positions: Integers,
    features: list[int],
    has_future: Callable[[int], bool] | None = None,
) -> Data:
    """Return the arrays with `past_only` columns forecast and, given `has_future`, holes filled."""
    future = positions[positions >= sample.stop]
    if not (needed := _rows_needed(sample, future, features)):
        return sample.data(X)
    count = min(max(_CELLS // ((len(X) - sample.stop) * len(features)), _FEWEST_DRAWS), _DRAWS)
    draw = Draw(count, np.random.default_rng(0))
    draws = _fill_holes(sample, X, needed, draw, has_future) if has_future else {}
    for source, rows in needed.items():
        if sample.columns.sources[source].past_only:
            end = int(rows[-1]) + 1
            X[sample.stop : end, source], draws[source] = _forecast(sample, source, end, draw)
    if not draws:
        return sample.data(X)
    return sample.data(X)._replace(exog_draws=_exog_draws(sample, X, draws, future, features))


def as_known_then(sample: Sample, positions: Integers, features: list[int]) -> Data:
    """Return the arrays of a truncated sample, with forecasts for the `past_only` columns."""
    return _completed(sample, sample.X.copy(), positions, sample.columns.given(features))


def for_forecast(
    sample: Sample, X: pd.DataFrame | None, positions: Integers, features: list[int]
) -> Data:
    """Return the sample's arrays, extended with the values of X that the positions need."""
    joined = np.full((max(int(positions.max()) + 1, len(sample.X)), sample.X.shape[1]), np.nan)
    joined[: len(sample.X)] = sample.X
    if not (features := sample.columns.given(features)):
        return sample.data(joined)
    future, sources = positions[positions >= sample.stop], sample.columns.sources
    X = None if X is None else snapping.on_grid(X, sample.timeline)
    if X is not None and len(future) < len(positions):  # predicting in sample
        offered = [i for i in sample.columns.sources_of(features) if sources[i].name in X]
        rows, values = sample.rows_at(X, offered, np.arange(sample.stop))
        for i in offered:
            blank = is_blank(values[:, i], sources[i])
            joined[rows, i] = np.where(blank, joined[rows, i], values[:, i])
    if X is not None and len(future):
        needed = [i for i in _rows_needed(sample, future, features) if not sources[i].past_only]
        rows, values = sample.rows_at(X, needed, np.arange(sample.stop, future.max() + 1), True)
        joined[rows] = values
    data = _completed(
        sample, joined, positions, features, functools.partial(_has_future, sample, X)
    )
    sample.require_X(joined, future, features)
    return data
