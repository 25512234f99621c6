"""Find outliers by forward addition and backward deletion, as X-13ARIMA-SEATS does."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skarima_select.arrays import Vector
from skarima_select.model.forecast import Innovations, innovations
from skarima_select.model.inference import regression_root
from skarima_select.model.methods import fit_model
from skarima_select.model.problem import observed_span
from skarima_select.model.spec import Data, Fit, Spec, differencing, polynomials
from skarima_select.model.theory import series_ratio
from skarima_select.regressors.terms import Outlier
from skarima_select.selection.budget import Budget
from skarima_select.selection.space import SPARE, Remark, Space
from skarima_select.selection.table import Choice
from skarima_select.selection.whitening import Whitener

_MOST = 100
# Candidates tested exactly in a round: all of them, until they fill this many cells.
_CELLS, _FEWEST_TESTED = 150_000, 30
_ROUNDS = 3


class OutlierSettings(NamedTuple):
    """The kinds of outlier to look for. Without a critical value, X-13's default is used."""

    kinds: tuple[str, ...]
    critical: float | None
    decay: float


def critical_value(n: int) -> float:
    """Return X-13's default critical value for outlier t statistics, given n observations.

    References
    ----------
    .. [1] Findley, D. F., Monsell, B. C., Bell, W. R., Otto, M. C. and Chen, B. C. (1998). New
       capabilities and methods of the X-12-ARIMA seasonal adjustment program (with discussion).
       Journal of Business & Economic Statistics 16, 127-177.
    """
    if n < 2:
        return float(ndtri(0.975))
    a = math.sqrt(2 * math.log(n))
    b = (math.log(math.log(n)) + math.log(4 * math.pi)) / (2 * a)
    return 8.485401841299872 - 0.059650703350360844 * a - 6.721936387409203 * b


def outliers_in(spec: Spec) -> tuple[Outlier, ...]:
    """Return the outliers among a model's terms."""
    return tuple(term for term in spec.terms if isinstance(term, Outlier))


def _with(spec: Spec, outliers: list[Outlier]) -> Spec:
    others = (term for term in spec.terms if not isinstance(term, Outlier))
    return spec._replace(terms=(*others, *sorted(outliers, key=lambda o: (o.position, o.kind))))


def _cross_products(values: Vector, weights: Vector) -> Vector:
    """Return, for each t, the sum over j of weights[j] * values[t + j]."""
    size = 2 * len(values)
    spectrum = np.fft.rfft(values, size) * np.fft.rfft(weights, size).conj()
    return np.fft.irfft(spectrum)[: len(values)]


def _likely_outliers(
    fit: Fit, data: Data, residuals: Innovations, settings: OutlierSettings
) -> list[Outlier]:
    """Return the likeliest outliers, by approximate t statistics from the steady-state filter."""
    n, seen = len(data.y), np.flatnonzero(~np.isnan(data.y))
    ar, ma = polynomials(fit.spec.factors, fit.arma)
    ar = np.convolve(ar, differencing(fit.spec.factors))
    errors, used = np.zeros(n), np.zeros(n)
    errors[residuals.positions], used[residuals.positions] = residuals.errors / fit.sigma, 1.0
    scores = []
    for kind in settings.kinds:
        rate = {"AO": 0.0, "LS": 1.0, "TC": settings.decay}[kind]
        trace = series_ratio(ar, np.convolve(ma, [1.0, -rate]), n)
        scores.append(
            (
                _cross_products(errors, trace) ** 2
                / (np.abs(_cross_products(used, trace**2)) + 1e-6)
            )[seen]
        )
    best = np.sort(np.argsort(-np.ravel(scores))[: max(_CELLS // n, _FEWEST_TESTED)])
    return [
        Outlier(settings.kinds[i // len(seen)], int(seen[i % len(seen)]), settings.decay)
        for i in best
    ]


def _largest_outlier(fit: Fit, data: Data, settings: OutlierSettings) -> tuple[Outlier, float]:
    """Return the outlier with the largest GLS t statistic, and that statistic.

    The statistic uses a robust estimate of sigma.
    """
    residuals, spec = innovations(fit, data), fit.spec
    likely = _likely_outliers(fit, data, residuals, settings)
    extended = spec._replace(terms=(*spec.terms, *likely))
    white = Whitener(extended, data).whiten(spec.factors, fit.arma)
    masks = np.eye(len(likely) + 1, len(likely), -1, dtype=bool)
    squares = white.regress(np.hstack([np.ones((len(masks), spec.n_regression), bool), masks]))[0]
    # When most residuals are zero the median says nothing, so it has a floor.
    robust = max(np.median(np.abs(residuals.errors / fit.sigma)) / ndtri(0.75), 0.25)
    scores = np.sqrt(np.maximum(-white.n * np.expm1(squares[1:] - squares[0]), 0.0)) / robust
    # At the ends of the series the kinds coincide. The first listed is taken.
    best = int(np.argmax(scores >= scores.max() * (1 - 1e-9)))
    return likely[best], float(scores[best])


def detect_x13_outliers(
    fit: Fit, data: Data, settings: OutlierSettings, budget: Budget
) -> tuple[Fit, list[Remark]]:
    """Add outliers one at a time while any is significant, then drop those that no longer are."""
    start, stop, _ = observed_span(data.y)
    critical, remarks = settings.critical or critical_value(stop - start), []
    original, found = fit, list(outliers_in(fit.spec))
    most = min(_MOST, fit.nobs // 5, fit.nobs - fit.n_parameters + len(found) - SPARE)
    while most > 0 and not budget.spent():
        outlier, score = _largest_outlier(fit, data, settings)
        if score <= critical or outlier in found:
            break
        if len(found) >= most:
            advice = "Try a transform, or a larger critical value."
            remarks = [Remark(f"The outlier search stopped at {most}. {advice}")]
            break
        found.append(outlier)
        fit = fit_model(_with(fit.spec, found), data, fit.arma)
    while found := list(outliers_in(fit.spec)):
        errors = np.hypot.reduce(regression_root(fit, data)[-len(found) :], axis=1, initial=0.0)
        scores = np.abs(fit.beta[-len(found) :]) / errors
        weakest = int(np.argmin(scores))
        if scores[weakest] >= critical:
            break
        fit = fit_model(_with(fit.spec, found[:weakest] + found[weakest + 1 :]), data, fit.arma)
    if len(found) > 1 and fit.sigma < 1e-6 * original.sigma:
        text = "Outliers would absorb all of y's variation, as in sparse counts, so none is taken."
        return fit_model(_with(fit.spec, []), data), [Remark(text)]
    return fit, remarks


def select_with_outliers(
    choose: Callable[[Space], Choice], space: Space, data: Data, settings: OutlierSettings
) -> Choice:
    """Alternate between choosing a model and detecting its outliers, until those stop changing."""
    choice, remarks = choose(space), list[Remark]()
    for _ in range(_ROUNDS):
        if space.budget.spent():
            break
        lead, explained = choice.mixture.as_fit(data)
        fit, remarks = detect_x13_outliers(lead, explained, settings, space.budget)
        if outliers_in(fit.spec) == space.terms:
            break
        space = replace(space, terms=outliers_in(fit.spec))
        choice = choose(space)
    return choice._replace(remarks=(*choice.remarks, *remarks))
