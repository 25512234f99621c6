"""How seasons are modelled: by seasonal ARIMA factors, by Fourier terms, or by both."""

from collections.abc import Iterator
from typing import NamedTuple

from skarima_select import limits
from skarima_select.exceptions import InputError
from skarima_select.model.spec import Factor, Spec
from skarima_select.regressors.terms import Wave, waves
from skarima_select.selection.space import SHORT, Remark, Space

# An exact search gives a long period a factor only while period times n is below this.
_AFFORDABLE = 2_000_000
# With gaps, the work of an exact fit must stay below this a row, and of a forecast this in all.
_WORK_A_ROW, _WORK = 2500, 5e8


class Scheme(NamedTuple):
    """Seasonal factors with their differencing, and the periods left to Fourier terms."""

    factors: tuple[Factor, ...]
    fourier: tuple[float, ...]


def covered_periods(space: Space, have: int) -> tuple[list[float], list[Remark]]:
    """Return the periods that `have` observations can estimate, and a remark on any others."""
    periods = [p for p in space.periods if space.D or have >= (2 * p if p <= SHORT else p + 1)]
    lost = [period for period in space.periods if period not in periods]
    text = f"y has {have} observed values, too few for a season of {min(lost, default=0):g}"
    remark = Remark(f"{text}, so the search was trimmed to models without it.")
    return periods, [remark] if lost else []


def _affordable(period: float, have: int, gaps: int, every_candidate: bool) -> bool:
    """Return whether an exact fit with this period is fast enough, for all candidates or one."""
    if every_candidate and period * have > _AFFORDABLE:
        return False
    a_row = min((gaps + 1) * (period + gaps), period**2 / 2)  # by dummies, or by Kalman's filter
    return not gaps or (a_row <= _WORK_A_ROW and have * period**2 / 2 <= _WORK)


def schemes(
    space: Space, have: int, gaps: int, every_candidate: bool
) -> tuple[list[Scheme], list[Remark]]:
    """Return the ways to model the seasons, given the numbers of observations and of gaps."""
    periods, remarks = covered_periods(space, have)
    cheap = [p for p in periods if 2 * p <= have and _affordable(p, have, gaps, every_candidate)]
    found = list(_schemes(periods, space.D, cheap))
    if space.D is not None:
        found = [scheme for scheme in found if sum(f.d for f in scheme.factors) == space.D]
    if not found:
        raise InputError(
            f"D is {space.D}, which needs a whole seasonal period of at most "
            f"{limits.MAX_DEGREE // 4:,}. Give one as sp, or leave D as None."
        )
    return found, remarks


def _schemes(periods: list[float], D: int | None, cheap: list[float]) -> Iterator[Scheme]:
    def can_factor(period: float) -> bool:
        allowed = period <= SHORT or period in cheap or bool(D)
        return period % 1 == 0 and period <= limits.MAX_DEGREE // 4 and allowed

    whole = [int(period) for period in periods if can_factor(period)]
    if not whole or periods[0] > SHORT or whole[0] != periods[0]:
        yield Scheme((), tuple(periods))
    if whole:
        first = whole[0]
        # Among several seasons, the first may have a fixed pattern as well as its ARMA terms.
        yield Scheme((Factor(0, 0, 0, first),), tuple(periods) if len(periods) > 1 else ())
        yield Scheme((Factor(0, D or 1, 0, first),), tuple(p for p in periods if p != first))
    if len(whole) > 1:
        factors = (*(Factor(0, 0, 0, s) for s in whole[:-1]), Factor(0, D or 1, 0, whole[-1]))
        yield Scheme(factors, tuple(period for period in periods if period not in whole))


def with_fixed_season(base: Spec, n: int) -> list[Spec]:
    """Return `base` with a deterministic seasonal pattern, as a list that is empty if none fits."""
    first, *seasons = base.factors
    if len(seasons) != 1 or seasons[0].d or first.d > 1 or seasons[0].period > SHORT:
        return []
    period = seasons[0].period
    fixed = base._replace(terms=(*waves(float(period), period), *base.terms))
    has_waves = any(isinstance(term, Wave) and term.period % period == 0 for term in base.terms)
    return [fixed] if n >= fixed.n_regression + period and not has_waves else []
