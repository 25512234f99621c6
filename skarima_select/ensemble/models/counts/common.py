"""What both kinds of count member share: obsolescence of demand, and correlated paths."""

import numpy as np
from scipy.special import ndtr

from skarima_select.arrays import Mask, Matrix, Vector
from skarima_select.kernels.linear import divide_series
from skarima_select.model.forecasting.member import Draw
from skarima_select.model.forecasting.pieces import Atoms


def fading(sold: Mask, half_life: float, memory: int | None = None) -> Vector:
    """Return a factor on the chance of a sale after each value, since falling demand falls on.

    It is the root of the recent frequency of sales over the overall one, and at most 1. Both are
    taken from the latest `memory` values, if that is given.
    """

    def sums(values: Vector, kept: float) -> Vector:
        found = divide_series(values, np.array([1.0, -kept]))
        if memory is not None:
            found[memory:] = np.maximum(found[memory:] - kept**memory * found[:-memory], 0.0)
        return found

    flags, ones = sold.astype(float), np.ones(len(sold))
    lately, always = (sums(flags, k) / sums(ones, k) for k in (0.5 ** (1 / half_life), 1.0))
    return np.asarray(np.minimum((lately + 0.02) / (always + 0.02), 1.0) ** 0.5)


def correlated_paths(distribution: Atoms, shared: Vector, draw: Draw) -> Matrix:
    """Draw paths whose steps share a rate, which makes up the `shared` part of each variance.

    It is a Gaussian copula, so each step keeps exactly its own distribution.
    """
    rate = draw.rng.standard_normal((draw.n_paths, 1))
    own = draw.rng.standard_normal((draw.n_paths, len(shared)))
    return distribution.at_levels(ndtr(np.sqrt(shared) * rate + np.sqrt(1 - shared) * own))
