"""Find wild values, slumps and level shifts in the latest stretch of a series.

A local level with a moving season stands in for every member. Its whitening matrix is written
out, so the exact GLS gain of every candidate shock is a few matrix products.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import ndtri

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.scoring import student_deviances
from skarima_select.kernels.shocks import shock_gains
from skarima_select.model.estimate import Optimum
from skarima_select.model.family import NestedFits
from skarima_select.model.forecasting.shocks import Shock, Shocks
from skarima_select.model.problem import prepare
from skarima_select.model.spec import Data, Factor, Factors, Spec, differencing, polynomials

CRITICAL, SMALL_SAMPLE = 5.0, 12.0
"""A shock needs a t statistic of CRITICAL (1 + SMALL_SAMPLE / the number of innovations)."""
LATE_DISCOUNT, LATE_VALUE, LATE_SHIFT = 0.25, 1.5, 24.0
"""The share that is taken off at the last step, and the steps over which that fades by 1 / e."""
PATCH_PENALTY, PATCH_MARGIN = 5.0, 0.2
"""What each further value in a run of wild ones must add to the squared t statistic, and the
share by which a run must beat the best single event."""
FIRST_LASTS, DOUBT_KEPT = 0.13, 0.43
"""The chance that one wild last value is a new level, and the doubt that each more leaves."""
NATURAL_JUMP = 0.45
"""In a series that wanders, a last jump well below this share of y is likely to be real."""
DOUBTFUL = 3.0
"""A shock within about this of its bar, in squared t, is taken out only in part."""
ADDING_HANDICAP = 10.0
"""Shocks to a positive series multiply it, unless adding them fits better by this."""
WINSOR, WIDEST = 6.0, 1.4
"""A removed shock counts towards the variance as an error of so many standard deviations, which
may widen the intervals by at most this factor."""
WINDOW, FEWEST = 300, 10
_DECAY, _LONGEST_PATCH, _MOST, _LONGEST_SEASON = 0.7, 10, 10, 52
# The first look uses two fixed models, of a level that wanders and of one that hardly does.
_FIRST_MA, _FIRST_SEASONAL_MA, _SUSPECT = (-0.3, -0.85), -0.7, 0.75
_WORTH_A_LOOK = 0.85
_KINDS = ("LS", "TC", "AO")
_MEDIAN_SIZE, _UPPER_SIZE = ndtri([0.75, 0.875])


class Rules(NamedTuple):
    """What counts as a shock: its `critical` t statistic, and its `least` size as a share of y.

    `patience` is the number of steps that count as one sighting of a new level.
    """

    critical: float = CRITICAL
    least: float = 0.0
    patience: float = 1.0


class Event(NamedTuple):
    """A candidate: `length` additive outliers in a row, a level shift or a temporary change."""

    kind: str
    position: int
    length: int = 1

    @property
    def decay(self) -> float:
        """What is left of its last effect a step later."""
        return {"AO": 0.0, "LS": 1.0, "TC": _DECAY}[self.kind]

    def shapes(self, n: int) -> Matrix:
        """Its columns."""
        if self.kind == "AO":
            return np.eye(n, self.length, -self.position)
        column = np.zeros((n, 1))
        column[self.position :, 0] = self.decay ** np.arange(n - self.position)
        return column


class Whitening(NamedTuple):
    """The `matrix` that turns values into standardised innovations, and its inner products."""

    matrix: Matrix
    precision: Matrix

    @classmethod
    def of(cls, factors: Factors, arma: Vector, n: int) -> "Whitening":
        """For n values of the stand-in model, which without a season has a drift."""
        delta, ma = differencing(factors), polynomials(factors, arma)[1]
        rows = n - len(delta) + 1
        differences = np.zeros((rows, n), order="F")
        for lag in np.flatnonzero(delta).tolist():
            np.fill_diagonal(differences[:, len(delta) - 1 - lag :], delta[lag])
        # The differences are a moving average, so their covariance and its factor are banded.
        band = np.correlate(ma, ma, "full")[len(ma) - 1 :][:rows, None].repeat(rows, axis=1)
        factor = lapack.dpbtrf(band, lower=True)[0]
        matrix = lapack.dtbtrs(factor, differences, uplo="L", overwrite_b=True)[0]
        found = cls(matrix, matrix.T @ matrix)
        return found.without(np.arange(n)[:, None] / n) if len(factors) == 1 else found

    def without(self, shapes: Matrix) -> "Whitening":
        """The whitening of what a regression on the columns leaves."""
        basis = self.matrix @ shapes
        if basis.shape[1] == 1:
            basis /= max(math.sqrt((basis**2).sum()), 1e-8)
        else:
            basis, sizes, _ = np.linalg.svd(basis, full_matrices=False)
            basis = basis[:, sizes > 1e-8]
        shares = basis.T @ self.matrix
        # BLAS subtracts as it multiplies. numpy would be slow with so few columns.
        matrix = blas.dgemm(-1.0, basis, shares, 1.0, self.matrix)
        return Whitening(matrix, blas.dgemm(-1.0, shares.T, shares, 1.0, self.precision.T).T)


@functools.lru_cache(maxsize=64)
def _first_whitening(factors: Factors, ma: float, n: int) -> Whitening:
    return Whitening.of(factors, np.array([ma, _FIRST_SEASONAL_MA][: len(factors)]), n)


@functools.lru_cache(maxsize=256)
def _bars(n: int, freedom: int, critical: float) -> Matrix:
    """The gain that each event needs, laid out as `shock_gains` does.

    A late event has few rivals for the largest t statistic and much effect, so it needs less.
    """
    longest = max(min(_LONGEST_PATCH, freedom // 4), 1)
    spans = np.array([LATE_SHIFT] + [LATE_VALUE] * (1 + longest))[:, None]
    critical *= 1 + SMALL_SAMPLE / max(freedom, 1)
    bars = (critical * (1 - LATE_DISCOUNT * np.exp(np.arange(1 - n, 1) / spans))) ** 2
    bars[2:] += PATCH_PENALTY * np.arange(longest)[:, None]
    return bars


class Search:
    """Forward addition and backward deletion of shocks, under one whitening."""

    def __init__(self, z: Vector, whitening: Whitening, critical: float) -> None:
        self.missing, self.n, self.raw = np.isnan(z), len(z), whitening.matrix
        self.z, self.gaps = np.where(self.missing, 0.0, z), int(np.count_nonzero(self.missing))
        self.whitening = (
            whitening.without(np.eye(len(z))[:, self.missing]) if self.gaps else whitening
        )
        self.freedom = len(self.raw) - self.gaps - 1
        self.bars = _bars(self.n, self.freedom, critical)
        self.critical = critical
        self._estimates: dict[tuple[Event, ...], tuple[Vector, Matrix, Vector]] = {}

    def _best(self, whitening: Whitening, sigma: float, share: float) -> Event | None:
        """The event whose gain most exceeds a share of its critical value, if any does."""
        scores = whitening.precision @ self.z / sigma
        gains = shock_gains(whitening.precision, scores, _DECAY, len(self.bars) - 2)
        # Where kinds cannot be told apart, as at the last value, a wild value is taken.
        gains[:2] *= 1 - 1e-4
        surplus = gains - self.bars + (1 - share**2) * self.bars[2]
        if self.gaps:  # an event starts at an observed value, and a run holds no other
            blocked = np.cumsum(np.concatenate([[0], self.missing, np.zeros(len(surplus))]))
            for row in range(len(surplus)):
                surplus[row, blocked[max(row - 1, 1) :][: self.n] > blocked[: self.n]] = -np.inf
        row, at = divmod(int(surplus[:3].argmax()), self.n)
        longer, start = divmod(int(surplus[2:].argmax()), self.n)
        # A run must do clearly better, or one huge value would gather its calm neighbours.
        if longer and surplus[2 + longer, start] > max(
            surplus[row, at] + PATCH_MARGIN * gains[row, at], 0
        ):
            return Event("AO", start, longer + 1)
        return Event(_KINDS[row], at) if surplus[row, at] > 0 else None

    def forward(self, share: float, most: int = _MOST) -> list[Event]:
        """Add events while they pass this share of the critical value, against a robust sigma."""
        whitening, events = self.whitening, list[Event]()
        while len(events) < most and (used := sum(e.length for e in events)) < self.freedom / 4:
            whitening = whitening.without(events[-1].shapes(self.n)) if events else whitening
            sizes = np.sort(np.abs(whitening.matrix @ self.z))[used + self.gaps :]
            # The median says nothing when most errors are equal, so the upper quartile has a say.
            middle, upper = sizes[len(sizes) // 2], sizes[3 * len(sizes) // 4]
            sigma = max(middle / _MEDIAN_SIZE, upper / _UPPER_SIZE, 1e-6)
            if (event := self._best(whitening, sigma, share)) is None:
                break
            events.append(event)
        return events

    def estimate(self, events: list[Event]) -> tuple[Vector, Matrix, Vector]:
        """The events' sizes, the covariance of those, and the innovations that are left."""
        if (key := tuple(events)) not in self._estimates:
            self._estimates[key] = self._regress(events)
        return self._estimates[key]

    def _regress(self, events: list[Event]) -> tuple[Vector, Matrix, Vector]:
        shapes = np.hstack([np.zeros((self.n, 0)), *(event.shapes(self.n) for event in events)])
        columns, errors = self.whitening.matrix @ shapes, self.whitening.matrix @ self.z
        inverse = np.linalg.inv(columns.T @ columns + 1e-10 * np.eye(shapes.shape[1]))
        sizes = inverse @ (errors @ columns)
        errors = errors - columns @ sizes
        # From the mean absolute error, which lesser outliers inflate less than the mean square.
        variance = np.pi / 2 * np.abs(errors).sum() ** 2 / len(errors) / (self.freedom - len(sizes))
        return sizes, inverse * max(variance, 1e-12), errors

    def surplus(self, events: list[Event]) -> list[float]:
        """How far each event's squared t statistic, given the others, is above its bar."""
        sizes, covariance, _ = self.estimate(events)
        return [
            sizes[own] @ np.linalg.solve(covariance[own, own], sizes[own])
            - self.bars[_KINDS.index(event.kind) + event.length - 1, event.position]
            for event, own in zip(events, _slices(events), strict=True)
        ]

    def backward(self, events: list[Event]) -> list[Event]:
        """Drop the weakest event until all nearly pass, now against the sigma that they leave."""
        while events and min(surplus := self.surplus(events)) < -2 * DOUBTFUL:
            events = [event for i, event in enumerate(events) if i != np.argmin(surplus)]
        return events

    def cleaned(self, events: list[Event]) -> Vector:
        """The series without the events, and with its gaps filled."""
        sizes = self.estimate(events)[0]
        z = self.z - sum(
            (e.shapes(self.n) @ sizes[own] for e, own in zip(events, _slices(events), strict=True)),
            0.0,
        )
        if self.gaps:
            z[self.missing] -= np.linalg.lstsq(self.raw[:, self.missing], self.raw @ z, rcond=1e-8)[
                0
            ]
        return np.asarray(z)


