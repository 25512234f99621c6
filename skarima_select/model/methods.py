"""Fit a specification by whichever method it names. Every method gives a `Fit`."""

import functools
from collections.abc import Callable

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.conditional import conditional_costs, conditional_fit
from skarima_select.model.estimate import (
    costs,
    fit_at,
    multistart_optimum,
    prepare_to_fit,
    residuals_only,
)
from skarima_select.model.fixed import minimise_free, restore_fixed, without_fixed
from skarima_select.model.forecast import extend
from skarima_select.model.multistep import multistep_fit
from skarima_select.model.problem import Problem
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.model.structural import structural_arma
from skarima_select.model.transfer import fit_transfer

METHODS = ("ml", "css", "uls", "fgls", "multistep")


def objective(problem: Problem, spec: Spec) -> Callable[[Matrix], Vector]:
    """Return the function that the spec's method minimises, which takes rows of coefficients."""
    if spec.method == "css":
        return functools.partial(conditional_costs, problem, spec.factors)
    return functools.partial(costs, problem, spec.factors, determinant=spec.method != "uls")


def _arma(problem: Problem, spec: Spec, hint: Vector | None) -> Vector:
    if spec.structural:
        return structural_arma(problem, spec.factors)
    best = multistart_optimum(problem, spec.factors, hint).arma
    if problem.exact:
        return minimise_free(spec, lambda at: (at**2).sum(axis=1), best)
    if spec.fixed or spec.method == "uls":
        return minimise_free(spec, objective(problem, spec), best)
    return best


def fit_model(spec: Spec, data: Data, hint: Vector | None = None) -> Fit:
    """Estimate a model. `hint` offers ARMA coefficients to start from."""
    if spec.fixed_beta:
        return extend(restore_fixed(fit_model(*without_fixed(spec, data), hint), spec), data)
    if spec.filters:
        return fit_transfer(spec, data)
    problem = prepare_to_fit(spec, data)
    if spec.method == "css" and not problem.exact:
        return extend(conditional_fit(problem, spec, data), data)
    arma = _arma(residuals_only(problem) if spec.method == "fgls" else problem, spec, hint)
    fit = fit_at(problem, spec.factors, arma)
    if spec.method == "multistep" and not problem.exact:
        return extend(multistep_fit(fit, data), data)
    return fit
