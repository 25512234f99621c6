"""Estimate the effect of an intervention at a known time, as Box and Tiao (1975) do.

Normal intervals for such an effect are too short, since its standard error rests on ARMA estimates
that are themselves uncertain. So critical values come from a parametric bootstrap of its t ratio.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import stdtr, stdtrit

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import InputError
from skarima_select.model.inference import Covariance, covariance_root, lengths, regression_root
from skarima_select.model.methods import fit_model
from skarima_select.model.problem import design, observed_span
from skarima_select.model.spec import Data, Fit, Spec, differencing, polynomials
from skarima_select.model.theory import draw_arma, series_ratio
from skarima_select.regressors.terms import Outlier

KINDS = {"step": "LS", "pulse": "AO", "ramp": "RP", "decay": "TC"}
"""The outlier column that each kind of intervention is."""
_DECAYS = 0.0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 1.0
_GAUSS_NEWTON_STEPS, _LONGEST_STEP, _CLOSE = 8, 0.2, 0.002


Measure = Callable[[Matrix], Matrix]
"""Some linear functions of an effect over time. It maps columns of shapes to a row for each."""


class Estimate(NamedTuple):
    """An intervention's shape and `size`, and a square root of its coefficients' covariance.

    If the decay was estimated, `root` has a second row. That belongs to the shape's derivative by
    the decay, whose coefficient is zero but carries the decay's uncertainty.
    """

    outlier: Outlier
    size: float
    root: Matrix

    def shapes(self, length: int) -> Matrix:
        """Return a column for each coefficient, at positions from 0 on."""
        return _shapes(self.outlier, length, len(self.root) > 1)

    @property
    def coefficients(self) -> Vector:
        """The size, and a zero for any derivative."""
        return self.size * np.eye(len(self.root))[0]


class FittedIntervention(NamedTuple):
    """A fit whose last column of X is the intervention. `draws` come from simulated series."""

    fit: Fit
    data: Data
    estimate: Estimate
    draws: list[Estimate]

    def first_effect(self, shapes: Matrix) -> Matrix:
        """Measure the effect at the intervention's own time, which is its size."""
        return shapes[self.estimate.outlier.position][None]

    def _ratios(self, measure: Measure) -> Matrix:
        """Return the absolute t ratios of the measure's errors, with a row for each draw."""
        at = functools.lru_cache(1)(lambda o: measure(self.estimate._replace(outlier=o).shapes(n)))
        n, ratios = len(self.data.y), []
        truth = at(self.estimate.outlier)[:, 0] * self.estimate.size
        for outlier, size, root in self.draws:
            errors = np.maximum(lengths(at(outlier) @ root), 1e-100 * abs(size) + 1e-300)
            ratios.append(np.abs(at(outlier)[:, 0] * size - truth) / errors)
        return np.array(ratios)

    @property
    def _spare(self) -> int:
        return max(self.fit.nobs - self.fit.n_parameters + 1, 1)

    def pvalue(self) -> float:
        """Return the two-sided p-value of the effect's size."""
        ratio = abs(self.estimate.size) / lengths(self.estimate.root)[0]
        if not self.draws:
            return float(2 * stdtr(self._spare, -ratio))
        return float(((self._ratios(self.first_effect) >= ratio).sum() + 1) / (len(self.draws) + 1))

    def extremes(self, measure: Measure, coverage: float) -> tuple[Matrix, Matrix]:
        """Return the coefficients at the two ends of each of the measure's intervals, one a row."""
        root, critical = self.estimate.root, stdtrit(self._spare, (1 + coverage) / 2)
        if self.draws:
            critical = np.nanquantile(self._ratios(measure), coverage, axis=0, method="weibull")
        spread = measure(self.estimate.shapes(len(self.data.y))) @ root
        moves = (spread / np.maximum(lengths(spread), 1e-300)[:, None]).T * critical
        values = self.estimate.coefficients
        return values - (root @ moves).T, values + (root @ moves).T


def _shapes(outlier: Outlier, length: int, derivative: bool) -> Matrix:
    """Return the outlier's column, measured from its earlier value, and perhaps its derivative."""
    values = outlier.at(np.arange(-1, length))
    since = np.maximum(np.arange(length) - outlier.position, 0)
    return np.column_stack([values[1:] - values[0], since * values[:-1]][: 1 + derivative])


