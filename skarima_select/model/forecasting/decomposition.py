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
from skarima_select.regressors.dated import MonthDay, MonthWave, Reach
from skarima_select.regressors.terms import Outlier, Peak, Term, Wave

# A moving season is averaged over so many cycles on each side, with weights that fall in a line.
_CYCLES = 3


class Part(NamedTuple):
    """A "season" with its period, a "column" of X with its number, or one of those below."""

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
    """The part that a generated column belongs to."""
    if isinstance(term, Wave | Peak):
        return Part("season", term.period)
    if isinstance(term, MonthDay | MonthWave):
        return MONTH
    return {Outlier: OUTLIER_PART, Reach: HOLIDAYS}.get(type(term), TREND)


def part_at_rest(block: Block) -> Part:
    """The part that a block belongs to while X does not move."""
    if isinstance(block.basis, Dummies):
        return part_of(block.basis.terms[0])
    if block.pattern.period > 1:
        return Part("season", block.pattern.period * block.pattern.days)
    return Part("season", block.basis.period) if isinstance(block.basis, Harmonics) else TREND


def at_rest(data: Data) -> Data:
    """The data with each column at the value that its effect is measured from.

    That is zero if the column has been there, as a flag has, and otherwise its mean.
    """
    X = np.nan_to_num(data.X[: len(data.y)][~np.isnan(data.y)])
    rest = np.where((X.min(axis=0) <= 0) & (X.max(axis=0) >= 0), 0.0, X.mean(axis=0))
    return data._replace(X=np.broadcast_to(rest, data.X.shape))


def seasons_of(factors: Factors) -> list[int]:
    """The periods at which the errors have a pattern."""
    return [f.period for f in factors[1:] if any(f[:3])]


def margin(factors: Factors) -> int:
    """How far past a position the errors must be forecast to find its season."""
    return sum((_CYCLES + 1) * period for period in seasons_of(factors))


def _over_a_cycle(values: Vector, period: int) -> Vector:
    """The centred moving average, held level at the ends."""
    if len(values) <= period + 1:
        return np.full(len(values), values.mean())
    sums = np.cumsum(np.append(0.0, values - values[0]))
    means = (sums[period:] - sums[:-period]) / period + values[0]
    means = means if period % 2 else (means[1:] + means[:-1]) / 2
    return np.pad(means, period // 2, mode="edge")


def error_seasons(predicted: Vector, factors: Factors) -> Iterable[tuple[Part, Vector]]:
    """The seasonal patterns in a run of the errors' predictions, shortest first."""
    for period in seasons_of(factors):
        rough = predicted - _over_a_cycle(predicted, period)
        sums, weights = np.zeros((2, len(rough)))
        for cycle in range(-_CYCLES, _CYCLES + 1):
            at = np.arange(len(rough)) + cycle * period
            weight = (_CYCLES + 1 - abs(cycle)) * ((at >= 0) & (at < len(rough)))
            sums, weights = sums + weight * rough.take(at, mode="clip"), weights + weight
        predicted = predicted - sums / weights
        yield Part("season", period), sums / weights


def plain_parts(fit: Fit, data: Data, positions: Integers) -> Parts:
    """A plain model's parts other than the trend, on its own scale."""
    spec, (start, stop, _), end = fit.spec, observed_span(data.y), int(positions[-1]) + 1
    at, first = np.maximum(positions - start, 0), int(spec.constant)
    rows: Matrix = design(spec, data, start, max(end, stop))[:-1]
    owners = [*(Part("column", c) for c in spec.columns), *map(part_of, spec.terms)]
    moved = rows[first:, at]
    if spec.columns:
        resting = design(spec._replace(terms=()), at_rest(data), start, max(end, stop))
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
    """Share what the parts add to y's trend among them, in proportion to their sizes."""
    if scale.is_identity:
        return parts
    extra = sum(parts.values(), np.zeros(len(total)))
    tiny = 1e-6 * (scale.pivot**scale.power if scale.power else 1.0)
    extra = np.where(np.abs(extra) < tiny, tiny, extra)
    slope = (scale.inverse(total) - scale.inverse(total - extra)) / extra
    return {part: slope * values for part, values in parts.items()}
