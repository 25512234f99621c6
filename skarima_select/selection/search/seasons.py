"""How seasons are carried: by seasonal ARIMA factors, by Fourier terms, or by both."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skarima_select import limits
from skarima_select.exceptions import InputError
from skarima_select.model.estimate import local_optimum
from skarima_select.model.problem import prepare
from skarima_select.model.spec import Data, Factor, Spec
from skarima_select.regressors.terms import Term, Wave
from skarima_select.selection.criteria import Evidence, aicc
from skarima_select.selection.space import SHORT, Remark, Space
from skarima_select.selection.whitening import Whitener

# A longer period gets a factor only while period times n, the cost of a pass, is below this.
_AFFORDABLE = 2_000_000
_MOST_HARMONICS, _FIRST_HARMONICS = 12, 2


class Scheme(NamedTuple):
    """Seasonal factors with their differencing, and the periods left to Fourier terms."""

    factors: tuple[Factor, ...]
    fourier: tuple[float, ...]


def schemes(space: Space, have: int) -> tuple[list[Scheme], list[Remark]]:
    """The ways to carry the space's periods on `have` observations."""
    periods = [p for p in space.periods if space.D or have >= (2 * p if p <= SHORT else p + 1)]
    remarks = []
    if len(periods) < len(space.periods):
        lost = next(period for period in space.periods if period not in periods)
        text = f"y has {have} observed values, too few for a season of {lost:g}"
        remarks.append(Remark(f"{text}, so the search was trimmed to models without it."))
    found = [
        scheme
        for scheme in _schemes(periods, space.D, have)
        if space.D is None or sum(f.d for f in scheme.factors) == space.D
    ]
    if not found:
        raise InputError(
            f"D is {space.D}, which needs a whole seasonal period of at most "
            f"{limits.MAX_DEGREE // 4:,}. Give one as sp, or leave D as None."
        )
    return found, remarks


def _schemes(periods: list[float], D: int | None, have: int) -> Iterator[Scheme]:
    def can_factor(period: float) -> bool:
        cheap = period <= SHORT or (2 * period <= have and period * have <= _AFFORDABLE)
        return period % 1 == 0 and period <= limits.MAX_DEGREE // 4 and (cheap or bool(D))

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


def waves(period: float, harmonics: int) -> tuple[Wave, ...]:
    """The first harmonics of a period. The sine at half the period is zero, and is left out."""
    return tuple(
        Wave(period, k, cosine)
        for k in range(1, min(harmonics, int(period // 2)) + 1)
        for cosine in (True, False)
        if cosine or 2 * k < period
    )


def choose_waves(
    frame: Spec, periods: tuple[float, ...], data: Data, have: int
) -> tuple[Wave, ...]:
    """Choose each period's number of harmonics by AICc, under small ARMA errors."""
    spare = have - frame.lost - frame.n_regression
    most = min(_MOST_HARMONICS, spare // (8 * len(periods))) if periods else 0
    if most < 1:
        return ()
    offered = [wave for period in periods for wave in waves(period, most)]
    try:
        frame = prepare(frame._replace(terms=(*frame.terms, *offered)), data).spec
    except InputError:  # gaps rule this differencing out, which the search will report
        return ()
    whitener, factors = (
        Whitener(frame, data),
        tuple(f._replace(p=1 - f.d, q=1) for f in frame.factors),
    )
    counts = dict.fromkeys(periods, _FIRST_HARMONICS)

    def flags(counts: dict[float, int]) -> list[bool]:
        return [not isinstance(t, Wave) or t.harmonic <= counts[t.period] for t in frame.terms]

    def chosen() -> tuple[Term, ...]:
        return tuple(term for term, on in zip(frame.terms, flags(counts), strict=True) if on)

    start, always = np.zeros(Spec(factors).n_arma), [True] * (frame.constant + len(frame.columns))
    for _ in range(2):
        optimum = local_optimum(prepare(frame._replace(terms=chosen()), data), factors, start, 0.1)
        white = whitener.whiten(factors, optimum.arma)
        for period in periods:
            masks = np.array([always + flags({**counts, period: k}) for k in range(most + 1)])
            loglik = -white.n / 2 * white.regress(masks)[0]
            counts[period] = int(
                np.argmin(aicc(Evidence(loglik, white.n, len(start), masks.sum(1))))
            )
    return tuple(term for term in chosen() if isinstance(term, Wave))


def with_fixed_season(frame: Spec, n: int) -> list[Spec]:
    """The frame with a seasonal pattern that never changes, if it can have one on n rows."""
    first, *seasons = frame.factors
    if len(seasons) != 1 or seasons[0].d or first.d > 1 or seasons[0].period > SHORT:
        return []
    period = seasons[0].period
    fixed = frame._replace(terms=(*waves(float(period), period), *frame.terms))
    has_waves = any(isinstance(term, Wave) for term in frame.terms)
    return [fixed] if n >= fixed.n_regression + period and not has_waves else []