def _slices(events: list[Event]) -> list[slice]:
    ends = itertools.accumulate(event.length for event in events)
    return [slice(end - event.length, end) for event, end in zip(events, ends, strict=True)]


class Finding(NamedTuple):
    """The shocks on one scale, and the penalised deviance of what they leave."""

    shocks: Shocks
    deviance: float


def _settle(z: Vector, factors: Factors, first: Search) -> tuple[Search, list[Event], float]:
    """Estimate the stand-in model without the shocks, and look again, until they agree.

    Also returns the share of an innovation that stays in the stand-in's level.
    """
    search, events, halves = first, first.forward(_SUSPECT), np.full(len(factors), -0.5)
    start = Optimum(factors, math.inf, halves, halves)
    for _ in range(2):
        problem = prepare(Spec(factors, len(factors) == 1), Data.of(search.cleaned(events)))
        arma = NestedFits(problem, 0.05, start).add((factors,)).optimum(0).arma
        search, before = (
            Search(z, Whitening.of(factors, np.clip(arma, -0.95, 0.8), len(z)), first.critical),
            events,
        )
        events = search.backward(search.forward(_SUSPECT))
        if not events or set(events) == set(before):
            break
    return search, events, min(1 + float(arma[0]), 1.0)


def _outcomes(
    event: Event, sizes: Vector, n: int, patience: float, natural: float
) -> tuple[tuple[float, float], ...]:
    """How a shock that reaches the end may go on. The longer it has held, the likelier it stays.

    `natural` is the chance that it is an ordinary move of the level, however sudden.
    """
    if event.kind == "TC" or (event.kind == "AO" and event.position + event.length < n):
        return ()
    alike = np.abs(sizes[::-1] - sizes[-1]) < 0.7 * abs(sizes[-1])
    steps = n - event.position if event.kind == "LS" else int(np.argmin(np.append(alike, False)))
    age = max(steps / patience, 1.0)
    doubt = (1 - natural) * (1 - FIRST_LASTS) * DOUBT_KEPT ** (age - 1)
    if doubt < 0.02:
        return () if event.kind == "LS" else ((1.0, 1.0),)
    stops = 0.92 if age < 2 else 0.4
    fading = (1 - stops) * doubt, _DECAY ** (1 / patience)
    return tuple(sorted([(stops * doubt, 0.0), fading, (1 - doubt, 1.0)], reverse=True))