class _Refit(NamedTuple):
    """A model without the intervention, and the ARMA coefficients to start its refits from."""

    spec: Spec
    data: Data
    hint: Vector
    covariance: Covariance

    def with_shape(self, outlier: Outlier, derivative: bool = False) -> tuple[Fit, Data]:
        spec, X = self.spec, self.data.X
        data = self.data._replace(X=np.hstack([X, _shapes(outlier, len(X), derivative)]))
        columns = *spec.columns, *range(X.shape[1], data.X.shape[1])
        return fit_model(spec._replace(columns=columns), data, self.hint), data

    def rows(self, fit: Fit) -> list[int]:
        """Return the places in beta of those added columns that could be estimated."""
        columns = enumerate(fit.spec.columns, int(fit.spec.constant))
        return [row for row, column in columns if column >= self.data.X.shape[1]]

    def root(self, fit: Fit, data: Data) -> Matrix:
        if self.covariance.kind == "observed":
            return regression_root(fit, data)[self.rows(fit)]
        return covariance_root(fit, data, self.covariance)[len(fit.arma) :][self.rows(fit)]

    def best_decay(self, outlier: Outlier) -> Outlier:
        """Return the outlier at the rate from 0 to 1 with the highest profile likelihood."""

        def cost(decay: float) -> float:
            return -self.with_shape(replace(outlier, decay=decay))[0].loglik

        best = int(np.argmin([cost(rate) for rate in _DECAYS]))
        bounds = _DECAYS[max(best - 1, 0)], _DECAYS[min(best + 1, len(_DECAYS) - 1)]
        return replace(outlier, decay=float(minimize_scalar(cost, bounds=bounds).x))

    def near(self, known: Estimate) -> Estimate:
        """Estimate the intervention again. A decay moves from the known one by Gauss-Newton."""
        outlier, free = known.outlier, len(known.root) > 1
        for left in reversed(range(_GAUSS_NEWTON_STEPS)):
            fit, data = self.with_shape(outlier, free)
            size, *slope = fit.beta[self.rows(fit)].tolist()
            step = np.clip(sum(slope) / size, -_LONGEST_STEP, _LONGEST_STEP)
            decay = min(max(outlier.decay + step, 0.0), 1.0)
            if abs(decay - outlier.decay) < _CLOSE or not left:
                break
            outlier = replace(outlier, decay=decay)
        return Estimate(outlier, size, self.root(fit, data))


def _simulated(fit: Fit, data: Data, count: int, rng: np.random.Generator) -> Iterator[Vector]:
    """Yield series drawn from a fit, on its own scale and with the gaps of the data."""
    spec, (start, stop, _) = fit.spec, observed_span(data.y)
    regression = fit.beta @ design(spec, data, start, stop)[:-1]
    for _ in range(count):
        noise = draw_arma(*polynomials(spec.factors, fit.arma), (1, stop - start), rng)[0]
        errors, y = series_ratio(noise, differencing(spec.factors), len(noise)), 0 * data.y
        y[start:stop] += regression + fit.sigma * errors
        yield y


def fit_intervention(
    base: Fit,
    data: Data,
    outlier: Outlier,
    *,
    estimate_decay: bool,
    covariance: Covariance,
    n_boot: int,
    rng: np.random.Generator,
) -> FittedIntervention | None:
    """Refit a model with the intervention. Returns None if its regressors already explain it.

    Any outlier that was found within a step of it is taken to be the intervention.
    """
    found = (term for term in base.spec.terms if isinstance(term, Outlier))
    near = {one for one in found if abs(one.position - outlier.position) <= 1}
    terms = tuple(term for term in base.spec.terms if term not in near)
    refit = _Refit(base.spec._replace(terms=terms), data, base.arma, covariance)
    outlier = refit.best_decay(outlier) if estimate_decay else outlier
    fit, wider = refit.with_shape(outlier)
    if not (rows := refit.rows(fit)):
        return None
    root = (
        refit.root(*refit.with_shape(outlier, True)) if estimate_decay else refit.root(fit, wider)
    )
    if len(root) < 1 + estimate_decay:
        raise InputError("time is too near y's end to estimate a decay. Give decay, such as 0.7.")
    estimate, draws = Estimate(outlier, float(fit.beta[rows[0]]), root), []
    refit = refit._replace(spec=refit.spec._replace(box_cox=None), hint=fit.arma)
    for y in _simulated(fit, wider, n_boot, rng):
        with contextlib.suppress(InputError):  # CSS refuses an estimate that is not stationary
            draws.append(refit._replace(data=data._replace(y=y)).near(estimate))
    return FittedIntervention(fit, wider, estimate, [d for d in draws if len(d.root) == len(root)])
