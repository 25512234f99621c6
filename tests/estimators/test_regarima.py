import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.statespace.sarimax import SARIMAX

from skarima_select import InputError, RegARIMA
from skarima_select.stats import ljung_box
from tests.dense import AIRLINE, arma


def test_airline_matches_x13(airline):
    """Figures from X-13ARIMA-SEATS 1.1, with the MA signs reversed."""
    logged = RegARIMA(**{**AIRLINE, "box_cox": None}).fit(np.log(airline))
    assert logged.loglik_ == pytest.approx(244.69649, abs=5e-6)
    model = RegARIMA(**AIRLINE).fit(airline)
    assert model.loglik_ == pytest.approx(244.696487 - 735.294264, abs=1e-5)
    assert model.params_.to_dict() == pytest.approx(
        {"ma.L1": -0.40182, "ma.S.L12": -0.55694}, abs=1e-5
    )
    assert model.aicc_ == pytest.approx(987.3845, abs=1e-3)
    assert_allclose(model.predict_interval(1, coverage=0.95), [[419.147, 484.031]], atol=2e-3)


@pytest.mark.parametrize("gaps", [[], [0, 5, 6, 90, 178]])
def test_regression_matches_statsmodels(uschange, gaps):
    y, X = uschange[0][:-8].copy(), uschange[1]
    y.iloc[gaps] = np.nan
    model = RegARIMA(order=(1, 0, 1), seasonal_order=(1, 0, 0, 4)).fit(y, X)
    exog = np.c_[np.ones(len(X)), X]
    peer = SARIMAX(y.to_numpy(), exog[:-8], order=(1, 0, 1), seasonal_order=(1, 0, 0, 4))
    ours = model.params_[["mean", *X.columns, "ar.L1", "ma.L1", "ar.S.L4"]]
    theirs = peer.smooth(np.r_[ours, model.sigma2_], cov_type="approx")
    forecast = theirs.get_forecast(8, exog=exog[-8:])
    assert model.loglik_ == pytest.approx(theirs.llf, abs=1e-7)
    assert model.loglik_ >= peer.fit(disp=False, maxiter=500).llf - 1e-6
    assert_allclose(model.predict(8, X), forecast.predicted_mean, atol=1e-7)
    assert_allclose(model.predict_var(8, X).iloc[:, 0], forecast.var_pred_mean, atol=1e-7)
    assert_allclose(model.predict_residuals()[1:], theirs.resid[1:], atol=1e-7)
    assert_allclose(model.stderr_[ours.index[5:]], theirs.bse[5:8], rtol=0.01)


def test_white_noise_errors_give_least_squares(uschange):
    y, X = uschange[0][:-2], uschange[1]
    model = RegARIMA(regression_uncertainty=True).fit(y, X)
    full = np.c_[np.ones(len(X)), X]
    beta, squares, *_ = np.linalg.lstsq(full[:-2], y)
    covariance = squares / len(y) * np.linalg.inv(full[:-2].T @ full[:-2])
    assert_allclose(model.params_, beta)
    assert_allclose(model.stderr_, covariance.diagonal() ** 0.5)
    added = (full[-2:] @ covariance @ full[-2:].T).diagonal()
    assert_allclose(model.predict_var(2, X).iloc[:, 0], model.sigma2_ + added)


@pytest.mark.parametrize("power", [0, 0.5, -0.5])
def test_box_cox_equals_transforming_by_hand(airline, power):
    model = RegARIMA(order=(2, 0, 0), box_cox=power).fit(airline)
    plain = RegARIMA(order=(2, 0, 0)).fit(stats.boxcox(airline, power))
    assert_allclose(model.params_, plain.params_, rtol=1e-4)
    assert model.loglik_ == pytest.approx(plain.loglik_ + (power - 1) * np.log(airline).sum())
    assert_allclose(stats.boxcox(model.predict(4), power), np.ravel(plain.predict(4)), rtol=1e-6)


