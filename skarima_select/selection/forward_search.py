"""The forward search: how the choice by Cp changes as observations join a clean subset.

Atkinson and Riani (2008) give it for regression. Here a subset is the series with the other values
missing, and the smoother says which of those fits best.
"""

import contextlib
import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Integers, Mask, Matrix, Vector
from skarima_select.exceptions import InputError, TooShortError
from skarima_select.model.estimate import estimate, multistart_optimum, refine
from skarima_select.model.interpolation import deletion_scores
from skarima_select.model.problem import prepare
from skarima_select.model.spec import Data, Factor, Fit, Spec
from skarima_select.selection.criteria import Evidence
from skarima_select.selection.search.candidates import screen_roots
from skarima_select.selection.search.order_search import full_model_evidence, search_orders
from skarima_select.selection.search.select import restrict_to_data
from skarima_select.selection.space import SPARE, Space, constants
from skarima_select.selection.table import OK
from skarima_select.selection.whitening import Whitener

# Each trial start leaves out a quarter of the series, so one of them misses any shorter patch.
_TRIAL_STARTS, _CONCENTRATIONS = 7, 2
_OUTLYING = 3.0  # in robust standard deviations
_CHECKPOINTS = 0.0, 0.5, 0.75, 0.9, 1.0
"""The shares of the way through the search at which its leading models are looked for."""


class ForwardSearch(NamedTuple):
    """The positions in the order that they `entered`, and then each model's Cp, one a column."""

    sizes: Integers
    entered: Integers
    specs: list[Spec]
    cp: Matrix


def _subset(data: Data, inside: Mask) -> Data:
    return data._replace(y=np.where(inside, data.y, np.nan))


def _best_fitting(fit: Fit, data: Data, inside: Mask, size: int) -> Mask:
    """Return the values that fit best, with those that differencing needs in every season."""
    misfit = np.abs(deletion_scores(fit, _subset(data, inside), data.y))
    for factor in (f for f in fit.spec.factors[1:] if f.d):
        for phase in range(factor.period):
            own = misfit[phase :: factor.period]
            own[np.argsort(own)[: factor.d + 1]] -= 1e6
    return np.isin(np.arange(len(misfit)), np.argsort(misfit)[:size])


