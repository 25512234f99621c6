"""Quick ARIMA fits and forecasts for one long series, by the conditional filter."""

from typing import NamedTuple

import numpy as np

from skarima_select.arrays import Mask, Matrix, Vector
from skarima_select.kernels.conditional import LeadErrors, conditional_innovations, usable_steps
from skarima_select.kernels.likelihood import evaluate
from skarima_select.model.estimate import Optimum, nearest_optima
from skarima_select.model.problem import KernelData
from skarima_select.model.spec import Factors, differencing, n_arma, polynomials, shape_of, split

# The first AR and MA coordinates that a search starts from, and its tolerance in log likelihood.
_AR_START, _MA_START, _TOLERANCE = 0.8, -0.4, 0.2


class ErrorModel(NamedTuple):
    """ARIMA orders with their coefficients."""

    factors: Factors
    arma: Vector

    def filter(self, values: Matrix, observed: Mask) -> tuple[Matrix, Mask]:
        """Return each column's innovations, and a mask of the steps that have one.

        The rows of `values` that are not observed are overwritten with their predictions.
        """
        delta = differencing(self.factors)
        usable = usable_steps(delta, observed)
        ar, ma = polynomials(self.factors, self.arma)
        return conditional_innovations(ar, ma, delta, values, observed, usable), usable

    def generate_errors(self, innovations: Matrix) -> Matrix:
        """Return the series that each column of innovations generates, from a zero start."""
        ar, ma = polynomials(self.factors, self.arma)
        whole = np.convolve(ar, differencing(self.factors))
        every = np.ones(len(innovations), dtype=bool)
        # The filter with AR and MA exchanged turns innovations back into the series.
        return conditional_innovations(ma, whole, np.ones(1), innovations, every, every)

    def psi(self, length: int) -> Vector:
        """Return the psi weights, the response to one innovation, at lags 0 to length - 1."""
        return self.generate_errors(np.eye(length, 1))[:, 0].copy()


def one_step_errors(series: Vector, factors: Factors, first: int) -> LeadErrors:
    """Return the least squares objective of one-step errors, from step `first` on.

    The step after a gap is left out, since its error is not a one-step error. Either restriction is
    dropped unless it keeps most of the steps.
    """
    observed, delta = ~np.isnan(series), differencing(factors)
    usable = usable_steps(delta, observed)
    targets = np.flatnonzero(usable)
    for wanted in np.arange(len(series)) >= first, np.roll(observed, 1):
        kept = targets[wanted[targets]]
        targets = kept if 2 * len(kept) > len(targets) else targets
    return LeadErrors(delta, usable, targets, 1)


def errors_of(series: Vector, objective: LeadErrors, model: ErrorModel) -> Vector:
    """Return the objective's error at each target."""
    count = len(objective.targets)
    found = evaluate(series[None], objective, 0, count, shape_of(model.factors), model.arma[None])
    return np.asarray(found[2][0])


def minimise(
    series: Vector, objective: LeadErrors, factors: Factors, start: Vector, tolerance: float
) -> Optimum:
    """Find the local minimum of the objective that is nearest the start."""
    rows = KernelData(series[None], objective, 0, len(objective.targets))
    return nearest_optima(rows, (factors,), start[None], tolerance)[0]


def fit_errors(series: Vector, factors: Factors) -> Optimum:
    """Fit an ARIMA model to a regression's residuals, roughly, by conditional least squares."""
    start = np.zeros(n_arma(factors))
    for f, (ar, ma) in zip(factors, split(factors, start), strict=True):
        ar[:1], ma[:1] = _AR_START, _MA_START * (f.period > 1 or f.d > 0)
    objective = one_step_errors(series, factors, sum((f.p + f.d) * f.period for f in factors))
    return minimise(series, objective, factors, start, _TOLERANCE)