def _on_scale(
    values: Vector,
    base: Vector,
    log: bool,
    factors: Factors,
    start: int,
    rules: Rules,
    needed: bool,
) -> Finding | None:
    """Look for shocks that multiply the values, or that add to them.

    Unless a finding is `needed`, a first look that shows nothing ends the search.
    """
    z = np.log(values / base) if log else values - base
    size = float(np.fmax.reduce(np.abs(z))) or 1.0
    for ma in _FIRST_MA:
        first = Search(z / size, _first_whitening(factors, ma, len(z)), rules.critical)
        if first.freedom < FEWEST - 2:
            return None
        if needed or first.forward(_WORTH_A_LOOK, 1):
            break
    else:
        return None
    search, events, persistence = _settle(z / size, factors, first)
    level = 1.0 if log else max(float(np.nanmedian(values[-2 * FEWEST :])), 1e-9 * size)
    if rules.least:
        sizes = size * np.abs(search.estimate(events)[0]) / level
        pairs = zip(events, _slices(events), strict=True)
        events = search.backward([event for event, own in pairs if sizes[own].max() > rules.least])
    if not events and not needed:
        return None
    sizes, covariance, errors = search.estimate(events)
    found = []
    for event, own, surplus in zip(events, _slices(events), search.surplus(events), strict=True):
        # A shock that only just passes may not be there, so only a share of it is taken out.
        effects = size * sizes[own] / (1 + math.exp(-min(surplus / DOUBTFUL, 50)))
        natural = persistence * math.exp(-((effects[-1] / level / NATURAL_JUMP) ** 2))
        found.append(
            Shock(
                event.kind,
                start + event.position,
                tuple(effects.tolist()),
                tuple((size * np.sqrt(covariance.diagonal()[own])).tolist()),
                event.decay,
                _outcomes(event, effects, len(z), rules.patience, natural),
            )
        )
    found.sort(key=lambda shock: shock.position)
    widening = min(math.sqrt(1 + (WINSOR**2 - 1) * len(events) / search.freedom), WIDEST)
    ones = np.ones(len(errors))
    deviance = float(student_deviances(np.array([[size * errors, ones]]), ones, 4.0)[0])
    deviance += CRITICAL**2 * len(events) + PATCH_PENALTY * len(sizes)
    deviance += 2 * len(errors) * float(np.nanmean(np.log(values))) if log else ADDING_HANDICAP
    return Finding(Shocks(tuple(found), log, start + len(z), widening), deviance)


