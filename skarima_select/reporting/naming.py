"""Names and equations for a model."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import NamedTuple

from skarima_select.arrays import Vector
from skarima_select.model import boxcox
from skarima_select.model.spec import Factor, Fit, Spec, split
from skarima_select.regressors.dated import LAST, HolidayWindow, MonthDay, MonthWave
from skarima_select.regressors.terms import Outlier, Peak, Power, Term, Wave

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MOST_NAMES = 6


class Labels(NamedTuple):
    """The functions that give the user's name for a column of X and for a position in time."""

    column: Callable[[int], Hashable]
    time: Callable[[int], str]
    holidays: frozenset[int] = frozenset()
    """The numbers of the holiday regressors."""


def _month_day_name(term: MonthDay) -> str:
    span, kind = "quarter" if term.quarterly else "month", "business day" if term.roll else "day"
    if term.day in (1, LAST) and term.roll in (0, 1 if term.day == 1 else -1):
        name = f"{'first' if term.day == 1 else 'last'} {kind} of the {span}"
    else:
        rolled = ("", " or the Monday after", " or the Friday before")[term.roll]
        name = f"day {term.day} of the month{rolled}"
    return f"time since {name}" if term.since else name if term.lead is None else f"week of {name}"


def _reach_name(term: HolidayWindow) -> str:
    days = f"{term.first:+}" if term.first == term.last else f"{term.first:+} to {term.last:+}"
    return f"{term.name} {days} days{', rising' if term.rising else ''}"


def term_name(term: Term, labels: Labels) -> str:
    """Return the name of a generated regressor, such as a Fourier term or an outlier."""
    if isinstance(term, Power):
        return "trend"
    if isinstance(term, Outlier):
        return f"{term.kind}.{labels.time(term.position)}"
    if isinstance(term, MonthDay):
        return _month_day_name(term)
    if isinstance(term, MonthWave):
        return f"{'cos' if term.cosine else 'sin'}{term.harmonic}.month"
    if isinstance(term, HolidayWindow):
        return _reach_name(term)
    if isinstance(term, Peak):
        if term.unit == "day":
            return f"{MONTHS[term.slot // 100 - 1]}{term.slot % 100}"
        return f"week{term.slot}" if term.unit == "week" else f"peak{term.slot}.{term.period:g}"
    return f"{'cos' if term.cosine else 'sin'}{term.harmonic}.{term.period:g}"


def _lags(factor: Factor, order: int) -> range:
    return range(factor.period, (order + 1) * factor.period, factor.period)


def arma_names(spec: Spec) -> list[Hashable]:
    """Return the names of the ARMA coefficients, such as `ma.S.L12`."""
    return [
        f"{side}{'.S' if f.period > 1 else ''}.L{lag}"
        for f in spec.factors
        for side, order in (("ar", f.p), ("ma", f.q))
        for lag in _lags(f, order)
    ]


def regression_names(spec: Spec, labels: Labels) -> list[Hashable]:
    """Return the names of the regression coefficients."""
    constant: list[Hashable] = ["drift" if spec.unit_roots else "mean"] if spec.constant else []
    terms = [term_name(term, labels) for term in spec.terms]
    taken = {*constant, *terms, *arma_names(spec)}
    columns = [f"X.{name}" if name in taken else name for name in map(labels.column, spec.columns)]
    return [*constant, *columns, *terms]


def reported_beta(fit: Fit) -> Vector:
    """Return the regression coefficients, with the mean on the textbook Box-Cox scale."""
    beta = fit.beta.copy()
    if fit.spec.constant and not fit.spec.unit_roots:
        beta[0] += boxcox.offset(fit.spec.box_cox, fit.pivot)
    return beta


def orders_name(spec: Spec) -> str:
    """Return the orders as text, such as `ARIMA(0,1,1)(0,1,1)[12]`."""
    first, *seasons = spec.factors
    return f"ARIMA({first.p},{first.d},{first.q})" + "".join(
        f"({f.p},{f.d},{f.q})[{f.period}]" for f in seasons if any(f[:3])
    )


def transformed(name: str, power: float | None) -> str:
    """Return the name of y on the model's scale."""
    if power is None:
        return name
    return f"log({name})" if power == 0 else f"boxcox({name}, {power:g})"


def scale_name(scale: boxcox.Scale) -> str:
    """Return the name of y on a member's scale."""
    return "asinh(y)" if scale.width else transformed("y", scale.power)


