"""A model's specification, the data that it is fitted to, and its estimates."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.kernels.linear import expand
from skarima_select.regressors.terms import Calendar, Term


class Factor(NamedTuple):
    """The AR, differencing and MA orders at one period."""

    p: int = 0
    d: int = 0
    q: int = 0
    period: int = 1


_ONE = np.ones(1)
Factors = tuple[Factor, ...]


CONSTANT = SHARED = -1


class Filter(NamedTuple):
    """A column of X that enters divided by a polynomial in B. Before the sample it is `rest`.

    Columns with the same `owner` share a denominator. The owner `SHARED` uses the AR polynomial.
    """

    column: int
    owner: int
    denominator: tuple[float, ...]
    rest: float = 0.0


@functools.lru_cache(maxsize=4096)
def _sizes(factors: Factors) -> tuple[int, int, int]:
    """Count the ARMA coefficients, the unit roots, and the observations lost to differencing."""
    parts = [(f.p + f.q, f.d, f.d * f.period) for f in factors]
    return sum(p[0] for p in parts), sum(p[1] for p in parts), sum(p[2] for p in parts)


def n_arma(factors: Factors) -> int:
    """Return the number of ARMA coefficients."""
    return _sizes(factors)[0]


class Spec(NamedTuple):
    """A model without its estimates.

    The first factor has period 1. The regression holds, in this order, the constant,
    the `columns` of X and the `terms`.
    """

    factors: Factors = (Factor(),)
    constant: bool = False
    box_cox: float | None = None
    columns: tuple[int, ...] = ()
    terms: tuple[Term, ...] = ()
    structural: bool = False
    """Whether the MA part is restricted to what a structural model's variances can give."""
    fixed: tuple[tuple[int, float], ...] = ()
    """ARMA coefficients that are not estimated, as (index, value)."""
    fixed_beta: tuple[tuple[int, float], ...] = ()
    """Regression coefficients that are not estimated, as (column or `CONSTANT`, value)."""
    method: str = "ml"
    filters: tuple[Filter, ...] = ()
    variant: str = ""
    """Words for an ensemble member's name that say how it differs from the ordinary model."""
    title: str = ""
    """The whole name of a member that is no ARIMA model, with {} for each of its columns."""
    horizon: int = 1
    """The lead whose squared errors the "multistep" method minimises."""

    @property
    def n_arma(self) -> int:
        """Number of ARMA coefficients."""
        return _sizes(self.factors)[0]

    @property
    def n_estimated(self) -> int:
        """Number of free ARMA parameters. In a structural model they are the variance ratios."""
        if self.structural:
            return self.unit_roots + len(self.factors) - 1
        return self.n_arma - len(self.fixed)

    @property
    def n_regression(self) -> int:
        """Number of regression coefficients, the constant included."""
        return self.constant + len(self.columns) + len(self.terms)

    @property
    def unit_roots(self) -> int:
        """Number of differences taken: d + D."""
        return _sizes(self.factors)[1]

    @property
    def lost(self) -> int:
        """Observations used up by differencing: d + sD."""
        return _sizes(self.factors)[2]

    def with_factors(self, factors: Factors) -> "Spec":
        """Return the spec with other orders. It avoids `_replace`, which is slow in a search."""
        return tuple.__new__(Spec, (factors, *self[1:]))

    def without_arma(self) -> "Spec":
        """Return the same regression and differencing with white noise errors."""
        return self._replace(factors=tuple(Factor(0, f.d, 0, f.period) for f in self.factors))


class ExogDraws(NamedTuple):
    """Random draws of the error in some `columns` of X at some future `positions`."""

    positions: Integers
    columns: tuple[int, ...]
    errors: Matrix
    """Indexed by draw, position and column."""


class Data(NamedTuple):
    """A series on a regular grid, NaN where unobserved, and a row of X per position.

    X may run past the end of y; those rows serve forecasts. It may be NaN where y is.
    """

    y: Vector
    X: Matrix
    calendar: Calendar | None = None
    exog_draws: ExogDraws | None = None

    @classmethod
    def of(cls, y: Vector, X: Matrix | None = None) -> "Data":
        """Wrap arrays, where X may be absent."""
        return cls(y, np.empty((len(y), 0)) if X is None else X)

    def complete_columns(self) -> tuple[int, ...]:
        """Return the columns of X that have a value wherever y has."""
        rows = self.X[: len(self.y)][~np.isnan(self.y)]
        return tuple(np.flatnonzero(~np.isnan(rows).any(axis=0)).tolist())

    def window(self, start: int, stop: int) -> "Data":
        """Keep only y[start:stop]. Positions, and so X and the terms, are unchanged."""
        y = self.y[:stop]
        if start > 0:
            y = y.copy()
            y[:start] = np.nan
        return Data(y, self.X, self.calendar, self.exog_draws)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model with its estimates. It holds no data.

    `beta` and `sigma` are on the scale of `transform.forward(y, spec.box_cox, pivot)`.
    `loglik` is that of y as given, over the `nobs` observations that differencing leaves.
    """

    spec: Spec
    arma: Vector
    beta: Vector
    sigma: float
    pivot: float
    loglik: float
    nobs: int
    n_parameters: int


@functools.lru_cache(maxsize=4096)
def shape_of(factors: Factors) -> Integers:
    """Return the factors as the kernels take them: a row (p, q, period) for each."""
    return np.array([(f.p, f.q, f.period) for f in factors], dtype=np.int64)


@functools.lru_cache(maxsize=4096)
def shapes_of(orders: tuple[Factors, ...]) -> Integers:
    """Stack the `shape_of` each of several nested models."""
    return np.array([shape_of(factors) for factors in orders])


@functools.lru_cache(maxsize=4096)
def differencing(factors: Factors) -> Vector:
    """Return the differencing polynomial."""
    delta = np.ones(1)
    for factor in factors:
        for _ in range(factor.d):
            delta = np.convolve(delta, lag_polynomial(np.array([-1.0]), factor.period))
    return delta


def split(factors: Factors, arma: Vector) -> list[tuple[Vector, Vector]]:
    """Split a coefficient vector into the AR and the MA coefficients of each factor."""
    parts, at = [], 0
    for f in factors:
        parts.append((arma[at : at + f.p], arma[at + f.p : at + f.p + f.q]))
        at += f.p + f.q
    return parts


def polynomials(factors: Factors, arma: Vector) -> tuple[Vector, Vector]:
    """Return the multiplied-out AR and MA polynomials, each with its leading 1."""
    return expand(shape_of(factors), arma, _ONE)[:2]


def lag_polynomial(coefficients: Vector, period: int = 1) -> Vector:
    """Return the polynomial 1 + c_1 B^period + c_2 B^(2 period) + ..."""
    polynomial = np.zeros(len(coefficients) * period + 1)
    polynomial[0] = 1.0
    polynomial[period::period] = coefficients
    return polynomial
