"""List the combinations of differencing and transform that the data allow.

Each is held as a base model: a `Spec` with white noise errors, to which a search adds ARMA orders.
"""

from dataclasses import replace

import numpy as np

from skarima_select.exceptions import InputError
from skarima_select.model.problem import Problem, observed_span, prepare, require_length
from skarima_select.model.spec import Data, Factor, Spec
from skarima_select.regressors.terms import Term
from skarima_select.selection.peaks import find_peaks
from skarima_select.selection.search.differencing_ranking import usable_transforms
from skarima_select.selection.search.order_search import subset_space
from skarima_select.selection.search.pilot import MOST_HARMONICS, fit_pilot
from skarima_select.selection.search.seasons import schemes
from skarima_select.selection.search.subsets import screen
from skarima_select.selection.space import SPARE, Remark, Space, constants
from skarima_select.selection.whitening import Whitener

_MOST_RANKING_COLUMNS = 15
# Enough harmonics for any weekly pattern of hours, unless their columns would fill this many cells.
_WEEK_HARMONICS, _WAVE_CELLS = 84, 5_000_000
UNSEEN_SEASON = Remark("y is never observed in some season, so D is 0.")


def candidate_differencings(space: Space, data: Data) -> tuple[list[Problem], list[Remark]]:
    """Return each possible base model, prepared for fitting, and any remarks.

    Differencing can remove a column. A base model that loses more of the `keep` columns than
    another does is left out.
    """
    observed_span(data.y)
    narrow = replace(space, columns=_ranking_columns(space, data)) if space.columns else space
    bases, remarks = possible_differencings(narrow, data)
    problems, more = _prepare_bases(bases, data)
    held = [len(set(space.kept).intersection(problem.spec.columns)) for problem in problems]
    return [p for p, n in zip(problems, held, strict=True) if n == max(held)], remarks + more


def possible_differencings(
    space: Space, data: Data, screened: Data | None = None
) -> tuple[list[Spec], list[Remark]]:
    """Return the base models that the data can support, least differenced first, and remarks.

    A long series passes the rows that are `screened`. It is fitted exactly only once, so it can
    afford more Fourier terms and longer seasonal factors.
    """
    start, stop, _ = observed_span(data.y)
    have = int(np.isfinite(data.y).sum())
    options, remarks = schemes(space, have, stop - start - have, screened is None)
    powers, bases = usable_transforms(space.transforms, data), list[Spec]()
    most = min(_WEEK_HARMONICS, _WAVE_CELLS // (2 * (stop - start))) if screened else MOST_HARMONICS
    for scheme in options:
        given = *space.patterns, *space.terms
        seasonal = Spec((Factor(), *scheme.factors), True, powers[0], space.columns, given)
        if bases and space.budget.spent():
            break
        if screened and not _every_season_seen(seasonal, screened):
            if space.D:
                prepare(seasonal, screened)  # raises the error that explains it
            remarks.append(UNSEEN_SEASON)
            continue
        terms = _seasonal_terms(space, seasonal, scheme.fourier, screened or data, most)
        for d in (space.d,) if space.d is not None else range(2 if seasonal.unit_roots else 3):
            for power in powers:
                base = Spec((Factor(0, d, 0), *scheme.factors), False, power, space.columns, terms)
                bases.append(base._replace(constant=constants(space, base)[0]))
    if space.constant:
        bases = [base for base in bases if base.unit_roots < 2] or bases
    bases.sort(key=lambda base: base.lost)
    roomy = [f for f in bases if have - f.lost >= f.n_regression + SPARE]
    if len(roomy) < len(bases) > 1:
        remarks.append(Remark("y is short, so the search was trimmed to less differencing."))
    if not roomy:
        require_length(bases[0], have, bases[0].constant + len(space.kept))
    return roomy or bases[:1], list(dict.fromkeys(remarks))


def _every_season_seen(base: Spec, data: Data) -> bool:
    seen = np.flatnonzero(~np.isnan(data.y))
    return all(np.bincount(seen % f.period, None, f.period).all() for f in base.factors if f.d)


def _seasonal_terms(
    space: Space, base: Spec, periods: tuple[float, ...], data: Data, most: int
) -> tuple[Term, ...]:
    """Return the Fourier terms and peaks that model the periods, and then the terms of `base`."""
    if not periods or np.isfinite(data.y).sum() < base.lost + base.n_regression + 4 * SPARE:
        return base.terms
    seasons = tuple(sorted({*periods, *(f.period for f in base.factors[1:])}))
    peaks = find_peaks(data, seasons, space) if periods[-1] == seasons[-1] else ()
    base = base._replace(terms=(*peaks, *base.terms))
    return fit_pilot(base, data, periods, max(most, MOST_HARMONICS)).base.terms


def _prepare_bases(bases: list[Spec], data: Data) -> tuple[list[Problem], list[Remark]]:
    """Prepare each base model, leaving out those that the gaps in y make impossible."""
    problems, remarks = [], []
    for base in bases:
        try:
            problems.append(prepare(base, data))
        except InputError:
            if base is bases[0]:
                raise
            remarks = [UNSEEN_SEASON]
    return problems, remarks


def _ranking_columns(space: Space, data: Data) -> tuple[int, ...]:
    """Return the columns to rank the differencings with: all, or a screened few if many."""
    have = int(np.isfinite(data.y).sum())
    if not space.groups or len(space.columns) <= min(have / 3, _MOST_RANKING_COLUMNS):
        return (*space.kept, *(c for c in space.columns if c not in space.kept))
    found: dict[int, None] = dict.fromkeys(space.kept)
    for d in range(2) if have > len(space.kept) + 4 else ():
        whitener = Whitener(Spec((Factor(0, d, 0),), True, None, space.columns), data)
        choices = subset_space(space, whitener.base, False, "stepwise")
        found |= dict.fromkeys(screen(whitener, choices))
    return tuple(found)[: max(len(space.kept), have // 3)]
