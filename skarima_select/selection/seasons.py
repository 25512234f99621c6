"""How seasons are carried: by seasonal ARIMA factors or by Fourier terms."""

from skarima_select.model.spec import Spec
from skarima_select.regressors.terms import Wave

SHORT = 24
"""The longest period that is always carried by a seasonal factor."""


def waves(period: float, harmonics: int) -> tuple[Wave, ...]:
    """The first harmonics of a period. The sine at half the period is zero, and is left out."""
    return tuple(
        Wave(period, k, cosine)
        for k in range(1, harmonics + 1)
        for cosine in (True, False)
        if cosine or 2 * k < period
    )


def with_fixed_season(frame: Spec, n: int) -> list[Spec]:
    """The frame with a seasonal pattern that never changes, if it can have one on n rows."""
    first, *seasons = frame.factors
    if len(seasons) != 1 or seasons[0].d or first.d > 1 or seasons[0].period > SHORT:
        return []
    period = seasons[0].period
    fixed = frame._replace(terms=(*frame.terms, *waves(float(period), period // 2)))
    return [fixed] if n >= fixed.n_regression + period else []
