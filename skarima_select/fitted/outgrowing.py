"""Tests of whether later data contradict or outgrow what was decided when a model was chosen."""

import numpy as np

from skarima_select.arrays import Integers, Matrix
from skarima_select.ensemble.settings import CLOSURES
from skarima_select.inputs.sample import Sample
from skarima_select.model.forecasting.closures import Closure, closed, closure_probabilities
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.spec import Data
from skarima_select.regressors.holidays import NAMED
from skarima_select.selection.table import Choice


def contradicted_closure(before: Sample, after: Sample, mixture: Mixture) -> str:
    """Describe the first new value that the model's closed times do not account for, if any."""
    new = np.arange(before.stop, after.stop)
    new = new[~np.isnan(after.y[new])]
    if not mixture.closures or not len(new):
        return ""
    data, positions = after.data(), after.to_core(new)
    likely = closure_probabilities(mixture.closures, data._replace(y=data.y[:0]), positions)
    explained = closed(mixture.closures, data.X, positions) & (after.y[new] == 0)
    if not len(odd := new[(likely >= CLOSURES.min_probability) & ~explained]):
        return ""
    return f"y is {after.y[odd[0]]:g} at {after.timeline.label(odd[0])}"


def same_times(old: tuple[Closure, ...], new: tuple[Closure, ...]) -> bool:
    """Return whether two sets of closures differ in nothing but their probabilities."""
    return {one._replace(probability=1) for one in old} == {
        one._replace(probability=1) for one in new
    }


def _moves(X: Matrix) -> Integers:
    """Return how often each column changes from one row to the next."""
    return np.asarray(np.count_nonzero(np.abs(np.diff(X, axis=0)) > 0, axis=0))


def moved_column(
    sample: Sample, data: Data, choice: Choice, columns: list[int], growth: float
) -> str:
    """Name one of the `columns` whose number of moves has grown by a factor since the choice."""
    columns = sorted(set(columns).difference(sample.unknown_columns()))
    seen = np.flatnonzero(~np.isnan(data.y))
    X = data.X[seen[:, None], columns] if columns else np.empty((len(seen), 0))
    then, now = _moves(X[seen < choice.chosen_at]), _moves(X)
    if not len(grown := np.flatnonzero(now > growth * then)):
        return ""
    return f"{sample.columns.name(columns[grown[0]])!r} has new movements"


def has_grown(data: Data, choice: Choice, growth: float) -> bool:
    """Return whether y's number of values has grown by a factor since the choice was made."""
    seen = ~np.isnan(data.y)
    return bool(seen.sum() > growth * seen[: choice.chosen_at].sum())


def has_first_holidays(sample: Sample, holidays: object) -> bool:
    """Return whether the data now hold holidays, though those of the choice held none."""
    if sample.columns.holidays is None or NAMED in sample.columns.holiday_roles():
        return False
    return NAMED in sample.with_holidays(holidays, False).columns.holiday_roles()
