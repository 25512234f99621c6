"""Fit an ensemble: list the candidate transforms of y, fit the models under each, and weigh them.

A transform may be followed by those of later detectors, so the three steps nest. Rival candidates
are always compared on y as it was before their transforms.
"""

import functools
import zlib
from collections.abc import Sequence

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.ensemble.column_evidence import Group, doubtful_groups, earned
from skarima_select.ensemble.extension_checks import check_family
from skarima_select.ensemble.models.base import FamilyFit, ModelFamily
from skarima_select.ensemble.outliers.detector import (
    detect_outliers,
    needs_regression,
    with_new_outliers,
)
from skarima_select.ensemble.pooling.unvaried_regressors import group_effects
from skarima_select.ensemble.registry import DETECTORS, FAMILIES
from skarima_select.ensemble.settings import COMBINATION
from skarima_select.ensemble.task import FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform, Detector
from skarima_select.ensemble.transforms.extra_cycles import space_under
from skarima_select.ensemble.transforms.seasonal_shift import SeasonalShift
from skarima_select.ensemble.transforms.zeros import (
    Discontinuation,
    StockOuts,
    later_discontinuation,
    with_later_stock_outs,
)
from skarima_select.ensemble.weights import (
    CandidateComponent,
    Rival,
    as_mixture,
    member_weights,
    weigh,
)
from skarima_select.exceptions import InputError
from skarima_select.model.boxcox import Scale
from skarima_select.model.forecasting.bounds import ExogRange
from skarima_select.model.forecasting.mixture import Mixture, MixtureComponent
from skarima_select.model.forecasting.transform import Transform
from skarima_select.model.spec import Data
from skarima_select.selection.table import NEGLIGIBLE, Choice, Table, concatenate


def _search(
    task: FitTask, detectors: Sequence[Detector], previous: Sequence[MixtureComponent]
) -> Rival:
    """Return the weighted candidates for y, starting from the components of any previous fit."""
    # List: run the detectors until one finds something.
    candidates, pilot = list[CandidateTransform](), None
    while detectors and not candidates:
        detect, *detectors = detectors
        if detect is detect_outliers and needs_regression(task.space):
            pilot = fit_families(task, previous)
            task = task._replace(pilot=pilot[0].fit.members[0])
        candidates = detect(task)
    if not candidates:
        return pilot or fit_families(task, previous)

    # Fit: likeliest first, for as long as a candidate is worth its time.
    rivals, log_priors = list[Rival](), list[float]()
    for place, candidate in sorted(enumerate(candidates), key=lambda pair: -pair[1].log_prior):
        lowest = max(log_priors, default=-np.inf) - COMBINATION.max_log_odds_gap
        if rivals and (candidate.log_prior < lowest or task.space.budget.spent()):
            break
        start = _previous_under(candidate, candidates, previous)
        if candidate.transform is None:
            rival = pilot or _search(task, detectors, start)
        else:
            try:
                rival = _fit_under(candidate, task, detectors, start)
            except InputError:  # The transform leaves too little for the model that was asked for.
                continue
            if candidate.transform.refit_in_backtests or COMBINATION.refit_all_transforms:
                rival = _redetected(rival, detect, place, task, detectors)
        rivals.append(rival)
        log_priors.append(candidate.log_prior)

    # Weigh.
    judged = COMBINATION.refit_all_transforms or all(one.judged for one in candidates)
    return weigh(rivals, [COMBINATION.transform_prior_weight * p for p in log_priors], task, judged)


def _search_columns(task: FitTask, previous: Sequence[MixtureComponent]) -> Rival:
    """Fit without the doubtful regressors, then with any that earn a place, and weigh the two."""

    def search(absent: list[Group], needed: list[Group]) -> Rival:
        left_out = set().union(*absent)

        def suits(component: MixtureComponent) -> bool:
            used = set(Mixture((component,)).columns)
            return used.isdisjoint(left_out) and all(used.intersection(g) for g in needed)

        start = list(filter(suits, previous))
        return _search(task._replace(space=task.space.without(left_out)), DETECTORS, start)

    if not (doubtful := doubtful_groups(task)):
        return _search(task, DETECTORS, previous)
    without = search(doubtful, [])
    odds = earned(max(without, key=lambda one: one.share), task.data, doubtful)
    if not odds or task.space.budget.spent():
        return without
    best = max(odds.values())
    # Beside a clear column, a marginal one would share its weight without earning it.
    kept = [group for group, own in odds.items() if own >= min(best, 0.0)]
    found = search([group for group in doubtful if group not in kept], kept)
    if best > COMBINATION.max_log_odds_gap:
        return found
    return weigh([found, without], [best, 0.0], task)