def _without_outliers(spec: Spec, data: Data, size: int) -> Mask:
    """Return the values that are near a robust fit, which is concentrated on `size` of them."""
    seen, found = np.flatnonzero(~np.isnan(data.y)), []
    for first in np.linspace(0, 0.75 * len(seen), _TRIAL_STARTS).astype(int):
        inside = ~np.isnan(data.y)
        inside[seen[first : first + len(seen) // 4 + 1]] = False
        with contextlib.suppress(InputError):  # too little is left of some season
            for _ in range(_CONCENTRATIONS):
                inside = _best_fitting(estimate(spec, _subset(data, inside)), data, inside, size)
            found.append((estimate(spec, _subset(data, inside)), inside))
    if not found:
        raise TooShortError("y is too short for a forward search. Give a longer y.")
    fit, inside = max(found, key=lambda pair: pair[0].loglik)
    misfit = np.abs(deletion_scores(fit, _subset(data, inside), data.y))
    return inside | (misfit < _OUTLYING * np.nanmedian(misfit) / ndtri(0.75))


def _order_of_entry(fit: Fit, data: Data, clean: Mask, size: int) -> tuple[Mask, Integers]:
    """Return the first subset, and the other positions in the order that they fit it best."""
    first = _best_fitting(fit, data, clean, size)
    inside, entered, spec = first.copy(), [], fit.spec
    while (outside := ~inside & ~np.isnan(data.y)).any():
        # A fit to few values that it has itself picked would drift towards their accidents.
        if inside.sum() > clean.sum():
            fit = refine(replace(fit, spec=spec), _subset(data, inside))
        misfit = np.abs(deletion_scores(fit, _subset(data, inside), data.y))
        entered.append(int(np.argmin(np.where(outside, misfit, np.inf))))
        inside[entered[-1]] = True
    return first, np.array(entered)


def _leading_models(space: Space, base: Spec, subsets: list[Data], most: int) -> list[Spec]:
    """Return the best model of each of some subsets, the last first, and then their runners-up."""
    steps = sorted({round(share * (len(subsets) - 1)) for share in _CHECKPOINTS}, reverse=True)
    tables = [search_orders(space, base, subsets[at], "aic", "stepwise").candidates for at in steps]
    rows = ((table, row) for row in range(most) for table in tables if row < len(table.which))
    return list(dict.fromkeys(table.spec(row) for table, row in rows if not table.status[row]))


def _is_eligible(spec: Spec, data: Data) -> bool:
    """Return whether the selector could choose the model, or would set it aside for its roots."""
    problem = prepare(spec, data)
    return screen_roots(multistart_optimum(problem, spec.factors), problem.n) == OK


def _fits(spec: Spec, subsets: list[Data]) -> list[Fit]:
    """Return a model's fit to each subset. The last, to all of y, is the selector's own."""
    fits = [estimate(spec, subsets[-1])]
    for subset in subsets[-2::-1]:  # Estimates at a unit root would stay there, so look afresh.
        afresh = len(fits) % 8 == 0
        previous = replace(fits[-1], spec=spec)
        fits.append(estimate(spec, subset, previous.arma) if afresh else refine(previous, subset))
    for i in range(len(fits) - 2, 0, -1):  # A better maximum may also hold for larger subsets.
        if np.abs(fits[i].arma - fits[i + 1].arma).max(initial=0.0) > 0.1:
            other = refine(replace(fits[i + 1], spec=spec), subsets[-1 - i])
            fits[i] = max(fits[i], other, key=lambda fit: fit.loglik)
    return fits[::-1]


def _log_variances(fits: list[Fit]) -> Vector:
    """Return the log of R det(Omega)^(1/n) for each fit, up to a term that all models share."""
    return np.array([-2 * fit.loglik / fit.nobs for fit in fits])


def _log_scales(guide: list[Fit], full: Evidence) -> Vector:
    """Return log s^2 on each subset, which on the last is that of the selector's `full` model.

    That model is too large to refit at every step, so its s^2 moves with that of a smaller `guide`.
    """
    path = _log_variances(guide) - np.log([fit.nobs - len(fit.beta) for fit in guide])
    last = -(2 * full.loglik + full.log_det) / full.nobs - np.log(full.nobs - full.n_regression)
    return np.asarray(path - path[-1] + last)


def _cp(fits: list[Fit], log_scales: Vector, whole: Whitener) -> Vector:
    """Return a model's Cp on each subset, given a whitener of the whole series.

    Gaps swell det(Omega), and by more for some models than others. So R is charged for the part of
    the determinant that the subset's gaps add, which is nothing on the last subset.
    """
    log_dets = np.array([whole.whiten(fit.spec.factors, fit.arma).log_det for fit in fits])
    n, sizes = np.array([[fit.nobs, fit.n_parameters] for fit in fits]).T
    return np.asarray(
        np.exp(_log_variances(fits) - log_dets / whole.n - log_scales) - n + 2 * sizes
    )


def forward_search(space: Space, chosen: Spec, data: Data, size: int, most: int) -> ForwardSearch:
    """Follow the Cp of the `most` leading models, from a subset of `size` values to all of them.

    Rivals have the `chosen` model's differencing and transform, and at most its orders or 1.
    """
    columns = tuple(c for c in space.columns if c in data.complete_columns())
    full = chosen._replace(columns=columns)
    if size < full.lost + full.n_arma + full.n_regression + 2 * SPARE:
        raise TooShortError(
            f"start is {size + 1}, which is too few values for the model with every column. "
            "Raise it, or fit with fewer columns."
        )
    base = full.without_arma()._replace(constant=constants(space, full)[0])
    reference = full_model_evidence(restrict_to_data(space, data), base, data)
    first, season, *_ = *chosen.factors, Factor()
    space = replace(
        space,
        max_p=min(space.max_p, max(first.p, 1)),
        max_q=min(space.max_q, max(first.q, 1)),
        max_P=season.p,
        max_Q=season.q,
    )
    # Outliers may have swollen the chosen orders, so the search is led by a model without them.
    simple = Factor(min(space.max_p, 1 - bool(first.d)), first.d, min(space.max_q, first.d, 1))
    simple_full = full._replace(factors=(simple, *full.factors[1:]))
    clean = _without_outliers(simple_full, data, min(size, 3 * int(np.isfinite(data.y).sum()) // 4))
    robust = search_orders(space, base, _subset(data, clean), "bic", "stepwise").mixture.only
    (inside, entered), subsets = _order_of_entry(robust, data, clean, size), []
    for position in entered:
        inside[position] = True
        subsets.append(_subset(data, inside))
    # Only a model that differs in nothing else shows whether the choice of columns turns.
    twin = chosen._replace(columns=robust.spec.columns)
    leaders = dict.fromkeys(
        [chosen, robust.spec, twin, *_leading_models(space, base, subsets, most)]
    )
    eligible = (spec for spec in leaders if spec == chosen or _is_eligible(spec, data))
    specs = list(itertools.islice(eligible, most))
    fits = {spec: _fits(spec, subsets) for spec in dict.fromkeys([full, *specs])}
    log_scales, whole = _log_scales(fits[full], reference), Whitener(base, data)
    cp = np.column_stack([_cp(fits[spec], log_scales, whole) for spec in specs])
    return ForwardSearch(size + 1 + np.arange(len(entered)), entered, specs, cp)
