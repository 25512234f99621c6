"""Find a recent level shift that is small, but unlike any move that a steady series has made.

The search for outliers sees only the latest steps, which in sub-daily data are a few days. Here
whole days are compared with months of earlier ones.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skarima_select.arrays import Vector
from skarima_select.ensemble.outliers.adjustment import OutlierAdjustment, OutlierEffect
from skarima_select.ensemble.outliers.auxiliary_model import outcomes_of
from skarima_select.ensemble.outliers.gls_search import CandidateOutlier
from skarima_select.ensemble.settings import OUTLIERS

DAYS = 200
"""The number of days that are looked at. Half as many are needed, to show what is usual."""
_BASE, _LONGEST = (
    14,
    21,
)  # the days that a new level is compared with, and the most that it has held


def small_shift(y: Vector, expected: Vector, day: int) -> OutlierAdjustment | None:
    """Return a shift that y still has over what a regression `expected`, for `day` steps a day."""
    count = min(len(y) // day, DAYS)
    first = len(y) - count * day
    known = ~np.isnan(y[first:] + expected[first:])
    values, base = (np.where(known, one[first:], 0.0) for one in (y, expected))
    totals = np.array([one.reshape(count, day).sum(axis=1) for one in (values, base)])
    if count < DAYS // 2 or not known.reshape(count, day).any(axis=1).all():
        return None
    log = bool(np.nanmin(y) > 0 and totals.min() > 0)
    days = (
        np.log(totals[0] / totals[1])
        if log
        else (totals[0] - totals[1]) / known.reshape(count, day).sum(axis=1)
    )
    best = 0.0, 0.0, 0.0, 0
    for length in range(2, min(_LONGEST, count // 2 - _BASE) + 1):
        windows = sliding_window_view(days, _BASE + length)
        moves = windows[:, _BASE:].mean(axis=1) - windows[:, :_BASE].mean(axis=1)
        # Overlapping moves understate their spread, which is at least that of independent days.
        least = days[:-length].std() * np.sqrt(1 / length + 1 / _BASE)
        spread = max(np.sqrt(np.mean(moves[:-length] ** 2)), least, 1e-12)
        held = (days[-1] - windows[-1, :_BASE].mean()) * moves[-1] > moves[-1] ** 2 / 2
        best = max(best, (held * abs(moves[-1]) / spread, moves[-1], spread, length))
    score, size, error, length = best
    if score < OUTLIERS.unprecedented_shift:
        return None
    shift = CandidateOutlier("LS", len(y) - length * day)
    outcomes = outcomes_of(shift, np.array([size]), len(y), day, 0.0)
    effect = OutlierEffect("LS", shift.position, (float(size),), (float(error),), 1.0, outcomes)
    return OutlierAdjustment((effect,), log, len(y))
