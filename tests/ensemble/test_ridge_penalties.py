import numpy as np
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

from skarima_select.ensemble.models.ridge import penalties as ridge

N, GROUPS = 200, np.repeat([1, 2, 3], 6)
RNG = np.random.default_rng(0)
X = RNG.standard_normal((N, 18))
Y = X @ (np.repeat([2.0, 0.3, 0.0], 6) * RNG.standard_normal(18)) + RNG.standard_normal(N)
PRODUCTS = np.c_[X, Y].T @ np.c_[X, Y]


def log_evidence(penalties, variance):
    covariance = variance * (np.eye(N) + X / penalties @ X.T)
    return stats.multivariate_normal(cov=covariance).logpdf(Y)


def test_the_penalties_maximise_the_dense_marginal_likelihood():
    penalties = ridge.best_penalties(PRODUCTS, N, GROUPS, np.ones(18))
    found = ridge.posterior(PRODUCTS, N, penalties)
    best = minimize(lambda x: -log_evidence(np.exp(x[GROUPS]), np.exp(x[0])), np.zeros(4))
    assert log_evidence(penalties, found.variance) > -best.fun - 0.1
    assert_allclose(found.beta, np.linalg.solve(X.T @ X + np.diag(penalties), X.T @ Y))
    assert_allclose(ridge.solve(PRODUCTS, penalties), found.beta)


def test_a_set_goes_when_its_dense_evidence_is_below_the_threshold():
    penalties, middle = np.full(18, 10.0), np.arange(6, 12)
    found = ridge.posterior(PRODUCTS, N, penalties)
    without = np.where(GROUPS == 2, 1e12, penalties)
    gain = log_evidence(penalties, found.variance) - log_evidence(without, found.variance)
    assert ridge.prune(found, penalties, [(middle, gain - 0.01)]).all()
    assert ridge.prune(found, penalties, [(middle, gain + 0.01)]).tolist() == list(GROUPS != 2)
