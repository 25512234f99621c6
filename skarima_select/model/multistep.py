"""ARMA estimates that minimise the squared errors at one lead.

This is Remark 2 of Findley: the regression keeps its maximum likelihood estimates, and only the
model of its residuals is fitted to the lead. The errors are those of the truncated predictor.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from skarima_select.arrays import Matrix, Vector
from skarima_select.exceptions import TooShortError
from skarima_select.kernels.conditional import LeadErrors, usable_steps
from skarima_select.model import boxcox
from skarima_select.model.fixed import fill_in, free_arma, minimise_free
from skarima_select.model.problem import design, observed_span
from skarima_select.model.recursion import ErrorModel, errors_of
from skarima_select.model.spec import Data, Fit, Spec, differencing

_STEP = 1e-5


def rows_before_targets(spec: Spec) -> int:
    """Count the rows that differencing, the AR lags and the lead use up before the first error."""
    return spec.lost + sum(f.p * f.period for f in spec.factors) + spec.horizon - 1


def _lead_errors(fit: Fit, data: Data) -> Callable[[Vector], Vector]:
    """Return a function from ARMA coefficients to the errors at the fit's horizon, over sigma."""
    spec, (start, stop, _) = fit.spec, observed_span(data.y)
    series = boxcox.forward(data.y[start:stop], spec.box_cox, fit.pivot)
    series = (series - fit.beta @ design(spec, data, start, stop)[:-1]) / fit.sigma
    delta = differencing(spec.factors)
    usable = usable_steps(delta, ~np.isnan(series))
    targets = np.flatnonzero(usable)
    targets = targets[targets >= rows_before_targets(spec)]
    if len(targets) <= spec.n_estimated:
        raise TooShortError(
            f"horizon is {spec.horizon}, which leaves {len(targets)} errors in y to estimate "
            f"{spec.n_estimated} coefficients by. Lower horizon, or give a longer y."
        )
    objective = LeadErrors(delta, usable, targets, spec.horizon)
    return lambda arma: errors_of(series, objective, ErrorModel(spec.factors, arma))


def multistep_fit(fit: Fit, data: Data) -> Fit:
    """Re-estimate a maximum likelihood fit's ARMA part to minimise the errors at its horizon.

    Sigma is set so that the forecast variance at that lead equals their mean square.
    """
    errors = _lead_errors(fit, data)

    def cost(points: Matrix) -> Vector:
        with np.errstate(all="ignore"):
            return np.log([np.mean(errors(arma) ** 2) for arma in points])

    arma = minimise_free(fit.spec, cost, fit.arma)
    psi = ErrorModel(fit.spec.factors, arma).psi(fit.spec.horizon)
    ratio = float(np.mean(errors(arma) ** 2) / (psi @ psi))
    return replace(fit, arma=arma, sigma=fit.sigma * ratio**0.5)


def multistep_influence(fit: Fit, data: Data) -> Matrix:
    """Return what each error adds to each free ARMA estimate, for a sandwich covariance.

    A coefficient that does not move the forecasts at this lead gets NaN.
    """
    errors, free = _lead_errors(fit, data), free_arma(fit.spec)
    steps = _STEP * np.eye(len(free))
    above, below = (fill_in(fit.spec, fit.arma[free] + sign * steps) for sign in (1, -1))
    changes = [errors(a) - errors(b) for a, b in zip(above, below, strict=True)]
    slopes = np.array(changes) / (2 * _STEP)
    moving = np.abs(slopes).max(axis=1) > 1e-6
    found = np.full(slopes.shape, np.nan)
    found[moving] = np.linalg.pinv(slopes[moving].T) * errors(fit.arma)
    return found
