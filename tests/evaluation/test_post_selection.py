import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from skarima_select import RegARIMA, RegARIMASelector
from tests.dense import arma


def case(seed):
    rng = np.random.default_rng(seed)
    return pd.Series(rng.normal(size=100)), pd.DataFrame(rng.normal(size=(100, 10))).add_prefix("x")


def test_with_white_errors_it_is_bonferroni_on_the_t_test():
    y, X = case(0)
    y += 0.3 * X.x1
    model = RegARIMASelector(d=0, max_p=0, max_q=0, constant=True, keep=["x0"]).fit(y, X)
    chosen, every = (sm.OLS(y, sm.add_constant(Z)).fit().pvalues for Z in (X[model.regressors_], X))
    exact = np.maximum(chosen, every[chosen.index]).drop(["const", "x0"])
    assert model.adjusted_pvalues_.to_dict() == pytest.approx((9 * exact).clip(upper=1).to_dict())
    assert "after selection" in model.summary()
    assert "after selection" not in model.set_params(select_regressors=False).fit(y, X).summary()


def test_noise_is_seldom_significant_and_a_real_effect_is():
    model, found = RegARIMASelector(max_p=1, max_q=1), []
    for seed in range(100):
        found.append((model.fit(*case(seed)).adjusted_pvalues_ < 0.05).any())
    assert np.mean(found) <= 0.08
    y, X = case(0)
    assert model.fit(y + 0.6 * X.x3, X).adjusted_pvalues_["x3"] < 0.001


def test_the_summary_remarks_on_an_ma_unit_root():
    y, _ = case(1)
    assert "MA root is at the unit circle" in RegARIMA(order=(0, 1, 1)).fit(y).summary()
    assert "unit circle" not in RegARIMA(order=(0, 0, 1)).fit(y).summary()


def test_a_column_of_noise_only_adds_its_share_to_the_count():
    ratios = []
    for seed in range(12):
        X = pd.DataFrame({"slow": arma(seed, 150, [0.95]), "noise": arma(seed + 20, 150)})
        y = 1.2 * X.slow + 2 * arma(seed + 40, 150) + 0.2 * arma(seed + 60, 150).cumsum()
        models = (RegARIMASelector(d=1, outliers=9.0).fit(y, Z) for Z in (X[["slow"]], X))
        alone, beside = (np.log(model.adjusted_pvalues_["slow"]) for model in models)
        ratios.append((beside - np.log(2)) / alone)
    assert min(ratios) > 0.8
