"""The plain members for a long series: one for each frame, from its conditional fit."""

import itertools
import math

import numpy as np

from skarima_select.model.coordinates import carry
from skarima_select.model.estimate import complete
from skarima_select.model.problem import prepare
from skarima_select.model.recursion import minimise, one_step_errors
from skarima_select.model.spec import Data, Fit
from skarima_select.selection.criteria import Evidence, bic
from skarima_select.selection.ensemble import weighting
from skarima_select.selection.ensemble.cycles import within
from skarima_select.selection.search.long_series import (
    fit_pilots,
    latest,
    search_subsets,
    usable_frame,
    with_subset,
)
from skarima_select.selection.search.pilot import Pilot
from skarima_select.selection.space import Space
from skarima_select.selection.table import NEGLIGIBLE, OK, Choice, tabulate

# Each costs an exact pass over the data, to fit and again to forecast.
_MOST_MEMBERS = 6


def _member(space: Space, data: Data, pilot: Pilot) -> Fit:
    """The pilot with a second AR term and the columns that BIC keeps, by exact GLS."""
    first, *seasons = pilot.optimum.factors
    factors = within(space, (first._replace(p=2), *seasons))
    objective = one_step_errors(pilot.residuals, factors, sum(f.p * f.period for f in factors))
    start = carry(pilot.optimum.x, pilot.optimum.factors, factors)
    found, frame = minimise(pilot.residuals, objective, factors, start, 0.05), pilot.frame
    if frame.columns:
        frame = usable_frame(space, frame, data)
        anchor = Evidence(0.0, len(objective.targets), len(start), frame.n_regression, 0.0)
        frame = with_subset(
            frame, search_subsets(space, frame, latest(data), found, anchor, bic).masks[0]
        )
    return complete(prepare(frame, data), factors, found.arma)


def average_long(space: Space, data: Data) -> Choice:
    """Weigh the frames by their one-step errors, as `average` does."""
    pilots, common, errors, remarks = fit_pilots(space, data)
    scorer, ones = weighting.OneStepScorer(data, common), np.ones(len(common))
    temperature = weighting.temperature_for(space.periods, len(common))
    specs = [pilot.frame._replace(factors=pilot.optimum.factors) for pilot in pilots]
    handicaps = np.array(
        [
            weighting.frame_handicap(s, False, s.box_cox != space.transforms[0])
            + weighting.order_handicap(s.factors)
            for s in specs
        ]
    )
    scores = handicaps + [
        scorer.score(one, ones, pilot.size, spec)
        for one, pilot, spec in zip(errors, pilots, specs, strict=True)
    ]
    order = np.argsort(scores, kind="stable")
    weights = weighting.to_weights(-scores[order[:_MOST_MEMBERS]] / (2 * temperature))
    wanted = order[: np.count_nonzero(weights)].tolist()
    found = space.budget.map(lambda i: _member(space, data, pilots[i]), wanted, at_least=1)
    fits = [fit for fit in itertools.takewhile(bool, found) if fit is not None]
    weights, rest = weights[: len(fits)] / weights[: len(fits)].sum(), order[len(fits) :].tolist()
    mixture = weighting.mix(fits, weights, (-handicaps[order] / (2 * temperature)).tolist(), data.y)
    table = tabulate(
        [fit.spec for fit in fits] + [specs[i] for i in rest],
        [
            *map(Evidence.of, fits),
            *(Evidence(math.nan, 1, specs[i].n_arma, specs[i].n_regression) for i in rest),
        ],
        [OK] * len(fits) + [NEGLIGIBLE] * len(rest),
        data.X.shape[1],
    )
    extras = {"score": scores[order], "weight": np.append(weights, np.zeros(len(rest)))}
    usable = usable_frame(space, pilots[order[0]].frame, data).columns
    set_aside = tuple(c for c in space.columns if c not in usable and c not in mixture.columns)
    details = {"temperature": temperature}
    return Choice(mixture, table._replace(extras=extras), tuple(remarks), set_aside, details)