def _fit_under(
    candidate: CandidateTransform,
    task: FitTask,
    detectors: Sequence[Detector],
    previous: Sequence[MixtureComponent] = (),
) -> Rival:
    """Search the transformed y, and return what is found as models of y itself."""
    if (transform := candidate.transform) is None:
        return _search(task, detectors, previous)
    transformed = task._replace(
        space=space_under((transform,), task.space),
        data=transform.forward(task.data),
        options=task.options._replace(discrete=task.options.discrete and candidate.keeps_counts),
        saturated=task.saturated or transform.saturates,
    )
    if not Scale(task.space.transforms[0]).admits(transformed.data.y):
        raise InputError("The transform leaves values that the given box_cox cannot take.")
    return [one.under(transform, task.data) for one in _search(transformed, detectors, previous)]


def _previous_under(
    candidate: CandidateTransform,
    candidates: list[CandidateTransform],
    previous: Sequence[MixtureComponent],
) -> list[MixtureComponent]:
    """Return the previous fit's components that used this transform, to start the refit from."""
    kinds = {type(one.transform) for one in candidates if one.transform}
    wanted = {type(candidate.transform)} & kinds
    found = [one for one in previous if kinds & set(map(type, one.transforms)) == wanted]
    return found or (list(previous) if candidate.keeps_members else [])


def _redetected(
    rival: Rival, detect: Detector, place: int, task: FitTask, later: Sequence[Detector]
) -> Rival:
    """Give a rival a backtest that runs its detector, and fits the models, before each fold."""

    def fit(data: Data) -> Mixture:
        window = task._replace(data=data)
        candidate = (*detect(window)[place:], CandidateTransform(None))[0]
        found = _fit_under(candidate, window, later)
        return as_mixture(found, member_weights(found))

    whole = CandidateComponent.of(*rival[0][:2], task.data, lambda b: b.refitted(task.data, fit))
    return [one._replace(forecasts=whole.forecasts, nonnegative=whole.nonnegative) for one in rival]


def _candidate(family: ModelFamily, fit: FamilyFit, task: FitTask) -> CandidateComponent:
    """Pair a family's fit with its own backtest or, if it has none, with one that refits it."""

    def refit(data: Data) -> Mixture | None:
        found = family.fit(task._replace(data=data))
        return found and Mixture((MixtureComponent((*found.members,), (*found.weights,)),))

    return CandidateComponent.of(
        family.name, fit, task.data, lambda b: fit.forecasts(task.data, b, refit)
    )


def fit_families(task: FitTask, previous: Sequence[MixtureComponent] = ()) -> Rival:
    """Fit each family, from its heaviest previous component if it has one, and weigh them."""
    rivals, log_priors, outside, sufficient = [], [], [], False
    for name, family in list(FAMILIES.items()):
        if sufficient and family.proven:
            continue
        own = (component for component in previous if component.family == name)
        start = max(own, key=lambda component: sum(component.weights), default=None)
        if (fit := family.refit(task, start.members) if start else family.fit(task)) is None:
            continue
        if not family.proven:
            check_family(family, fit, task.data)
        sufficient = sufficient or fit.sufficient
        if not fit.outside:
            rivals.append([_candidate(family, fit, task)])
            offset = 0.0 if family.proven else COMBINATION.unproven_log_odds
            log_priors.append(fit.log_prior + offset)
            continue
        outside.append(_candidate(family, fit, task))
        if not fit.judged:
            task = task._replace(log_share=-float(np.logaddexp(0, fit.log_prior)))
    found = weigh(rivals, log_priors, task) if rivals else [outside.pop()]
    for one in outside:
        found = weigh([[one], found], [one.fit.log_prior, 0.0], task, one.fit.judged)
    return found


