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


def usable_columns(space: Space, base: Spec, data: Data) -> Spec:
    """Return `base` with each column that is not collinear with earlier ones, `keep` first.

    If the drift is optional and would make a column redundant, the drift is dropped instead.
    """
    order = (*space.kept, *(c for c in space.columns if c not in space.kept))
    problem = prepare(base._replace(columns=order), data)
    found = problem.spec
    if found.n_regression >= problem.n and space.groups:
        # With more columns than rows all are collinear, so each is judged on its own.
        kept = prepare(base._replace(columns=space.kept), data).spec
        whitener = Whitener(base._replace(columns=order), data)
        subsets = ((*kept.columns, c) for c in order)
        masks = np.array([regressor_mask(whitener.base, kept.constant, s) for s in subsets])
        useful = np.isfinite(whitener.whiten(base.factors, np.zeros(0)).regress(masks)[0])
        extra = (c for c, on in zip(order, useful, strict=True) if on and c not in space.kept)
        found = kept._replace(columns=(*kept.columns, *extra))
    elif len(found.columns) < len(order) and base.unit_roots and len(constants(space, base)) > 1:
        driftless = prepare(base._replace(columns=order, constant=False), data).spec
        found = max(found, driftless, key=lambda spec: len(spec.columns))
    return found._replace(columns=tuple(sorted(found.columns)))


def subset_space(space: Space, base: Spec, optional_constant: bool, search: str) -> SubsetSpace:
    """Return the subsets to search, as flags over the regressors of `base`."""
    groups = [regressor_mask(base, False, group, terms=False) for group in space.groups]
    groups = [group for group in groups if group.any()]
    thorough = search == "exhaustive" or (search == "auto" and len(groups) <= _CHEAP_GROUPS)
    groups = [regressor_mask(base, True, (), terms=False)] * optional_constant + groups
    forced = regressor_mask(base, not optional_constant, space.kept)
    flags = np.array(groups, dtype=bool).reshape(len(groups), len(forced))
    return SubsetSpace(forced, flags, thorough)


def likeliest_subsets(
    space: Space, base: Spec, data: Data, errors: Optimum, most: int
) -> dict[tuple[int, ...], float]:
    """Return the best subsets of the columns under given ARMA errors, with log weights by BIC."""
    if sorted(base.columns) != sorted(space.columns):
        base = usable_columns(replace(space, constant=base.constant), base, data)
    whitener, choices = Whitener(base, data), subset_space(space, base, False, "auto")
    white = whitener.whiten(errors.factors, errors.arma)
    anchor = criteria.Evidence(0.0, white.n, len(errors.arma), 0, 0.0)
    score = SubsetScorer(white, anchor, criteria.bic)
    if choices.thorough:
        found = score(choices.everything(), most)
    else:
        found = join(walk(score, choices, choices.forced)[1])
    rows = [row for row in np.argsort(found.scores, kind="stable") if found.scores[row] < np.inf]
    if not (rows := rows[:most]):
        return {regression_of(base, choices.forced).columns: 0.0}
    logs = -found.scores[rows] / 2 - np.logaddexp.reduce(-found.scores[rows] / 2)
    subsets = (regression_of(base, found.masks[row]).columns for row in rows)
    return dict(zip(subsets, logs.tolist(), strict=True))


def _shrunk(limits: Factors) -> Factors:
    """Return the orders with the largest p or q lowered by one."""
    table = [list(f) for f in limits]
    cells = itertools.product(range(len(table)), (0, 2))
    row, side = max(cells, key=lambda at: table[at[0]][at[1]])
    table[row][side] -= 1
    return tuple(Factor(*f) for f in table)


def _full_model(fitted: CandidateSet, limits: Factors, room: int) -> Candidate:
    """Fit the model with every column and the largest orders that the data leave room for."""
    while n_arma(limits) > room:
        limits = _shrunk(limits)
    return fitted.fit_full_model(limits, Regression(fitted.base.constant, fitted.base.columns))


def full_model_evidence(space: Space, base: Spec, data: Data) -> criteria.Evidence:
    """Return the evidence of the full model that `search_orders` measures Cp against."""
    base = usable_columns(space, base, data) if space.columns else base
    fitted = CandidateSet(base, data, criteria.aic)
    fitted.whitener = Whitener(base, data)
    room = max(fitted.n - SPARE - base.n_regression, 0)
    return _full_model(fitted, order_limits(space, base, fitted.n)[0], room).evidence


def _check_size(limits: Factors, groups: int) -> None:
    count = count_orders(limits)
    if count > hard.MAX_ERROR_MODELS or count * 2**groups > hard.MAX_CANDIDATES:
        raise InputError(
            f"search='exhaustive' would try {count:,} sets of orders with 2^{groups} regressions "
            f"each, over the limit of {hard.MAX_ERROR_MODELS:,} orders or {hard.MAX_CANDIDATES:,} "
            "candidates. Lower max_p and max_q, group or keep columns, or use search='auto'."
        )


def search_orders(space: Space, base: Spec, data: Data, criterion: str, search: str) -> Choice:
    """Find the best model that has the differencing and transform of `base`."""
    base = usable_columns(space, base, data) if space.columns else base
    fitted = CandidateSet(base, data, criteria.STANDALONE.get(criterion, criteria.aic))
    full = Regression(base.constant, base.columns)
    room = fitted.n - SPARE - base.n_regression
    # With too few observations to judge the constant by, it stays.
    optional = base.constant and len(constants(space, base)) > 1 and fitted.n > SPARE
    limits, remarks = order_limits(space, base, fitted.n)
    reference, fitted.fisher = None, criterion in criteria.FISHER
    if base.columns or criterion in criteria.RELATIVE:
        fitted.whitener = Whitener(base, data)
    if criterion in criteria.RELATIVE:
        if room < 0:
            raise TooShortError(
                f"criterion={criterion!r} needs the model with every regressor, and so at least "
                f"{base.lost + base.n_regression + SPARE} observations. "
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
    choices = None if whitener is None else subset_space(space, whitener.base, optional, search)
    if search == "exhaustive":
        _check_size(limits, 0 if choices is None else len(choices.groups))
    if whitener is not None and choices is not None and len(choices.groups) > optional:
        subsets = SubsetSearch(fitted, whitener, choices, thorough or for_table)
    walk = order_walks.exhaustive if thorough else order_walks.stepwise
    walk(limits, subsets.visit if subsets else visit, space.budget)
    if reference is None and whitener is not None and room >= 0 and not space.budget.cut_short:
        reference = _full_model(fitted, limits, room)
    if subsets:
        subsets.refit_unreliable(for_table, space.budget)
        subsets.refit_finalists()
    fit = fitted.winner()
    while not space.budget.spent() and fitted.restart_leaders():
        fit = fitted.winner()
    table = (subsets or fitted).table()
    table = table.against(reference.evidence) if reference else table
    set_aside = tuple(c for c in space.columns if c not in base.columns)
    return Choice(Mixture.of(fit), table, tuple(remarks), set_aside)
