import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import InputError, MeanFunction, SkarimaWarning, StochasticRegressionSelector
from tests.dense import arma


def threshold(theta, X):
    return np.where(X[:, 0] < 0, theta[0], theta[1]) * X[:, 0]


def exponential(theta, X):
    return (theta[0] + theta[1] * np.exp(-theta[2] * X[:, 0] ** 2)) * X[:, 0]


def simulated(function, theta, seed, n):
    y = arma(seed, n + 2)
    for t in range(1, n + 2):
        y[t] += function(theta, y[None, t - 1 : t])[0]
    return pd.DataFrame({"lag1": y[1:-1], "lag2": y[:-2]}), y[2:]


def test_linear_ape_equals_refitting_at_every_step():
    X = np.c_[arma(0, 60), np.arange(60) >= 30, 1e6 * arma(1, 60)]
    y = X @ [1, 2, 1e-6] + arma(2, 60)
    table = StochasticRegressionSelector(start=10).fit(X, y).candidates_
    for row in table.itertuples():
        design = np.c_[np.ones(60), X[:, : row.candidate]]
        errors = [y[t] - design[t] @ np.linalg.lstsq(design[:t], y[:t])[0] for t in range(10, 60)]
        assert row.ape == pytest.approx(np.sum(np.square(errors)))


def test_a_linear_function_scores_as_its_columns_do():
    X, y = simulated(threshold, [0.5, 0.5], 0, 80)
    line = MeanFunction(lambda theta, X: theta[0] + theta[1] * X[:, 0], [0, 0])
    table = StochasticRegressionSelector([["lag1"], line]).fit(X, y).candidates_
    assert_allclose(*table[["ape", "fic", "fic1", "fic2"]].to_numpy(), rtol=1e-5)
    assert table.fic[0] == pytest.approx(80 + 2 * np.log(80))


@pytest.mark.parametrize(
    ("criterion", "trials"), [("ape", 12), ("fic", 60), ("fic1", 60), ("fic2", 60)]
)
def test_the_true_model_is_found_more_often_as_n_grows(criterion, trials):
    candidates = {"ar1": ["lag1"], "ar2": ["lag1", "lag2"], "true": MeanFunction(threshold, [0, 0])}
    model = StochasticRegressionSelector(candidates, criterion=criterion, fit_intercept=False)
    short, long = (
        np.mean(
            [
                model.fit(*simulated(threshold, [0.6, 0.1], s, n)).best_ == "true"
                for s in range(trials)
            ]
        )
        for n in (30, 400)
    )
    assert short + 0.2 < long > 0.8


def test_bounds_and_gradients():
    def gradient(theta, X):
        x = X[:, 0]
        bump = x * np.exp(-theta[2] * x**2)
        return np.c_[x, bump, -theta[1] * x**2 * bump]

    X, y = simulated(exponential, [0.7, -1.6, 0.5], 0, 1500)
    fits = []
    for slopes in None, gradient:
        true = MeanFunction(exponential, [0, -1, 1], ([-1, -5, 0.01], [1, 5, 10]), slopes)
        fits.append(StochasticRegressionSelector([["lag1"], true], criterion="fic1").fit(X, y))
    assert_allclose(fits[0].params_, [0.7, -1.6, 0.5], atol=0.2)
    assert_allclose(fits[0].candidates_.fic1, fits[1].candidates_.fic1, atol=1e-3)
    assert_allclose(
        fits[0].predict(X[["lag2", "lag1"]]), exponential(fits[0].params_, X.to_numpy())
    )


@pytest.mark.parametrize("criterion", ["ape", "fic", "fic1", "fic2"])
def test_units_change_nothing(criterion):
    y = arma(0, 203, [0.5, 0.3])
    model = StochasticRegressionSelector(criterion=criterion)
    for v in y, y * 1e-6, y * 1e6, y + 1e4:
        assert model.fit(np.c_[v[2:-1], v[1:-2], v[:-3]], v[3:]).best_ == 2


def test_a_failing_candidate_is_reported():
    X, y = simulated(threshold, [0.5, 0.5], 0, 50)
    broken = MeanFunction(lambda theta, X: X[:, 9], [0])
    with pytest.warns(SkarimaWarning, match="broken"):
        model = StochasticRegressionSelector(
            {"broken": broken, "twice": [0, 0], "fine": [0]}, criterion="fic"
        ).fit(X, y)
    assert model.candidates_.status.str[:18].tolist() == [
        "ok",
        "failed: IndexError",
        "ill-conditioned",
    ]
    with pytest.raises(InputError, match="IndexError"):
        StochasticRegressionSelector([broken]).fit(X, y)
