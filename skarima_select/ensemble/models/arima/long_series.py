"""ARIMA members for a long series: one conditional fit for each differencing and transform."""

import itertools
import math

import numpy as np

from skarima_select.ensemble.models.arima import scoring
from skarima_select.ensemble.models.base import FamilyFit, to_weights
from skarima_select.ensemble.models.steadiness import overdifferencing_penalty
from skarima_select.ensemble.season_windows import within
from skarima_select.ensemble.settings import ARIMA
from skarima_select.ensemble.task import FitTask
from skarima_select.model.coordinates import start_for_orders
from skarima_select.model.estimate import fit_at
from skarima_select.model.problem import prepare
from skarima_select.model.recursion import ErrorModel, minimise, one_step_errors
from skarima_select.model.spec import Data, Fit
from skarima_select.selection.criteria import Evidence, bic
from skarima_select.selection.search.long_series import (
    fit_pilots,
    latest_rows,
    search_subsets,
    with_subset,
    with_usable_columns,
)
from skarima_select.selection.search.pilot import Pilot
from skarima_select.selection.space import Space
from skarima_select.selection.table import OK, tabulate


def _member(space: Space, data: Data, pilot: Pilot) -> Fit:
    """Return the pilot fit with a second AR term and the columns that BIC keeps, by exact GLS."""
    first, *seasons = pilot.optimum.factors
    factors = within(space, (first._replace(p=2), *seasons))
    objective = one_step_errors(pilot.residuals, factors, sum(f.p * f.period for f in factors))
    start = start_for_orders(pilot.optimum.x, pilot.optimum.factors, factors)
    found, spec = minimise(pilot.residuals, objective, factors, start, 0.05), pilot.base
    if spec.columns:
        spec = with_usable_columns(space, spec, data)
        anchor = Evidence(0.0, len(objective.targets), len(start), spec.n_regression, 0.0)
        subsets = search_subsets(space, spec, latest_rows(data), found, anchor, bic)
        spec = with_subset(spec, subsets.masks[0])
    return fit_at(prepare(spec, data), factors, found.arma)


def fit_long_series(task: FitTask) -> FamilyFit:
    """Score a pilot fit for each differencing and transform, and make members of the best."""
    space, data = task.space, task.data
    pilots, common, errors, remarks = fit_pilots(space, data)
    scorer, ones = scoring.MemberScorer(data, common, space.periods), np.ones(len(common))
    temperature = scoring.temperature_for(space.periods, len(common))
    specs = [pilot.base._replace(factors=pilot.optimum.factors) for pilot in pilots]
    penalties = np.array(
        [scoring.differencing_penalty(s, False) + scoring.order_penalty(s.factors) for s in specs]
    )
    pairs = [(pilot, pilot.size * one) for pilot, one in zip(pilots, errors, strict=True)]
    stationary = {pair[0].base.box_cox: pair for pair in pairs if not pair[0].base.unit_roots}
    for i, (pilot, own) in enumerate(pairs):
        if pilot.base.unit_roots and (other := stationary.get(pilot.base.box_cox)):
            model = ErrorModel(other[0].optimum.factors, other[0].optimum.arma)
            penalties[i] += 2 * temperature * overdifferencing_penalty(own, other[1], model)
    scores = penalties + [
        scorer.score(one, ones, pilot.size, spec, pilot.optimum.arma)
        for one, pilot, spec in zip(errors, pilots, specs, strict=True)
    ]
    order = np.argsort(scores, kind="stable")
    weights = to_weights(-scores[order[: ARIMA.max_long_series_members]] / (2 * temperature))
    wanted = order[: np.count_nonzero(weights)].tolist()
    found = space.budget.map(lambda i: _member(space, data, pilots[i]), wanted, at_least=1)
    fits = [fit for fit in itertools.takewhile(bool, found) if fit is not None]
    weights, rest = weights[: len(fits)] / weights[: len(fits)].sum(), order[len(fits) :].tolist()
    log_priors = (-penalties[order] / (2 * temperature)).tolist()
    unfitted = [Evidence(math.nan, 1, specs[i].n_arma, specs[i].n_regression) for i in rest]
    listed = [fit.spec for fit in fits] + [specs[i] for i in rest]
    evidence = [*map(Evidence.of, fits), *unfitted]
    table = tabulate(listed, evidence, [OK] * len(listed), data.X.shape[1])
    usable = with_usable_columns(space, pilots[order[0]].base, data).columns
    fitted = scoring.as_family_fit(fits, weights, log_priors, temperature, task, scorer.years)
    return fitted._replace(
        table=table._replace(extras={"score": scores[order]}),
        remarks=remarks,
        set_aside=[column for column in space.columns if column not in usable],
    )
