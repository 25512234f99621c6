"""Screen the columns whose future is not known by what their past adds to forecasts of y.

Such a column may fit y well and still be useless, if it is no easier to forecast than y is.
"""

import math
from collections.abc import Sequence

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.spec import Data
from skarima_select.selection.patterns.screen import Screen
from skarima_select.selection.space import Space

_ROWS, _OWN_LAGS = 3000, 4

Lags = Sequence[tuple[int, int]]
"""The regressors that come from one column, each with its lag."""


def _unexplained(space: Space, data: Data, values: Vector) -> Vector:
    """Return the values' residuals from the seasons and known regressors, where y is observed."""
    found, values = np.full(len(values), np.nan), np.where(np.isnan(data.y), np.nan, values)
    if screen := Screen.of(space, data._replace(y=values), _ROWS):
        found[screen.positions] = screen.values
    return found


def _significant(own: Matrix, offered: Matrix, y: Vector) -> list[int]:
    """Return the offered rows that survive backward elimination, given y's own lags."""
    table = np.vstack([np.ones(len(y)), own, offered, y])[:, ~np.isnan(y)]
    table = np.nan_to_num(table[:, len(own) :])
    products, first = table @ table.T + 1e-9 * np.eye(len(table)), 1 + len(own)
    kept, n = list(range(len(table) - 1)), table.shape[1]
    threshold = math.log(max(n, 1) * len(offered)) + 3  # BIC's penalty, plus multiple testing
    while len(kept) > first and n > len(table):
        inverse = np.linalg.inv(products[np.ix_(kept, kept)])
        beta = inverse @ products[kept, -1]
        variance = max(products[-1, -1] - beta @ products[kept, -1], 1e-12) / (n - len(kept))
        squares = (beta**2 / inverse.diagonal())[first:] / variance
        if squares.min() > threshold:
            return [row - first for row in kept[first:]]
        del kept[first + int(np.argmin(squares))]
    return []


def with_leading_lags(space: Space, data: Data, past_only: Sequence[Lags]) -> Space:
    """Keep the lags that improve one-step forecasts and, if there are any, the present value."""
    optional = {column for lags in past_only for column, _ in lags}.difference(space.kept)
    if not optional:
        return space
    known = space.without({column for lags in past_only for column, _ in lags})
    y = _unexplained(known, data, data.y)
    deepest = max(_OWN_LAGS, *(lag for lags in past_only for _, lag in lags))
    own = np.array([np.append(np.zeros(lag), y)[: len(y)] for lag in range(1, deepest + 1)])
    useless = set[int]()
    for lags in past_only:
        if not (earlier := [(column, lag) for column, lag in lags if lag]):
            continue
        offered = np.array([_unexplained(known, data, data.X[: len(y), c]) for c, _ in earlier])
        useful = {earlier[row][1] for row in _significant(own, offered, y)}
        useless |= {column for column, lag in lags if not useful or lag not in {0, *useful}}
    return space.without(useless & optional)
