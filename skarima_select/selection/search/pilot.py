"""The pilot fit: a quick first estimate by feasible GLS, which also chooses the Fourier terms.

The regressors pass through the conditional filter twice, and never through the optimiser.
"""

import itertools
from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Integers, Matrix, Vector
from skarima_select.model import boxcox
from skarima_select.model.estimate import Optimum
from skarima_select.model.problem import design, observed_span
from skarima_select.model.recursion import ErrorModel, fit_errors
from skarima_select.model.spec import Data, Factor, Factors, Spec
from skarima_select.regressors.terms import Term, Wave, waves
from skarima_select.selection.criteria import Evidence, aicc

MOST_HARMONICS = 12
# This keeps a column that differencing removes, or that repeats another, from upsetting the rest.
_RIDGE = 1e-11
_FIRST_AR, _FIRST_HARMONICS = 0.7, 2


class ScaledColumns:
    """A model's regressors and then y as columns, with X and y scaled by their spread."""

    def __init__(self, base: Spec, data: Data) -> None:
        self.start, stop, _ = observed_span(data.y)
        y = data.y[self.start : stop]
        rows, self.observed = design(base, data, self.start, stop), ~np.isnan(y)
        rows[-1] = boxcox.forward(y, base.box_cox, boxcox.pivot_for(base, y[0]))
        measured = [*range(base.constant, base.constant + len(base.columns)), len(rows) - 1]
        values = rows[measured][:, self.observed]
        middle = values.mean(axis=1, keepdims=True) * bool(base.constant or base.lost)
        sizes = np.abs(values - middle).max(axis=1, keepdims=True, initial=1e-300)
        rows[measured] = np.nan_to_num((rows[measured] - middle) / sizes)
        self.size, self.values = float(sizes[-1, 0]), rows.T.copy()

    def products(self, model: ErrorModel) -> tuple[Matrix, int]:
        """Return the inner products of the filtered columns, and the number of rows used."""
        white, used = model.filter(self.values, self.observed)
        # The first steps have no past to be predicted from, so they count for little.
        warming = min(sum(f.p * f.period for f in model.factors[:1]), len(white) // 4)
        white[:warming] *= 0.3
        products = white.T @ white
        ridge = _RIDGE * (products.diagonal() + 1e-3 * products.diagonal().max() + 1e-200)
        return products + np.diag(ridge), int(used.sum())

    def residuals(self, products: Matrix, chosen: Integers) -> Vector:
        """Return the residuals of y on the chosen columns, with NaN where y is missing."""
        beta = np.zeros(len(products))
        beta[chosen] = -np.linalg.solve(products[chosen[:, None], chosen], products[chosen, -1])
        beta[-1] = 1.0
        return np.where(self.observed, self.values @ beta, np.nan)


class Pilot(NamedTuple):
    """A base model with its Fourier terms, and a small ARMA fit to its regression residuals.

    The residuals run from position `start`, in units of `size`.
    """

    base: Spec
    optimum: Optimum
    residuals: Vector
    start: int
    size: float

    @property
    def errors(self) -> ErrorModel:
        """The small ARMA model of the residuals."""
        return ErrorModel(self.optimum.factors, self.optimum.arma)


def _offered(base: Spec, periods: tuple[float, ...], have: int, most: int) -> list[Wave]:
    """Return the harmonics to choose among, without those that a shorter season already has.

    A period that is a multiple of a shorter one, as the week is of the day, may have up to `most`.
    """
    room = (have - base.lost - base.n_regression) // (8 * max(len(periods), 1))
    shorter = [*periods, *(f.period for f in base.factors[1:] if f.d)]
    found: list[Wave] = []
    for period in periods:
        ratios = [period / other for other in shorter if other < period and period % other == 0]
        top = min(most if ratios else MOST_HARMONICS, room)
        found += [w for w in waves(period, top) if all(w.harmonic % ratio for ratio in ratios)]
    return found


def _best_harmonics(
    products: Matrix, count: int, terms: tuple[Term, ...], on: np.ndarray, period: float
) -> None:
    """Switch on a period's harmonics up to the one with the best AICc, given the other columns."""
    first = len(on) - len(terms)
    own = [first + i for i, t in enumerate(terms) if isinstance(t, Wave) and t.period == period]
    on[own] = False
    order = np.array([*np.flatnonzero(on), *own, len(on)])
    # One Cholesky factor, with y last, holds the sum of squares of every nested regression.
    last = np.linalg.cholesky(products[order[:, None], order])[-1]
    squares = np.cumsum(last[::-1] ** 2)[::-1][on.sum() :]
    harmonics = [getattr(terms[i - first], "harmonic", 0) for i in own]
    ends = np.flatnonzero(np.diff([0, *harmonics, 0]))
    evidence = Evidence(-count / 2 * np.log(squares[ends]), count, 2, on.sum() + ends)
    on[own[: ends[np.argmin(aicc(evidence))] if own else 0]] = True


def small_orders(base: Spec) -> Factors:
    """Return orders with q = 1 at each period, and p = 1 except at a differenced season."""
    return tuple(f._replace(p=int(f.period == 1 or not f.d), q=1) for f in base.factors)


def fit_pilot(
    base: Spec, data: Data, periods: tuple[float, ...] = (), most: int = MOST_HARMONICS
) -> Pilot:
    """Fit `base` with small ARMA errors, and as many harmonics of each period as AICc chooses."""
    offered = _offered(base, periods, int(np.isfinite(data.y).sum()), most)
    base = base._replace(terms=(*offered, *base.terms))
    columns, first = ScaledColumns(base, data), base.n_regression - len(base.terms)
    on = np.ones(base.n_regression, dtype=bool)
    on[first : first + len(offered)] = [wave.harmonic <= _FIRST_HARMONICS for wave in offered]
    d = base.factors[0].d
    model = ErrorModel((Factor(1, d, 0), *base.factors[1:]), np.array([_FIRST_AR * (not d)]))
    for _ in range(2):
        products, count = columns.products(model)
        for period in periods:
            _best_harmonics(products, count, base.terms, on, period)
        residuals = columns.residuals(products, np.flatnonzero(on))
        optimum = fit_errors(residuals, small_orders(base))
        model = ErrorModel(optimum.factors, optimum.arma)
    base = base._replace(terms=tuple(itertools.compress(base.terms, on[first:])))
    return Pilot(base, optimum, residuals, columns.start, columns.size)
