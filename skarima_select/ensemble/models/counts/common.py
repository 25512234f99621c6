"""What both kinds of count member share: obsolescence of demand, and correlated paths."""

import numpy as np
from scipy.special import ndtr

from skarima_select.arrays import Mask, Matrix, Vector
from skarima_select.kernels.linear import divide_series
from skarima_select.model.forecasting.member import Draw
from skarima_select.model.forecasting.pieces import Atoms


def fading(sold: Mask, half_life: float) -> Vector:
    """Return a factor on the chance of a sale after each value, since falling demand falls on.

    It is the root of the recent frequency of sales over the overall one, and at most 1.
    """
    decay, ones = np.array([1.0, -(0.5 ** (1 / half_life))]), np.ones(len(sold))
    lately = divide_series(sold.astype(float), decay) / divide_series(ones, decay)
    always = np.cumsum(sold) / np.cumsum(ones)
    return np.asarray(np.minimum((lately + 0.02) / (always + 0.02), 1.0) ** 0.5)


def correlated_paths(distribution: Atoms, shared: Vector, draw: Draw) -> Matrix:
    """Draw paths whose steps share a rate, which makes up the `shared` part of each variance.

    It is a Gaussian copula, so each step keeps exactly its own distribution.
    """
    rate = draw.rng.standard_normal((draw.n_paths, 1))
    own = draw.rng.standard_normal((draw.n_paths, len(shared)))
    return distribution.at_levels(ndtr(np.sqrt(shared) * rate + np.sqrt(1 - shared) * own))
