"""The search on a long series, where exact fits of every candidate would take minutes.

The differencing and transform, the orders and the subsets of X are scored in turn by the
conditional likelihood, at a cost that depends neither on gaps nor on the length of a season. Only
the winner is fitted exactly.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.model import boxcox
from skarima_select.model.coordinates import start_for_orders
from skarima_select.model.estimate import ROUGH, Optimum, fit_at, local_optimum
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.problem import observed_span, prepare
from skarima_select.model.recursion import ErrorModel, minimise, one_step_errors
from skarima_select.model.spec import Data, Factor, Factors, Spec
from skarima_select.selection import criteria
from skarima_select.selection.criteria import Criterion, Evidence
from skarima_select.selection.search import order_walks
from skarima_select.selection.search.candidates import Candidate, Regression, screen_roots
from skarima_select.selection.search.differencing import possible_differencings
from skarima_select.selection.search.differencing_ranking import differencing_penalty
from skarima_select.selection.search.order_search import subset_space, usable_columns
from skarima_select.selection.search.pilot import Pilot, ScaledColumns, fit_pilot
from skarima_select.selection.search.subsets import (
    SubsetScorer,
    SubsetScores,
    join,
    regression_of,
    walk,
)
from skarima_select.selection.space import SHORT, Remark, Space, constants, order_limits
from skarima_select.selection.table import OK, Choice, tabulate
from skarima_select.selection.whitening import Whitened

LONG_SEASONAL, LONG = 300, 2000
"""The length at which a series counts as long: with a long season, or with gaps or columns."""
SCREENED_ROWS = 20_000
"""Candidates are compared on at most this many of the latest rows."""
# The rows that can be searched in a second, with room to spare for a slow machine.
_SIMPLE_ROWS_A_SECOND, _ROWS_A_SECOND, _EXACT_ROWS_A_SECOND = 40_000, 4000, 500
_TOLERANCE, _LISTED = 0.05, 200


def is_long(space: Space, data: Data) -> bool:
    """Return whether the series is long enough to be searched by the conditional likelihood."""
    start, stop, gaps = observed_span(data.y)
    have = stop - start - (0 if gaps is None else int(gaps.sum()))
    if 4 * len(space.columns) > have:
        return False
    if max(space.periods, default=1) >= SHORT:
        return have >= LONG_SEASONAL
    return have >= LONG and (gaps is not None or bool(space.columns))


def within_budget(space: Space, data: Data, screening: bool = True) -> Data:
    """Return the latest rows that can be searched within the time limit.

    `screening` says that the faster, conditional search may be used.
    """
    if space.budget.unlimited:
        return data
    start, stop, gaps = observed_span(data.y)
    simple = gaps is None and not space.columns and max(space.periods, default=1) < SHORT
    search_pace = _ROWS_A_SECOND if screening else _EXACT_ROWS_A_SECOND
    rows = space.budget.rows(stop - start, _SIMPLE_ROWS_A_SECOND if simple else search_pace)
    return data.window(stop - rows, len(data.y))


def latest_rows(data: Data) -> Data:
    """Return the latest rows of the data, on which the candidates are compared."""
    return data.window(int(np.flatnonzero(~np.isnan(data.y))[-SCREENED_ROWS:][0]), len(data.y))


class Pilots(NamedTuple):
    """A pilot fit of each base model, and its one-step errors at the positions that all predict."""

    fits: list[Pilot]
    common: Integers
    errors: list[Vector]
    remarks: list[Remark]


def fit_pilots(space: Space, data: Data) -> Pilots:
    """Make a pilot fit for each differencing and transform that the data allow."""
    bases, remarks = possible_differencings(space, data, latest_rows(data))
    found = space.budget.map(lambda base: fit_pilot(base, latest_rows(data)), bases, at_least=1)
    fits, innovations, masks = [pilot for pilot in found if pilot is not None], [], []
    for pilot in fits:
        values = pilot.residuals[:, None].copy()
        errors, usable = pilot.errors.filter(values, ~np.isnan(pilot.residuals))
        innovations.append(errors[:, 0])
        masks.append(usable)
    rows = np.flatnonzero(functools.reduce(np.logical_and, masks))
    rows = rows[min(SHORT, len(rows) // 10) :]  # skip the filters' start-up errors
    return Pilots(fits, fits[0].start + rows, [errors[rows] for errors in innovations], remarks)


def _best_pilot(space: Space, data: Data, pilots: Pilots) -> Pilot:
    def score(i: int) -> tuple[float, int]:
        (base, optimum, _, _, size), errors = pilots.fits[i], pilots.errors[i]
        n, squares = len(errors), float(errors @ errors)
        loglik = boxcox.log_jacobian(data.y[pilots.common], base.box_cox)
        loglik -= n * (math.log(size) + math.log(max(squares / n, 1e-16)) / 2)
        evidence = Evidence(loglik, n, len(optimum.x), base.n_regression)
        return criteria.aicc(evidence) + differencing_penalty(base, n, optimum, space), i

    return pilots.fits[min(map(score, range(len(pilots.fits))))[1]]


def _limit_seasonal_lags(season: Factor) -> Factor:
    cycles = max(2 * SHORT // season.period, 1)
    return season._replace(p=min(season.p, max(cycles - season.d, 0)), q=min(season.q, cycles))


def _search_orders(space: Space, pilot: Pilot, criterion: Criterion) -> list[Candidate]:
    """Score orders on the pilot's residuals, all on the same rows. The best comes first."""
    base, series = pilot.base, pilot.residuals
    limits = order_limits(space, base, int(np.isfinite(series).sum()) - base.lost)[0]
    if np.isnan(series).any():  # the final fit then costs the square of the longest lag
        limits = (limits[0], *(_limit_seasonal_lags(f) for f in limits[1:]))
    objective = one_step_errors(series, limits, sum((f.p + f.d) * f.period for f in limits))
    n, regression = len(objective.targets), Regression(base.constant, base.columns)
    seen: dict[Factors, Candidate] = {}

    def visit(factors: Factors, near: Candidate | None) -> Candidate:
        if factors not in seen:
            origin = near.optimum if near is not None and len(near.optimum.x) else pilot.optimum
            start = start_for_orders(origin.x, origin.factors, factors)
            found = minimise(series, objective, factors, start, _TOLERANCE)
            cost = max(found.cost, n / 2 * math.log(n * 1e-16))  # an exact fit
            evidence = Evidence(-cost, n, len(start), base.n_regression, 2 * cost / n, 0.0, 0.0)
            status = screen_roots(found._replace(cost=cost), n)
            rank = status != OK, criterion(evidence), evidence.size, factors, regression
            seen[factors] = Candidate(*rank, status, evidence, found, False)
        return seen[factors]

    order_walks.stepwise(limits, visit, space.budget)
    return sorted(seen.values())


