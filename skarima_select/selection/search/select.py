"""Choose one model: first its differencing and transform, then its orders and regression."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skarima_select.evaluation.recursive import Plan, default_start
from skarima_select.exceptions import InputError
from skarima_select.model.estimate import estimate
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.problem import observed_span
from skarima_select.model.signs import worst_sign
from skarima_select.model.spec import Data, Spec
from skarima_select.selection.criteria import STANDALONE
from skarima_select.selection.search import prediction_error
from skarima_select.selection.search.differencing import candidate_differencings
from skarima_select.selection.search.differencing_ranking import rank_differencings
from skarima_select.selection.search.long_series import is_long, select_long, within_budget
from skarima_select.selection.search.order_search import search_orders
from skarima_select.selection.space import Remark, Space
from skarima_select.selection.table import Choice

_FEW_ORIGINS = 4


class Method(NamedTuple):
    """How to search. `leads` and `start` serve the criterion "ape"."""

    criterion: str = "aicc"
    search: str = "auto"
    leads: tuple[int, ...] = (1,)
    start: int | None = None


def restrict_to_data(space: Space, data: Data) -> Space:
    """Return the space without two kinds of model that the criteria would not reject.

    One is a mean of zero for a series of one sign. The other is dynamics that rest on a few
    values in an otherwise constant series.
    """
    y = np.sort(data.y[~np.isnan(data.y)])
    space = replace(space, needs_mean=bool(len(y) and (y[0] >= 0 or y[-1] <= 0)))
    moving = int((y != y[len(y) // 2]).sum()) if len(y) else 0
    if 2 * moving >= len(y):
        return space
    tops = space.max_p, space.max_q, space.max_P, space.max_Q
    p, q, P, Q = (min(top, moving // 3) for top in tops)
    d = 0 if space.d is None and moving < min(3, len(y) / 10) else space.d
    return replace(space, d=d, max_p=p, max_q=q, max_P=P, max_Q=Q)


def select(space: Space, data: Data, method: Method) -> Choice:
    """Search the space for the model with the lowest criterion."""
    space = restrict_to_data(space, data)
    screening = method.criterion in STANDALONE and method.search != "exhaustive"
    data = within_budget(space, data, screening)
    if screening and is_long(space, data):
        return select_long(space, data, method.criterion)
    problems, remarks = candidate_differencings(space, data)
    ranked = [scored.base for scored in rank_differencings(problems, space, data)]
    if method.criterion == "ape":
        choice = _by_error(space, ranked, data, method)
    else:
        choice = search_orders(space, ranked[0], data, method.criterion, method.search)
    return choice._replace(remarks=(*remarks, *choice.remarks))


def select_with_signs(space: Space, data: Data, method: Method) -> Choice:
    """Call `select`, and search again without any column that comes out with the wrong sign."""
    choice = select(space, data, method)
    while (worst := worst_sign(choice.mixture.only, data, space.signs)) is not None:
        space = space.without([worst])
        choice = select(space, data, method)
    return choice


def _by_error(space: Space, bases: list[Spec], data: Data, method: Method) -> Choice:
    n, longest = len(data.y), max(method.leads)
    earliest = observed_span(data.y)[0] + 1
    if n - longest < earliest:
        works = f"a horizon from 1 to {n - earliest}" if n > earliest else "a longer y"
        raise InputError(f"horizon is {longest}, but y has {n} rows. Give {works}.")
    start = max(default_start(n, longest), earliest) if method.start is None else method.start
    if not earliest <= start <= n - longest:
        raise InputError(f"start gives a window of {start}. Give {earliest} to {n - longest} rows.")
    everything = method.search == "exhaustive"
    bases = bases if everything else bases[: prediction_error.SHORTLIST_DIFFERENCINGS]
    choices = [search_orders(space, f, data, "aicc", method.search) for f in bases]
    tables = [choice.table for choice in choices if choice.table is not None]
    plan = Plan.of(n, np.array(method.leads), start)
    table = prediction_error.rank_by_error(tables, data, plan, everything, space.budget)
    if np.isnan(table.extras["ape"][0]):
        text = f"No model fits in a first window of {start}, so AICc chose in place of APE."
        table = tables[0]._replace(extras={"ape": np.full(len(tables[0].which), np.nan)})
        return choices[0]._replace(table=table, remarks=(*choices[0].remarks, Remark(text)))
    spec = table.spec(0)
    key = spec.without_arma().factors, spec.box_cox
    chosen = choices[[(f.factors, f.box_cox) for f in bases].index(key)]
    count = len(plan.origins)
    few = " That is too few to rely on: lower horizon or start." * (count < _FEW_ORIGINS)
    remark = Remark(f"APE is summed over {count} origin{'s' * (count > 1)}.{few}", bool(few))
    mixture = Mixture.of(estimate(spec, data))
    return chosen._replace(mixture=mixture, table=table, remarks=(*chosen.remarks, remark))
