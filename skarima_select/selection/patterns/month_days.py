"""Find the times of the month at which daily or weekly data stand out."""

import functools

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.spec import Data
from skarima_select.regressors.dated import LAST, MonthDay, MonthWave, month_columns
from skarima_select.selection.patterns.screen import Screen, running_mean
from skarima_select.selection.space import Space

_ROWS, _FEWEST_DAYS, _FEWEST_OCCURRENCES, _MOST = 1200, 100, 4, 10
# Among some 130 candidates, chance passes this z score in under one series in a hundred.
_THRESHOLD = 4.1
_DATES = LAST, *range(1, LAST)
_WAVES = [MonthWave(harmonic, cosine) for harmonic in (1, 2, 3) for cosine in (True, False)]
_EDGES = (LAST, 0), (LAST, -1), (1, 0), (1, 1)
_DAILY: list[MonthDay | MonthWave] = [
    *(MonthDay(day, roll) for roll in (0, -1, 1) for day in _DATES),
    *(MonthDay(day, roll, True) for day, roll in _EDGES),
    *(MonthDay(day, since=True) for day in _DATES),
    *_WAVES,
]
# A date may open its week or close it.
_WEEKLY: list[MonthDay | MonthWave] = [
    *(MonthDay(day, lead=lead) for lead in (6, 0) for day in _DATES),
    *(MonthDay(day, 0, True, lead) for lead in (6, 0) for day in (LAST, 1)),
    *_WAVES[:2],
]


@functools.lru_cache(maxsize=4)
def _candidates(weekly: bool, days: bytes) -> Matrix:
    """Return every candidate term's values. They are cached, as a panel's series share dates."""
    return month_columns(_WEEKLY if weekly else _DAILY, np.frombuffer(days, np.int64))


def _scores(values: Vector) -> Vector:
    """Return the normal scores of the ranks, so that a few outliers cannot make a pattern."""
    ranks = np.argsort(np.argsort(values.round(12), kind="stable"))
    return np.asarray(ndtri((ranks + 0.5) / len(values)))


def find_month_days(space: Space, data: Data) -> tuple[MonthDay | MonthWave, ...]:
    """Return the significant day-of-month terms, found by forward selection."""
    step = np.diff(data.calendar.days(np.arange(4))).min() if data.calendar is not None else 0
    if data.calendar is None or step not in (1, 7) or not (screen := Screen.of(space, data, _ROWS)):
        return ()
    days, weekly = data.calendar.days(screen.positions), bool(step == 7)
    if days[-1] - days[0] < _FEWEST_DAYS:
        return ()
    values = screen.off_holidays(space, data).copy()
    values -= running_mean(values, 13 if weekly else int(np.searchsorted(days, days[0] + LAST)) | 1)
    known, errors = ~np.isnan(values), np.nan_to_num(values)
    columns = _candidates(weekly, days.tobytes())
    if known.sum() < 3 * _FEWEST_OCCURRENCES:
        return ()
    frequent = (columns != 0) @ known.astype(float) >= _FEWEST_OCCURRENCES
    columns = (columns - (columns @ known / known.sum())[:, None]) * known
    # Prewhiten, since autocorrelated errors would overstate the significance of smooth terms.
    normal_scores = np.zeros(len(errors))
    normal_scores[known] = _scores(errors[known])
    rho = max(float(normal_scores[1:] @ normal_scores[:-1] / (normal_scores @ normal_scores)), 0.0)
    errors = (errors[1:] - rho * errors[:-1])[known[1:]]
    columns = (columns[:, 1:] - rho * columns[:, :-1])[:, known[1:]]
    found, least = list[int](), 0.05 * (columns**2).sum(axis=1) + 1e-9
    while len(found) < _MOST and errors.std() > 1e-6:
        squares = np.einsum("ij,ij->i", columns, columns)
        lengths = np.sqrt(np.maximum(squares, least))
        passing = (
            frequent
            & (squares > least)
            & (np.abs(columns @ _scores(errors)) > _THRESHOLD * lengths)
        )
        if not passing.any():
            break
        found.append(int(np.argmax((passing * np.abs(columns @ errors) / lengths).round(9))))
        unit = columns[found[-1]] / lengths[found[-1]]
        errors, columns = errors - unit * (unit @ errors), columns - np.outer(columns @ unit, unit)
    return tuple((_WEEKLY if weekly else _DAILY)[i] for i in found)