def model_name(spec: Spec, labels: Labels, whole: bool = False) -> str:
    """Describe the orders, the regressors and the transform: in one line, unless `whole`."""
    if spec.title:
        return spec.title.format(*map(labels.column, spec.columns))
    plain = spec._replace(
        columns=tuple(c for c in spec.columns if c not in labels.holidays),
        terms=tuple(t for t in spec.terms if not isinstance(t, Wave)),
    )
    harmonics = {t.period: t.harmonic for t in spec.terms if isinstance(t, Wave)}
    names = [str(name) for name in regression_names(plain, labels)]
    names += ["holidays"] * (len(plain.columns) < len(spec.columns))
    if spec.variant and harmonics:  # ridge members shrink the harmonics, so K says little
        names.append(f"seasons({', '.join(f'{period:.5g}' for period in harmonics)})")
    else:
        names += [f"Fourier({period:g}, K={count})" for period, count in harmonics.items()]
    more = 0 if whole else max(len(names) - _MOST_NAMES, 0)
    shown = ", ".join(names[: len(names) - more]) + (f" and {more} more" if more else "")
    scale = "" if spec.box_cox is None else f" of {transformed('y', spec.box_cox)}"
    variant = f" ({spec.variant})" if spec.variant else ""
    return orders_name(spec) + scale + (f" with {shown}" if names else "") + variant


def signed(value: float, symbol: str) -> str:
    """Return a term of a sum with its sign in front, such as ` - 0.4 B`."""
    return f" {'-' if value < 0 else '+'} {abs(value):.4g}{symbol and ' '}{symbol}"


def polynomial_text(coefficients: Vector, period: int = 1) -> str:
    """Return a lag polynomial such as `(1 - 0.4 B)`, or "" if no coefficient is non-zero."""
    terms = (signed(c, _power("B", j * period)) for j, c in enumerate(coefficients, 1) if c)
    return f"(1{''.join(terms)})" if coefficients.any() else ""


def _power(base: str, exponent: int) -> str:
    return base if exponent == 1 else f"{base}^{exponent}"


def equation(fit: Fit, name: str, labels: Labels) -> list[str]:
    """Return the lines of the fitted model's equation. B is the backshift operator."""
    spec = fit.spec
    subject, lines = transformed(name, spec.box_cox) + "[t]", []
    if spec.n_regression:
        symbols = [f"{regressor}[t]" for regressor in regression_names(spec, labels)]
        if spec.constant:
            symbols[0] = ("", "t", "t^2/2")[spec.unit_roots]
        terms = _leading("".join(map(signed, reported_beta(fit), symbols)))
        lines, subject = [f"{subject} = {terms} + u[t]"], "u[t]"
    pairs = list(zip(spec.factors, split(spec.factors, fit.arma), strict=True))
    left = "".join(polynomial_text(-phi, f.period) for f, (phi, _) in pairs)
    left += "".join(_power(f"(1 - {_power('B', f.period)})", f.d) for f in spec.factors if f.d)
    right = "".join(polynomial_text(theta, f.period) for f, (_, theta) in pairs)
    return [*lines, f"{left} {subject}".strip() + " = " + f"{right} e[t]".strip()]


def transfer_equation(
    fit: Fit, name: str, ratios: dict[Hashable, tuple[Vector, Vector]], labels: Labels
) -> list[str]:
    """Return the lines of a transfer function model, whose inputs have rational lags."""
    spec = fit.spec
    terms = [f"{reported_beta(fit)[0]:.4g}{' t' * spec.unit_roots}"] if spec.constant else []
    for regressor, (top, bottom) in ratios.items():
        weights = "".join(signed(c, _power("B", j) if j else "") for j, c in enumerate(top) if c)
        divisor = f" / {polynomial_text(bottom[1:])}" if bottom[1:].any() else ""
        terms.append(f"({_leading(weights or ' + 0')}){divisor} {regressor}[t]")
    noise = spec._replace(constant=False, box_cox=None, columns=(), terms=())
    first = f"{transformed(name, spec.box_cox)}[t] = {' + '.join([*terms, 'u[t]'])}"
    return [first, *equation(replace(fit, spec=noise), "u", labels)]


def _leading(terms: str) -> str:
    """Return a sum of `signed` terms with its first sign tidied: no plus, no space after minus."""
    return terms[3:] if terms.startswith(" +") else "-" + terms[3:]
