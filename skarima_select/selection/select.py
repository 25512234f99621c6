"""Choose one model: first its frame, then its orders and regression."""

import numpy as np

from skarima_select import limits as hard
from skarima_select.exceptions import InputError
from skarima_select.model.mixture import Mixture
from skarima_select.model.problem import observed_span
from skarima_select.model.spec import Data, Factors
from skarima_select.selection import orders
from skarima_select.selection.board import Board, Candidate, Regression
from skarima_select.selection.criteria import LIKELIHOOD
from skarima_select.selection.frames import possible_frames, prepare_frames, rank_frames
from skarima_select.selection.space import Space, constants, count_orders, order_limits
from skarima_select.selection.table import Choice

_CHEAP = 36


def select(space: Space, data: Data, criterion: str, search: str) -> Choice:
    """Search the space for the model with the lowest criterion."""
    observed_span(data.y)
    frames, remarks = possible_frames(space, data, int(np.isfinite(data.y).sum()))
    problems, more = prepare_frames(frames, data)
    frame = rank_frames(problems, space, data)[0].frame
    board = Board(frame, data, LIKELIHOOD[criterion])
    regressions = [Regression(constant, frame.columns) for constant in constants(space, frame)]
    n = board.problem(regressions[0]).n
    if n < frame.n_regression + 3:  # too few to judge the constant by
        regressions = regressions[:1]
    limits, trimmed = order_limits(space, frame, n)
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
    return Choice(Mixture((fit,)), board.table(), (*remarks, *more, *trimmed), set_aside)
