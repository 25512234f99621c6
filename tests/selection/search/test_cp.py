"""The Cp table where MA roots reach the circle, and every criterion against its formula."""

import numpy as np
import pytest
from numpy import log
from scipy.signal import lfilter

from benchmarks.cp_size import cp_trial
from skarima_select import RegARIMA, RegARIMASelector
from skarima_select.stats import simulate_arma
from tests.dense import covariance

NOISE = np.random.default_rng(2).standard_normal((100, 4))
SPACE = {"d": 0, "constant": True, "max_p": 2, "max_q": 2}


def true_row(ar, ma, seed, criterion="cp"):
    y = 5 + simulate_arma(100, ar, ma, random_state=seed)
    table = RegARIMASelector(criterion=criterion, **SPACE).fit(y, NOISE).candidates_
    row = table[(table.order == (len(ar), 0, len(ma))) & (table.regressors == ())].iloc[0]
    return y, table, row


@pytest.mark.parametrize(("ma", "seed"), [([0.9], 0), ([0.5, 0.6], 4)])
def test_the_true_model_is_inside_the_bands(ma, seed):
    _, table, row = true_row([], ma, seed)
    assert row.pvalue > 0.01
    assert row.cp > -5
    assert table.cp[table.n_params.idxmax()] == pytest.approx(2 * 10 - 5)
    assert (table.pvalue[table.order == (0, 0, 0)] < 0.01).all()


def test_cp_does_not_depend_on_the_criterion_of_the_search():
    a, b = (true_row([0.4, -0.5], [], 1, criterion)[2].cp for criterion in ("cp", "aicc"))
    assert a == pytest.approx(b, abs=0.05)


@pytest.mark.parametrize("criterion", ["cp", "aicc"])
def test_a_unit_root_in_an_anchor_does_not_spoil_other_rows(criterion):
    y, _, row = true_row([], [0.9], 98, criterion)
    assert row.loglik == pytest.approx(RegARIMA(order=(0, 0, 1)).fit(y).loglik_, abs=0.01)


def dense_parts(y, X, order):
    """The weighted squares, and the log determinants of Omega and of X' Omega^-1 X."""
    model = RegARIMA(order=order).fit(y, X if X.shape[1] else None)
    ar, ma = (model.params_.filter(like=side + ".L").to_numpy() for side in ("ar", "ma"))
    omega = covariance(np.r_[1, -ar], np.r_[1, ma], len(y))
    design = np.column_stack([np.ones(len(y)), X / X.std(axis=0)])
    inverse = np.linalg.inv(omega)
    information = design.T @ inverse @ design
    u = y - design @ np.linalg.solve(information, design.T @ inverse @ y)
    return u @ inverse @ u, np.linalg.slogdet(omega)[1], np.linalg.slogdet(information)[1]


@pytest.mark.parametrize(
    ("order", "columns"), [((1, 0, 0), (0,)), ((0, 0, 1), (0, 1)), ((1, 0, 1), (0,))]
)
def test_every_criterion_equals_its_dense_formula(order, columns):
    X, n = NOISE[:, :2] * [3, 0.2], 100
    y = 5 + X[:, 0] + simulate_arma(n, [0.5], [0.3], random_state=3)
    model = RegARIMASelector(criterion="cp", d=0, constant=True, max_p=1, max_q=1)
    table = model.fit(y, X).candidates_
    row = table[(table.order == order) & (table.regressors == columns)].iloc[0]
    R, det, volume = dense_parts(y, X[:, columns], order)
    full, full_det, _ = dense_parts(y, X, (1, 0, 1))
    s2, d, k = full / (n - 3), len(columns) + 1, order[0] + order[2]
    c, fixed = d + k + 1, n * log(2 * np.pi)
    deviance = fixed + n * log(R / n) + n + det
    unbiased = fixed + n * log(R / (n - d)) + n + det
    aic_full = fixed + n * log(s2) + full_det + R / s2 + 2 * c
    expected = {
        "aic": deviance + 2 * c,
        "aicc": deviance + 2 * c * n / (n - c - 1),
        "bic": deviance + c * log(n),
        "hq": deviance + 2 * c * log(log(n)),
        "fpe": R / n * np.exp(det / n) * (n + c - 1) / (n - c + 1),
        "aic_i": unbiased + 2 * c,
        "bic_i": unbiased + c * log(n - c),
        "cp": R / s2 - n + 2 * c,
        "bp": R / s2 - n + c * log(n - c),
        "cpt": R / s2 - n + 2 * c + det + volume,
        "bpt": R / s2 - n + c * log(n - c) + det + volume,
        "ric": (n - c) * log(R / (n - d) / s2)
        + det
        + c * log(n - k)
        - (2 * k + d)
        + 4 / (n - 2 * k - d - 2),
        "aic_full": aic_full,
        "aic_full_unbiased": aic_full + 4 * c / (n - 5),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("criterion", ["fic", "fic2"])
def test_the_fisher_criteria_equal_their_dense_formulas(criterion):
    X, n = NOISE[:, :2] * [3, 0.2], 100
    y = 5 + X[:, 0] + simulate_arma(n, [0.5], random_state=3)
    model = RegARIMASelector(criterion=criterion, d=0, constant=True, max_p=1, max_q=0)
    table = model.fit(y, X).candidates_
    row = table[(table.order == (1, 0, 0)) & (table.regressors == (0,))].iloc[0]
    R, _, volume = dense_parts(y, X[:, :1], (1, 0, 0))
    ratio = R / dense_parts(y, X, (1, 0, 0))[0]
    phi, mean, slope = RegARIMA(order=(1, 0, 0)).fit(y, X[:, :1]).params_
    root = np.linalg.cholesky(covariance(np.r_[1, -phi], np.ones(1), n))
    errors = np.linalg.solve(root, y - mean - slope * X[:, 0]) / np.sqrt(R / n)
    gradient = lfilter([0, 1], [1, -phi], errors)
    information = volume + log(gradient @ gradient * ratio)
    expected = n * ratio + information if criterion == "fic" else log(ratio) + information / n
    assert row[criterion] == pytest.approx(expected, rel=1e-5)


def test_the_true_models_pvalue_is_near_uniform_by_an_ma_unit_root():
    pvalues = np.array([cp_trial(seed, [], [0.9], False)[0] for seed in range(100)])
    assert np.mean(pvalues > 0.95) <= 0.1
    assert np.mean(pvalues < 0.01) <= 0.03
