"""The penalty on differencing a series that keeps to its level.

Such a member's medians are as good as a stationary one's, so a backtest cannot tell them apart. But
its paths wander, which makes far-off intervals and totals much too wide.
"""

import math

import numpy as np

from skarima_select.arrays import Vector
from skarima_select.ensemble.settings import COMBINATION
from skarima_select.model.recursion import ErrorModel

_LEADS = 60


def overdifferencing_penalty(errors: Vector, stationary: Vector, model: ErrorModel) -> float:
    """Return the log weight that a member loses for its one-step `errors`.

    `stationary` are the errors of a member without differencing, at the same times. There is no
    penalty unless that member's error `model` forgets a shock quickly.
    """
    if model.psi(_LEADS).sum() > COMBINATION.steady_persistence:
        return 0.0
    known = ~np.isnan(errors + stationary)
    own, other = (np.abs(one[known]).sum() + 1e-12 for one in (errors, stationary))
    excess = 2 * known.sum() * math.log(own / other)
    return float(
        np.clip(
            COMBINATION.overdifferencing_slope * excess, 0, COMBINATION.max_overdifferencing_penalty
        )
    )
