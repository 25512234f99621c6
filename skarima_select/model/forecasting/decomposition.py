"""The parts of a forecast: level and trend, seasons, regressors and outliers."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model import boxcox
from skarima_select.model.forecast import run_filter
from skarima_select.model.problem import design, observed_span
from skarima_select.model.spec import Data, Factors, Fit, Spec
from skarima_select.regressors.bases import Block, Dummies, Harmonics
from skarima_select.regressors.dated import HolidayWindow, MonthDay, MonthWave
from skarima_select.regressors.terms import Outlier, Peak, Term, Wave

# A moving season is averaged over this many cycles on each side, with triangular weights.
_CYCLES = 3


class Part(NamedTuple):
    """A part of a forecast: a "season", a "column" of X, or one of the constants below.

    `which` is the season's period or the column's number.
    """

    kind: str
    which: float = 0.0


TREND, OUTLIER_PART, CLOSED = Part("trend"), Part("outliers"), Part("closed")
MONTH, HOLIDAYS = Part("day_of_month"), Part("holidays")
Parts = dict[Part, Vector]


def summed(pairs: Iterable[tuple[Part, Vector]]) -> Parts:
    """Add up the values of each part."""
    parts: Parts = {}
    for part, values in pairs:
        parts[part] = parts[part] + values if part in parts else values
    return parts


def part_of(term: Term) -> Part:
    """Return the part that a generated column belongs to."""
    if isinstance(term, Wave | Peak):
        return Part("season", term.period)
    if isinstance(term, MonthDay | MonthWave):
        return MONTH
    return {Outlier: OUTLIER_PART, HolidayWindow: HOLIDAYS}.get(type(term), TREND)


def part_at_baseline(block: Block) -> Part:
    """Return the part that a block belongs to while X is held at its baseline."""
    if isinstance(block.basis, Dummies):
        return part_of(block.basis.terms[0])
    if block.pattern.period > 1:
        return Part("season", block.pattern.period * block.pattern.days)
    return Part("season", block.basis.period) if isinstance(block.basis, Harmonics) else TREND


def at_baseline(data: Data) -> Data:
    """Return the data with each column of X at the baseline that its effect is measured from.

    The baseline is zero if the column's range includes zero, as a dummy's does, or else its mean.
    """
    X = np.nan_to_num(data.X[: len(data.y)][~np.isnan(data.y)])
    rest = np.where((X.min(axis=0) <= 0) & (X.max(axis=0) >= 0), 0.0, X.mean(axis=0))
    return data._replace(X=np.broadcast_to(rest, data.X.shape))


def seasons_of(factors: Factors) -> list[int]:
    """Return the periods at which the ARIMA errors have a seasonal pattern."""
    return [f.period for f in factors[1:] if any(f[:3])]


def margin(factors: Factors) -> int:
    """Return how far past a position the errors must be forecast to estimate its season."""
    return sum((_CYCLES + 1) * period for period in seasons_of(factors))


def _moving_average(values: Vector, period: int) -> Vector:
    """Return the centred moving average over one period, held constant at the ends."""
    if len(values) <= period + 1:
        return np.full(len(values), values.mean())
    sums = np.cumsum(np.append(0.0, values - values[0]))
    means = (sums[period:] - sums[:-period]) / period + values[0]
    means = means if period % 2 else (means[1:] + means[:-1]) / 2
    return np.pad(means, period // 2, mode="edge")


def error_seasons(predicted: Vector, factors: Factors) -> Iterable[tuple[Part, Vector]]:
    """Yield the seasonal patterns in consecutive predictions of the errors, shortest first."""
    for period in seasons_of(factors):
        rough = predicted - _moving_average(predicted, period)
        sums, weights = np.zeros((2, len(rough)))
        for cycle in range(-_CYCLES, _CYCLES + 1):
            at = np.arange(len(rough)) + cycle * period
            weight = (_CYCLES + 1 - abs(cycle)) * ((at >= 0) & (at < len(rough)))
            sums, weights = sums + weight * rough.take(at, mode="clip"), weights + weight
        predicted = predicted - sums / weights
        yield Part("season", period), sums / weights


def arima_parts(fit: Fit, data: Data, positions: Integers) -> Parts:
    """Return the parts of an ARIMA fit's forecasts other than the trend, on its own scale."""
    spec, (start, stop, _), end = fit.spec, observed_span(data.y), int(positions[-1]) + 1
    at, first = np.maximum(positions - start, 0), int(spec.constant)
    rows: Matrix = design(spec, data, start, max(end, stop))[:-1]
    owners = [*(Part("column", c) for c in spec.columns), *map(part_of, spec.terms)]
    moved = rows[first:, at]
    if spec.columns:
        resting = design(spec._replace(terms=()), at_baseline(data), start, max(end, stop))
        moved[: len(spec.columns)] -= resting[first:-1, at]
    pairs: Iterable[tuple[Part, Vector]] = zip(owners, fit.beta[first:, None] * moved, strict=True)
    if seasons_of(spec.factors):
        z = boxcox.forward(data.y[start:stop], spec.box_cox, fit.pivot)
        errors = z - fit.beta @ rows[:, : stop - start]
        bare = Fit(Spec(spec.factors), fit.arma, np.zeros(0), 1.0, 1.0, 0.0, 0, 0)
        run = run_filter(bare, Data.of(errors), max(end, stop) - start + margin(spec.factors))
        unknown = np.flatnonzero(np.isinf(run.variances[: len(errors)]))
        seen = np.flatnonzero(~np.isnan(errors))
        run.means[unknown] = np.interp(unknown, seen, errors[seen])
        seasons = ((part, values[at]) for part, values in error_seasons(run.means, spec.factors))
        pairs = itertools.chain(pairs, seasons)
    return summed(pair for pair in pairs if pair[0] != TREND)


def in_units_of_y(parts: Parts, total: Vector, scale: boxcox.Scale) -> Parts:
    """Convert the parts to the units of y, sharing their joint effect in proportion to size."""
    if scale.is_identity:
        return parts
    extra = sum(parts.values(), np.zeros(len(total)))
    tiny = 1e-6 * (scale.pivot**scale.power if scale.power else 1.0)
    extra = np.where(np.abs(extra) < tiny, tiny, extra)
    slope = (scale.inverse(total) - scale.inverse(total - extra)) / extra
    return {part: slope * values for part, values in parts.items()}
