import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from skarima_select.kernels.counts import filter_counts
from skarima_select.model.forecasting.bounds import Support
from skarima_select.model.forecasting.distributions import Continuous, Discrete, Mixed
from skarima_select.model.forecasting.pieces import Atoms, Normal


@given(st.floats(0.05, 0.95), st.floats(0.2, 6), st.floats(0.3, 3), st.floats(0.02, 0.98))
def test_a_normal_mixed_with_a_poisson(share, mean, deviation, level):
    limits, counts = Support(-math.inf, math.inf, np.zeros(1, bool)), np.arange(40.0)
    normal = Normal(1.0, np.array([mean]), np.array([deviation]))
    atoms = Atoms(1.0, counts, stats.poisson.pmf(counts, 2)[None])
    mixed = Mixed(Continuous([(1.0, normal)], limits), Discrete([(1.0, atoms)], limits), share)

    def below(y):
        return share * stats.norm.cdf(y, mean, deviation) + (1 - share) * stats.poisson.cdf(y, 2)

    found = mixed.quantiles([level]).item()
    assert below(found - 1e-5) <= level <= below(found + 1e-5)
    centre = share * mean + (1 - share) * 2
    square = share * (mean**2 + deviation**2) + (1 - share) * 6
    assert_allclose(np.ravel(mixed.mean_and_variance()), [centre, square - centre**2])


def test_a_rate_that_is_never_forgotten_has_its_gamma_posterior():
    y, rows = np.random.default_rng(0).poisson(3, 40).astype(float), np.tile([1.0, 0.0], (40, 1))
    shape, rate = 2.0, 0.5
    prior = np.array([math.log(shape / rate), 0.0]), np.diag([1 / shape, 0.0])
    _, logs, variances = filter_counts(y, rows, *prior, np.ones(3))
    shapes = shape + np.cumsum(y) - y
    assert_allclose(np.exp(logs), shapes / (rate + np.arange(40)))
    assert_allclose(variances, 1 / shapes)
