"""Search the orders, the constant and the regressors, for one differencing and transform."""

import functools
import itertools
from dataclasses import replace

import numpy as np

from skarima_select import limits as hard
from skarima_select.exceptions import InputError, TooShortError
from skarima_select.model.estimate import Optimum
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.problem import prepare
from skarima_select.model.spec import Data, Factor, Factors, Spec, n_arma
from skarima_select.selection import criteria
from skarima_select.selection.search import order_walks
from skarima_select.selection.search.candidates import Candidate, CandidateSet, Regression
from skarima_select.selection.search.subsets import (
    SubsetScorer,
    SubsetSearch,
    SubsetSpace,
    join,
    regression_of,
    walk,
)
from skarima_select.selection.space import (
    SPARE,
    Remark,
    Space,
    constants,
    count_orders,
    order_limits,
)
from skarima_select.selection.table import Choice
from skarima_select.selection.whitening import Whitener, regressor_mask

# search="auto" is exhaustive up to these numbers of orders and of optional groups. It tries
# every order only if the orders times the groups are few too, or if Cp will read every row.
_CHEAP_ORDERS, _CHEAP_GROUPS, _CHEAP_PAIRS = 36, 10, 108


def usable_columns(space: Space, frame: Spec, data: Data) -> Spec:
    """The frame with every column that adds something to those before it, `keep` first.

    A drift gives way to a column that it would displace, if the search may drop it.
    """
    order = (*space.kept, *(c for c in space.columns if c not in space.kept))
    problem = prepare(frame._replace(columns=order), data)
    found = problem.spec
    if found.n_regression >= problem.n and space.groups:
        # With more columns than rows all are collinear, so each is judged on its own.
        kept = prepare(frame._replace(columns=space.kept), data).spec
        whitener = Whitener(frame._replace(columns=order), data)
        subsets = ((*kept.columns, c) for c in order)
        masks = np.array([regressor_mask(whitener.frame, kept.constant, s) for s in subsets])
        useful = np.isfinite(whitener.whiten(frame.factors, np.zeros(0)).regress(masks)[0])
        extra = (c for c, on in zip(order, useful, strict=True) if on and c not in space.kept)
        found = kept._replace(columns=(*kept.columns, *extra))
    elif len(found.columns) < len(order) and frame.unit_roots and len(constants(space, frame)) > 1:
        driftless = prepare(frame._replace(columns=order, constant=False), data).spec
        found = max(found, driftless, key=lambda spec: len(spec.columns))
    return found._replace(columns=tuple(sorted(found.columns)))


def subset_space(space: Space, frame: Spec, optional_constant: bool, search: str) -> SubsetSpace:
    """The space's groups as flags over the frame's regressors."""
    groups = [regressor_mask(frame, False, group, terms=False) for group in space.groups]
    groups = [group for group in groups if group.any()]
    thorough = search == "exhaustive" or (search == "auto" and len(groups) <= _CHEAP_GROUPS)
    groups = [regressor_mask(frame, True, (), terms=False)] * optional_constant + groups
    forced = regressor_mask(frame, not optional_constant, space.kept)
    flags = np.array(groups, dtype=bool).reshape(len(groups), len(forced))
    return SubsetSpace(forced, flags, thorough)


def likeliest_subsets(
    space: Space, frame: Spec, data: Data, errors: Optimum, most: int
) -> dict[tuple[int, ...], float]:
    """The best few subsets of the columns under given errors, with their log weights by BIC."""
    if sorted(frame.columns) != sorted(space.columns):
        frame = usable_columns(replace(space, constant=frame.constant), frame, data)
    whitener, choices = Whitener(frame, data), subset_space(space, frame, False, "auto")
    white = whitener.whiten(errors.factors, errors.arma)
    anchor = criteria.Evidence(0.0, white.n, len(errors.arma), 0, 0.0)
    score = SubsetScorer(white, anchor, criteria.bic)
    if choices.thorough:
        found = score(choices.everything(), most)
    else:
        found = join(walk(score, choices, choices.forced)[1])
    rows = [row for row in np.argsort(found.scores, kind="stable") if found.scores[row] < np.inf]
    if not (rows := rows[:most]):
        return {regression_of(frame, choices.forced).columns: 0.0}
    logs = -found.scores[rows] / 2 - np.logaddexp.reduce(-found.scores[rows] / 2)
    subsets = (regression_of(frame, found.masks[row]).columns for row in rows)
    return dict(zip(subsets, logs.tolist(), strict=True))


