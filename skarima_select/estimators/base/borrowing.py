"""What one series takes from the lessons of a panel."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from skarima_select.ensemble.pooling.loan import Loan
from skarima_select.exceptions import warn
from skarima_select.inputs.panel import Lesson, columns_named, latest_lesson
from skarima_select.inputs.sample import Sample


class Borrowing(NamedTuple):
    """A loan, and the `names` of its regressors."""

    loan: Loan
    names: tuple[Hashable, ...]

    def loan_for(self, sample: Sample) -> Loan:
        """With the numbers that the regressors now have."""
        return replace(self.loan, columns=columns_named(self.names, sample.columns))


def groups_of(
    X: pd.DataFrame | None, groupings: Sequence[Hashable]
) -> tuple[dict[Hashable, Any], pd.DataFrame | None]:
    """A series' groups, and its X without their columns."""
    if X is None or not (names := [name for name in groupings if name in X]):
        return {}, X
    groups = {name: next((v for v in X[name].array if not pd.isna(v)), None) for name in names}
    return groups, X.drop(columns=names) if len(names) < X.shape[1] else None


def lesson_for(lessons: Sequence[Lesson], index: pd.Index, pretrained: bool) -> Lesson | None:
    """A panel that the user pretrained on is used even if it goes on after y, with a warning."""
    if (lesson := latest_lesson(lessons, index[-1:])) or not pretrained or not lessons:
        return lesson
    if (lesson := lessons[-1]).positions(index[-1:]):
        warn(
            f"The pretrained panel goes on to {lesson.timeline.label(lesson.stop - 1)}, "
            "after y ends, so these forecasts are not out of sample. To judge them, pretrain up to "
            "y's end."
        )
    return lesson


def borrow(
    sample: Sample, lesson: Lesson | None, groups: dict[Hashable, Any], offered: bool
) -> tuple[Sample, Borrowing | None]:
    """The sample takes the panel's holidays, since it may not have seen them all."""
    if lesson is not None and sample.columns.holidays and lesson.columns.holidays:
        shared = sample._replace(
            columns=sample.columns.without_holidays().with_holidays(lesson.columns.holidays)
        )
    else:
        shared = sample
    if lesson is not None and (loan := lesson.loan(shared, groups)) is not None:
        if missing := [name for name in lesson.groupings if name not in groups]:
            warn(f"X has no column {missing[0]!r}, so y borrows from no such group. Add it.")
        return shared, Borrowing(loan, lesson.names)
    if offered:
        warn("y is fitted alone: up to its end, too few of the panel's series have its steps.")
    else:
        warn("pool has no effect on one series. Fit a panel, or call pretrain with one first.")
    return sample, None