def search_subsets(
    space: Space, base: Spec, data: Data, found: Optimum, anchor: Evidence, criterion: Criterion
) -> SubsetScores:
    """Score subsets of the drift and the columns under one error model. The best comes first.

    `anchor` is the evidence for the regression on all of them.
    """
    products, count = ScaledColumns(base, data).products(ErrorModel(found.factors, found.arma))
    k, terms, bare = base.n_regression, len(base.terms), base._replace(terms=())
    order = np.array([*range(k - terms, k), *range(k - terms), k])
    rows: Matrix = np.linalg.cholesky(products[order[:, None], order])[terms:, terms:].copy()
    white, everything = Whitened(rows, 0.0, count), np.ones((1, k - terms), dtype=bool)
    rows[-1] *= math.exp((anchor.log_squares - white.regress(everything)[0][0]) / 2)
    optional = bool(base.constant and base.unit_roots and len(constants(space, base)) > 1)
    choices = subset_space(space, bare, optional, "auto")
    # The terms are in every model, so they count towards its size as the ARMA part does.
    score = SubsetScorer(white, anchor._replace(n_arma=anchor.n_arma + terms), criterion)
    if choices.thorough:
        tried = [score(choices.everything())]
    else:
        tried = walk(score, choices, everything[0])[1]
    scores = join(tried) if k > terms else tried[0]
    return scores.take(np.lexsort((scores.evidence.size, scores.scores))[:_LISTED])


def with_subset(base: Spec, mask: Mask) -> Spec:
    """Return `base` with the constant and the columns that a mask of `search_subsets` flags."""
    constant, columns = regression_of(base, mask)
    return base._replace(constant=constant, columns=columns)


def with_usable_columns(space: Space, base: Spec, data: Data) -> Spec:
    """Return `base` without the columns that are collinear with the others."""
    if not space.columns:
        return base
    return usable_columns(space, base._replace(terms=()), data)._replace(terms=base.terms)


def select_long(space: Space, data: Data, name: str) -> Choice:
    """Choose a model for a long series by the named criterion, which must need no full model."""
    criterion, pilots = criteria.STANDALONE[name], fit_pilots(space, data)
    pilot = _best_pilot(space, data, pilots)
    base = with_usable_columns(space, pilot.base, data)
    best, *others = _search_orders(space, pilot._replace(base=base), criterion)
    subsets = search_subsets(space, base, latest_rows(data), best.optimum, best.evidence, criterion)
    problem = prepare(with_subset(base, subsets.masks[0]), data)
    found = best.optimum
    if not space.budget.spent():
        start = start_for_orders(found.x, best.factors, best.factors)
        found = local_optimum(problem, best.factors, start, ROUGH)
    fit = fit_at(problem, best.factors, found.arma)

    specs = [with_subset(base, mask)._replace(factors=best.factors) for mask in subsets.masks]
    specs[0] = fit.spec
    specs += [base._replace(factors=other.factors) for other in others]
    evidence = [Evidence(*row) for row in zip(*subsets.evidence, strict=True)]
    evidence += [other.evidence for other in others]
    shift = fit.loglik - evidence[0].loglik
    evidence = [
        Evidence(e.loglik + shift, fit.nobs, s.n_arma, s.n_regression, e.log_squares, 0.0, 0.0)
        for e, s in zip(evidence, specs, strict=True)
    ]
    statuses = [best.status] * len(subsets.masks) + [other.status for other in others]
    table = tabulate(specs, evidence, statuses, data.X.shape[1])
    table = table._replace(extras={"shortcut": np.sign(np.arange(len(specs)), dtype=float)})
    order = np.lexsort((criterion(table.evidence)[1:], table.status[1:] > 0))
    full = best.evidence._replace(loglik=best.evidence.loglik + shift, nobs=fit.nobs)
    table = table.take(np.concatenate([[0], order + 1]))
    return Choice(
        Mixture.of(fit),
        table._replace(full=full if base.columns else None),
        (*pilots.remarks, *order_limits(space, base, problem.n)[1]),
        tuple(column for column in space.columns if column not in base.columns),
    )