def find_shocks(
    y: Vector, period: int, rules: Rules, expected: Vector | None = None
) -> Shocks | None:
    """The shocks in the latest `WINDOW` steps, or None.

    `expected` is what a regression explains of y.
    """
    seen = np.flatnonzero(~np.isnan(y))
    seen = seen[seen > seen[-1] - WINDOW]
    start, values = int(seen[0]), y[seen[0] : seen[-1] + 1]
    known = np.sort(y[seen])
    if len(seen) < FEWEST or known[0] == known[-1]:
        return None
    seasonal = 1 < period <= _LONGEST_SEASON and len(seen) >= period + FEWEST
    factors = (Factor(0, 1, 1), *[Factor(0, 1, 1, period)] * seasonal)
    base = np.full(len(values), (known[len(seen) // 2] + known[(len(seen) - 1) // 2]) / 2)
    if expected is not None:
        base = np.where(np.isnan(values), base, expected[start : start + len(values)])
    log = bool(known[0] > 0 and base.min() > 0)
    first = _on_scale(values, base, log, factors, start, rules, False)
    if first is None or not log:
        return first and first.shocks
    second = _on_scale(values, base, False, factors, start, rules, True)
    if second is None or second.deviance > first.deviance or not _stays_positive(second.shocks, y):
        return first.shocks
    return second.shocks if second.shocks.found else None


def _stays_positive(shocks: Shocks, y: Vector) -> bool:
    """Whether shocks that add to y could last without taking its lower values near zero."""
    if not shocks.found:
        return True
    cleaned = shocks.removed(Data.of(y)).y
    last = y[shocks.stop - 1] - cleaned[shocks.stop - 1]
    return bool(
        np.nanmin(cleaned) > 0 and last > -np.nanmin(cleaned[: shocks.stop][-2 * FEWEST :]) / 2
    )