def _table(candidates: Rival, weights: list[Vector]) -> Table | None:
    """Return the table of every member that was tried, heaviest first."""
    tables = []
    for one, own in zip(candidates, weights, strict=True):
        if (table := one.fit.table) is None:
            return None
        if names := [t.describe(lambda position: f"row {position}") for t in one.transforms]:
            variants = (", ".join(filter(None, [spec.variant, *names])) for spec in table.specs)
            named = (s._replace(variant=v) for s, v in zip(table.specs, variants, strict=True))
            table = table._replace(specs=tuple(named))
        padded = np.concatenate([own, np.zeros(len(table.which) - len(own))])
        tables.append(table._replace(extras={**table.extras, "weight": padded}))
    table = tables[0]
    if len(tables) > 1:
        table = concatenate(tables, np.nan)
        table = table.take(np.argsort(-table.extras["weight"], kind="stable"))
    return table.marked(table.extras["weight"] == 0, NEGLIGIBLE)


def _checksum(y: Vector) -> int:
    return zlib.crc32(np.where(np.isnan(y), np.inf, y).tobytes())


def combine(task: FitTask, previous: Mixture | None = None) -> Choice:
    """Fit and weigh an ensemble: afresh, or from a previous one and on the columns that it uses."""
    if previous:
        unused = set(task.space.regressors).difference(previous.columns)
        task = task._replace(space=task.space.without(unused))
    if effects := group_effects(task):
        task = task._replace(space=task.space.without([one.column for one in effects]))
    data, candidates = task.data, _search_columns(task, previous.components if previous else ())
    weights = member_weights(candidates)
    mixture = as_mixture(candidates, weights, *effects)
    columns = mixture.columns
    mixture = mixture._replace(stop=len(data.y), checksum=_checksum(data.y))
    if varied := [c for c in columns if all(one.column != c for one in effects)]:
        mixture = mixture._replace(exog_range=ExogRange.of(data, varied))
    # A warning that y is short would mislead if only a part of y was fitted, or its panel leads.
    lead = max(candidates, key=lambda one: one.share)
    leading = [*map(id, lead.transforms)]
    fits = [one.fit for one in candidates if [*map(id, one.transforms)] == leading]
    whole = np.isnan(lead.data.y).sum() <= np.isnan(data.y).sum() and not lead.fit.outside
    remarks = dict.fromkeys(r._replace(loud=r.loud and whole) for fit in fits for r in fit.remarks)
    idle = {column for fit in fits if whole for column in fit.set_aside}.difference(columns)
    table = _table(candidates, weights)
    return Choice(mixture, table, tuple(remarks), tuple(sorted(idle)), task.options)


def filtered(task: FitTask, estimated: Mixture, search: bool = True) -> Mixture:
    """Return an ensemble with its estimates unchanged, but with the outliers of the task's data.

    It starts from the ensemble as estimated, so the order in which data arrived does not matter.
    A new weekly pattern ends if the data have left it, and a long run of zeros is expected to last.
    Without `search` it keeps the outliers that it has, and so may be one that was filtered before.
    """
    if not task.options.robust or estimated.checksum == _checksum(task.data.y):
        return estimated

    @functools.cache
    def renewed(transform: SeasonalShift | StockOuts) -> Transform:
        if isinstance(transform, SeasonalShift):
            return transform.checked_on(task.data.y)
        return with_later_stock_outs(task, transform)

    def checked(component: MixtureComponent) -> MixtureComponent:
        old = (one for one in component.transforms if not isinstance(one, Discontinuation))
        new = (renewed(one) if isinstance(one, SeasonalShift | StockOuts) else one for one in old)
        return component._replace(transforms=tuple(new))

    components = (
        with_new_outliers(task, one, estimated.stop)
        if search and getattr(FAMILIES.get(one.family), "adjusts_outliers", True)
        else one
        for one in map(checked, estimated.components)
    )
    ended = later_discontinuation(task, estimated.stop)
    components = (one._replace(transforms=(*one.transforms, *ended)) for one in components)
    return estimated._replace(components=tuple(components))