def test_bias_adjust_gives_the_lognormal_mean(airline):
    logged = RegARIMA(**{**AIRLINE, "box_cox": None}).fit(np.log(airline))
    distribution = stats.lognorm(
        logged.predict_var(12).iloc[:, 0] ** 0.5, scale=np.exp(logged.predict(12))
    )
    model = RegARIMA(**AIRLINE, bias_adjust=True).fit(airline)
    assert_allclose(model.predict(12), distribution.mean(), rtol=1e-6)
    assert_allclose(model.predict_var(12).iloc[:, 0], distribution.var(), rtol=1e-5)


def test_auto_transform(airline):
    assert RegARIMA(**{**AIRLINE, "box_cox": "auto"}).fit(airline).box_cox_ == 0
    assert RegARIMA(box_cox="auto").fit(arma(0, 50)).box_cox_ is None


@pytest.mark.parametrize("orders", [{"order": (0, 1, 0)}, {"seasonal_order": (0, 1, 0, 4)}])
def test_drift_is_per_step(orders):
    model = RegARIMA(**orders, constant=True).fit(3.0 * np.arange(40) + arma(0, 40))
    assert model.params_["drift"] == pytest.approx(3, abs=0.1)


def test_first_predictions_are_nan(airline):
    model = RegARIMA(**AIRLINE).fit(airline)
    expected = [True] * 13 + [False] * 131
    assert model.predict(airline.index).isna().tolist() == expected
    assert model.predict_interval(airline.index).isna().all(axis=1).tolist() == expected


@pytest.mark.parametrize("bootstrap", [False, True])
def test_paths_agree_with_quantiles(airline, bootstrap):
    model = RegARIMA(**AIRLINE).fit(airline)
    paths = model.simulate([1, 12], n_paths=20_000, random_state=0, bootstrap=bootstrap)
    assert paths.index.equals(model.predict([1, 12]).index)
    assert_allclose(
        paths.quantile([0.1, 0.9], axis=1).T,
        model.predict_quantiles([1, 12], alpha=[0.1, 0.9]),
        rtol=0.01,
    )
    assert (paths.iloc[0].nunique() <= 131) == bootstrap
    pd.testing.assert_frame_equal(*(model.simulate(3, n_paths=5, random_state=1) for _ in "ab"))


def test_ljung_box_matches_statsmodels():
    values = arma(0, 80, [0.3])
    expected = acorr_ljungbox(values, [10], model_df=2).iloc[0]
    result = ljung_box(values, 10, 2)
    assert_allclose([result.statistic, result.pvalue], expected)


def test_a_model_too_large_names_the_length_needed(airline):
    with pytest.raises(InputError, match=r"15 observed values.*at least 16"):
        RegARIMA(**AIRLINE).fit(airline[:15])
    with pytest.raises(InputError, match="at least 16"):
        RegARIMA(**AIRLINE).fit(airline[:5])
    assert np.isfinite(RegARIMA(**AIRLINE).fit(airline[:16]).predict_interval(24)).all(axis=None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": (1, 1)}, r"order is \(1, 1\)"),
        ({"order": (1, -1, 0)}, "d in order"),
        ({"order": (1.5, 0, 0)}, "p in order"),
        ({"seasonal_order": (1, 0, 0, 1)}, "period s must be at least 2"),
        ({"order": (0, 2, 0), "constant": True}, "constant=False"),
        ({"constant": "yes"}, "constant is 'yes'"),
        ({"box_cox": "log"}, "box_cox is 'log'"),
        ({"method": "mle"}, "method is 'mle'"),
    ],
)
def test_bad_arguments_are_named(airline, arguments, message):
    with pytest.raises(InputError, match=message):
        RegARIMA(**arguments).fit(airline)


def test_a_negative_power_has_usable_moments(airline):
    model = RegARIMA(order=(0, 1, 1), box_cox=-0.2, bias_adjust=True).fit(airline)
    paths = model.simulate(6, n_paths=50_000, random_state=0)
    assert_allclose(model.predict(6), paths.mean(axis=1), rtol=0.01)
    assert_allclose(model.predict_var(6).iloc[:, 0], paths.var(axis=1), rtol=0.15)


def test_a_column_called_mean_keeps_apart_from_the_mean(uschange):
    y, X = uschange
    model = RegARIMA().fit(y, X[["Income"]].set_axis(["mean"], axis=1))
    assert (model.params_.index.tolist(), model.regressors_) == (["mean", "X.mean"], ["mean"])
