"""Fit a specification by whichever method it names."""

from skarima_select.arrays import Vector
from skarima_select.model.estimate import complete, estimate, prepare_to_fit
from skarima_select.model.spec import Data, Fit, Spec
from skarima_select.model.structural import structural_arma


def fit_model(spec: Spec, data: Data, hint: Vector | None = None) -> Fit:
    """Estimate a model. `hint` offers ARMA coefficients to start from."""
    if spec.structural:
        problem = prepare_to_fit(spec, data)
        return complete(problem, spec.factors, structural_arma(problem, spec.factors))
    return estimate(spec, data, hint)
