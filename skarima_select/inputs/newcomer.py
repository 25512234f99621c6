"""Forecast a series that has no past, from its groups."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skarima_select.ensemble.pooling.loan import Loan
from skarima_select.ensemble.sources import SOURCES
from skarima_select.ensemble.sources.base import Task
from skarima_select.exceptions import InputError
from skarima_select.inputs.blanks import is_blank
from skarima_select.inputs.panel import Lesson
from skarima_select.model.forecasting.laws import Continuous, Limits
from skarima_select.model.forecasting.member import Normal, Request
from skarima_select.model.spec import Data
from skarima_select.selection.space import Space


def _regressors(lesson: Lesson, X: pd.DataFrame, start: int, stop: int) -> np.ndarray:
    """NaN, which stands for the panel's mean, wherever X has no value."""
    columns, at = lesson.columns, lesson.timeline.positions(X.index, "future") - start
    stored, wanted = np.full((stop - start, len(columns.sources)), np.nan), at < stop - start
    given = [i for i, source in enumerate(columns.sources) if source.name in X]
    stored[at[wanted]] = columns.read(X[wanted], given)
    for i in given:
        stored[is_blank(stored[:, i], columns.sources[i]), i] = np.nan
    table = columns.expand(stored)
    if columns.holidays is not None:
        table = np.hstack([table, columns.holidays.values(lesson.timeline, stop)[start:]])
    return table[:, lesson.inputs]


def newcomer(
    lesson: Lesson, groups: Mapping[Hashable, Any], X: pd.DataFrame, h: int, ceiling: float
) -> tuple[pd.Index, Continuous]:
    """The times of h steps from X's first row, and the distribution there.

    It is given the past of a usual series of its groups, and the spread of their series' sizes.
    """
    pool, codes, design = lesson.pool, lesson.codes(groups), lesson.pool.design
    first = int(lesson.timeline.positions(X.index[:1], "future")[0])
    start, columns = max(first - design.youth, 0), tuple(range(len(lesson.inputs)))
    loan = Loan.of(pool, codes, start, columns)
    data = Data(np.zeros(first - start), _regressors(lesson, X, start, first + h))
    z = loan.path(first - start)
    z = (
        z
        + loan.regressors(data, first - start, ())[0] @ loan.prior
        + pool.sizes.shared(codes[None])[0, 0]
    )
    data = data._replace(y=np.exp(z) if design.width else design.unit * z)
    sure = replace(loan, young=loan.young._replace(gain=1.0))
    if (
        proposal := SOURCES["pooled"].propose(Task(Space(columns=columns), data, loan=sure))
    ) is None:
        raise InputError(
            "The series has no past, and its groups have only zeros. Give it a first value."
        )
    pairs = zip(pool.sizes.levels, codes, strict=True)
    variance = pool.sizes.own + sum(one.errors[c] if c >= 0 else one.variance for one, c in pairs)
    doubt = np.sqrt(variance) * (1.0 if design.width else design.unit)
    pieces = proposal.members[0].distribution(
        data, np.arange(first - start, first - start + h), Request()
    )
    wider = [
        (p.share, p._replace(deviations=np.hypot(p.deviations, doubt)))
        for p in pieces
        if isinstance(p, Normal)
    ]
    limits = Limits(0.0 if design.width else -np.inf, ceiling, np.zeros(h, dtype=bool))
    return lesson.timeline.labels(first + np.arange(h)), Continuous(wider, limits)
