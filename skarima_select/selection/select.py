"""Choose one model: first its frame, then its orders and regression."""

from typing import NamedTuple

import numpy as np

from skarima_select import limits as hard
from skarima_select.evaluation.recursive import Plan, default_start
from skarima_select.exceptions import InputError
from skarima_select.model.estimate import estimate
from skarima_select.model.mixture import Mixture
from skarima_select.model.problem import observed_span
from skarima_select.model.spec import Data, Factors, Spec
from skarima_select.selection import by_error, orders
from skarima_select.selection.board import Board, Candidate, Regression
from skarima_select.selection.criteria import LIKELIHOOD
from skarima_select.selection.frames import possible_frames, prepare_frames, rank_frames
from skarima_select.selection.space import Remark, Space, constants, count_orders, order_limits
from skarima_select.selection.table import Choice

_CHEAP = 36


class Method(NamedTuple):
    """How to search. `leads` and `start` serve the criterion "ape"."""

    criterion: str = "aicc"
    search: str = "auto"
    leads: tuple[int, ...] = (1,)
    start: int | None = None


def select(space: Space, data: Data, method: Method) -> Choice:
    """Search the space for the model with the lowest criterion."""
    observed_span(data.y)
    frames, remarks = possible_frames(space, data, int(np.isfinite(data.y).sum()))
    problems, more = prepare_frames(frames, data)
    ranked = [framing.frame for framing in rank_frames(problems, space, data)]
    if method.criterion == "ape":
        choice = _by_error(space, ranked, data, method)
    else:
        choice = _in_frame(space, ranked[0], data, method)
    return choice._replace(remarks=(*remarks, *more, *choice.remarks))


def _by_error(space: Space, frames: list[Spec], data: Data, method: Method) -> Choice:
    n, longest = len(data.y), max(method.leads)
    earliest = observed_span(data.y)[0] + 1
    if n - longest < earliest:
        works = f"a horizon from 1 to {n - earliest}" if n > earliest else "a longer y"
        raise InputError(f"horizon is {longest}, but y has {n} rows. Give {works}.")
    start = max(default_start(n, longest), earliest) if method.start is None else method.start
    if not earliest <= start <= n - longest:
        raise InputError(f"start gives a window of {start}. Give {earliest} to {n - longest} rows.")
    everything = method.search == "exhaustive"
    frames = frames if everything else frames[: by_error.SHORTLIST_FRAMES]
    choices = [_in_frame(space, f, data, method._replace(criterion="aicc")) for f in frames]
    tables = [choice.table for choice in choices if choice.table is not None]
    table = by_error.rank_by_error(
        tables, data, Plan.of(n, np.array(method.leads), start), everything
    )
    if np.isnan(table.extras["ape"][0]):
        remark = Remark(
            f"No model fits in a first window of {start}, so AICc chose in place of APE."
        )
        table = tables[0]._replace(extras={"ape": np.full(len(tables[0].which), np.nan)})
        return choices[0]._replace(table=table, remarks=(*choices[0].remarks, remark))
    spec = table.spec(0)
    frame = spec.without_arma().factors, spec.box_cox
    source = choices[[(f.factors, f.box_cox) for f in frames].index(frame)]
    return source._replace(mixture=Mixture((estimate(spec, data),)), table=table)


def _in_frame(space: Space, frame: Spec, data: Data, method: Method) -> Choice:
    board = Board(frame, data, LIKELIHOOD[method.criterion])
    regressions = [Regression(constant, frame.columns) for constant in constants(space, frame)]
    n = board.problem(regressions[0]).n
    if n < frame.n_regression + 3:  # too few to judge the constant by
        regressions = regressions[:1]
    limits, trimmed = order_limits(space, frame, n)
    search = method.search
    thorough = search == "exhaustive" or (search == "auto" and count_orders(limits) <= _CHEAP)
    if thorough and count_orders(limits) > hard.MAX_ERROR_MODELS:
        raise InputError(
            f"search='exhaustive' would fit {count_orders(limits):,} sets of orders, over the "
            f"limit of {hard.MAX_ERROR_MODELS:,}. Lower max_p and max_q, or use 'stepwise'."
        )

    def visit(factors: Factors, near: Candidate | None) -> Candidate | None:
        size = sum(f.p + f.q for f in factors)
        if size and size + frame.n_regression + 3 > n:
            return None
        both = thorough or near is None or near.factors == factors
        tried = regressions if both or near is None else [near.regression]
        return min(board.score(factors, regression, near) for regression in tried)

    (orders.exhaustive if thorough else orders.stepwise)(limits, visit)
    fit = board.winner()
    set_aside = tuple(c for c in space.columns if c not in frame.columns)
    return Choice(Mixture((fit,)), board.table(), tuple(trimmed), set_aside)
