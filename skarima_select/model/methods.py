"""Fit a specification by whichever method it names."""

import functools

from skarima_select.arrays import Vector
from skarima_select.model.estimate import complete, estimate, prepare_to_fit, summit
from skarima_select.model.inference import costs
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.model.structural import structural_arma
from skarima_select.model.subset import minimise_free


def fit_model(spec: Spec, data: Data, hint: Vector | None = None) -> Fit:
    """Estimate a model. `hint` offers ARMA coefficients to start from."""
    if spec.structural:
        problem = prepare_to_fit(spec, data)
        return complete(problem, spec.factors, structural_arma(problem, spec.factors))
    if spec.fixed:
        problem = prepare_to_fit(spec, data)
        cost = functools.partial(costs, problem, spec.factors)
        guess = summit(problem, spec.factors, hint).arma
        arma = minimise_free(
            spec, (lambda at: (at**2).sum(axis=1)) if problem.exact else cost, guess
        )
        return complete(problem, spec.factors, arma)
    return estimate(spec, data, hint)
