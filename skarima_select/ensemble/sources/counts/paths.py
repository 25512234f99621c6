"""Paths through discrete distributions that share an uncertain rate."""

import numpy as np
from scipy.special import ndtr

from skarima_select.arrays import Matrix, Vector
from skarima_select.model.forecasting.member import Atoms, Draw


def correlated_paths(law: Atoms, shared: Vector, draw: Draw) -> Matrix:
    """Each path draws its rate once, which makes up the `shared` part of each step's variance.

    It is a Gaussian copula, so each step keeps exactly its own distribution.
    """
    rate = draw.rng.standard_normal((draw.n_paths, 1))
    own = draw.rng.standard_normal((draw.n_paths, len(shared)))
    levels = ndtr(np.sqrt(shared) * rate + np.sqrt(1 - shared) * own)
    steps = zip(np.cumsum(law.masses, axis=1), levels.T, strict=True)
    return law.values.take([np.searchsorted(below, at) for below, at in steps], mode="clip").T