def _shrunk(limits: Factors) -> Factors:
    """The orders, with the largest of their p and q lowered by one."""
    table = [list(f) for f in limits]
    cells = itertools.product(range(len(table)), (0, 2))
    row, side = max(cells, key=lambda at: table[at[0]][at[1]])
    table[row][side] -= 1
    return tuple(Factor(*f) for f in table)


def _full_model(fitted: CandidateSet, limits: Factors, room: int) -> Candidate:
    """The model with every column and the largest orders that the data leave room for."""
    while n_arma(limits) > room:
        limits = _shrunk(limits)
    return fitted.yardstick(limits, Regression(fitted.frame.constant, fitted.frame.columns))


def _check_size(limits: Factors, groups: int) -> None:
    count = count_orders(limits)
    if count > hard.MAX_ERROR_MODELS or count * 2**groups > hard.MAX_CANDIDATES:
        raise InputError(
            f"search='exhaustive' would try {count:,} sets of orders with 2^{groups} regressions "
            f"each, over the limit of {hard.MAX_ERROR_MODELS:,} orders or {hard.MAX_CANDIDATES:,} "
            "candidates. Lower max_p and max_q, group or keep columns, or use search='auto'."
        )


def search_orders(space: Space, frame: Spec, data: Data, criterion: str, search: str) -> Choice:
    """Find the best model that has the frame's differencing and transform."""
    frame = usable_columns(space, frame, data) if space.columns else frame
    fitted = CandidateSet(frame, data, criteria.STANDALONE.get(criterion, criteria.aic))
    full = Regression(frame.constant, frame.columns)
    room = fitted.n - SPARE - frame.n_regression
    # With too few observations to judge the constant by, it stays.
    optional = frame.constant and len(constants(space, frame)) > 1 and fitted.n > SPARE
    limits, remarks = order_limits(space, frame, fitted.n)
    reference, fitted.fisher = None, criterion in criteria.FISHER
    if frame.columns or criterion in criteria.RELATIVE:
        fitted.whitener = Whitener(frame, data)
    if criterion in criteria.RELATIVE:
        if room < 0:
            raise TooShortError(
                f"criterion={criterion!r} needs the model with every regressor, and so at least "
                f"{frame.lost + frame.n_regression + SPARE} observations. "
                "Use 'bic', or fewer columns."
            )
        reference = _full_model(fitted, limits, room)
        if reference.factors != limits:
            name = ", ".join(str(f[:3]) for f in reference.factors)
            text = f"The largest model that y has room for has orders {name}."
            remarks.append(Remark(text, loud=False))
        fitted.rescore(functools.partial(criteria.RELATIVE[criterion], full=reference.evidence))

    def visit(factors: Factors, near: Candidate | None) -> Candidate | None:
        if n_arma(factors) > max(room, 0):
            return None
        if near is not None and near.factors != factors and not thorough:
            return fitted.score(factors, near.regression, near)
        options = [full, full._replace(constant=False)][: 1 + optional]
        return min(fitted.score(factors, regression, near) for regression in options)

    for_table, count = criterion in criteria.RELATIVE, count_orders(limits)
    cheap = count <= _CHEAP_ORDERS and (for_table or count * len(space.groups) <= _CHEAP_PAIRS)
    thorough = search == "exhaustive" or (search == "auto" and cheap)
    whitener, subsets = fitted.whitener, None
    choices = None if whitener is None else subset_space(space, whitener.frame, optional, search)
    if search == "exhaustive":
        _check_size(limits, 0 if choices is None else len(choices.groups))
    if whitener is not None and choices is not None and len(choices.groups) > optional:
        subsets = SubsetSearch(fitted, whitener, choices, thorough or for_table)
    walk = order_walks.exhaustive if thorough else order_walks.stepwise
    walk(limits, subsets.visit if subsets else visit, space.budget)
    if reference is None and whitener is not None and room >= 0 and not space.budget.cut_short:
        reference = _full_model(fitted, limits, room)
    if subsets:
        subsets.refit_doubtful(for_table, space.budget)
        subsets.refit_finalists()
    fit = fitted.winner()
    table = (subsets or fitted).table()
    table = table.against(reference.evidence) if reference else table
    set_aside = tuple(c for c in space.columns if c not in frame.columns)
    return Choice(Mixture.of(fit), table, tuple(remarks), set_aside)
