import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skarima_select import InputError, RegARIMAEnsemble, SkarimaWarning, plot_diagnostics, stats
from tests.dense import arma
from tests.series import dated, hourly_load, noise

N, H = 1500, 72
SIGNAL, Y, X = hourly_load(N + H)


@pytest.fixture(scope="module")
def model():
    return RegARIMAEnsemble().fit(Y[:N], X)


def error(model, X=X):
    return np.abs(model.predict(H, X) - SIGNAL[N:]).mean()


def test_a_curved_effect_and_a_weekend_shape_are_found(model):
    assert error(model) < 0.6
    assert error(RegARIMAEnsemble(effects="linear").fit(Y[:N], X)) > 2
    assert model.inclusion_.round(1).to_dict() == {"temperature": 1, "noise": 0}
    assert "curved" in model.summary()
    assert model.candidates_.weight.sum() == pytest.approx(1)
    assert model.candidates_.recursive_error.min() == 1
    ridge = model.candidates_.dropna(subset="recursive_error")
    assert ridge[["loglik", "aic", "aicc", "bic", "hq", "fpe"]].isna().all(axis=None)


def test_gaps_cost_little():
    y = Y[:N].mask(np.random.default_rng(0).random(N) < 0.1)
    y.iloc[700:900] = y.iloc[-3:] = np.nan
    assert error(RegARIMAEnsemble().fit(y, X)) < 0.7


def test_an_effect_that_acts_only_by_day():
    x = noise(N + H, seed=5)
    signal = 20 + 4 * x * np.maximum(-np.cos(2 * np.pi * np.arange(N + H) / 24), 0)
    y = dated(signal + noise(N + H, 0.5), "h")
    model = RegARIMAEnsemble().fit(y[:N], X := pd.DataFrame({"x": x}, y.index))
    assert np.abs(model.predict(H, X) - signal[N:]).mean() < 0.25


def test_the_spread_follows_the_time_of_day_and_recent_volatility():
    sizes = np.where(np.arange(N + 240) % 24 < 12, 1.0, 4.0)
    y = dated(100 + sizes * noise(N + 240) * np.where(np.arange(N + 240) < N, 1, 3), "h")
    model = RegARIMAEnsemble().fit(y[:N])

    def deviations():
        limits = model.predict_interval(48, coverage=0.8)
        width = limits.iloc[:, 1] - limits.iloc[:, 0]
        return [width[limits.index.hour == hour].mean() / 2.563 for hour in (6, 18)]

    assert_allclose(deviations(), [1, 4], rtol=0.35)
    model.update(y[N:], update_params=False)
    assert_allclose(deviations(), [3, 12], rtol=0.35)


def test_intervals_cover_simulated_days():
    hits = []
    for seed in range(30):
        y = dated(50 + 5 * (np.arange(328) % 7 > 4) + 2 * arma(seed, 328, [0.6]), "D")
        limits = RegARIMAEnsemble().fit(y[:300]).predict_interval(28, coverage=[0.8, 0.95]).values
        hits.append((y.values[300:] >= limits[:, ::2].T) & (y.values[300:] <= limits[:, 1::2].T))
    assert_allclose(np.mean(hits, axis=(0, 2)), [0.8, 0.95], atol=0.045)


def test_paths_agree_with_quantiles_and_carry_the_errors_memory(model):
    paths, levels = model.simulate(H, X, 20_000, random_state=0), [0.05, 0.5, 0.9]
    assert_allclose(
        paths.quantile(levels, axis=1).T, model.predict_quantiles(H, X, levels), atol=0.2
    )
    assert_allclose(paths.var(axis=1), model.predict_var(H, X).iloc[:, 0], rtol=0.1)
    assert paths.iloc[30].corr(paths.iloc[31]) == pytest.approx(0.5, abs=0.2)
    resampled = model.simulate(H, X, 2000, random_state=0, bootstrap=True)
    assert_allclose(resampled.std(axis=1), paths.std(axis=1), rtol=0.15)


def test_one_step_alone_and_in_sample(model):
    assert model.predict([30], X).item() == pytest.approx(model.predict(H, X).iloc[29])
    assert model.predict([30], X.iloc[[N + 29]]).item() == pytest.approx(SIGNAL.iloc[N + 29], abs=2)
    assert model.predict_residuals()[200:].std() == pytest.approx(1, abs=0.1)


def test_estimates_and_diagnostics_describe_the_heaviest_member(model):
    assert "temperature" in model.params_
    assert model.stderr_["temperature"] > 0
    assert stats.ljung_box(model, lags=30).pvalue > 1e-4
    assert len(model.diagnose())
    assert plot_diagnostics(model).axes


def test_saving_and_updating(model):
    opened = pickle.loads(pickle.dumps(model))
    assert opened.predict_interval(H, X).equals(model.predict_interval(H, X))
    assert opened.summary() == model.summary()
    for refit in False, True:
        later = RegARIMAEnsemble().fit(Y[: N - 100], X)
        later.update(Y[N - 100 : N], X[["temperature"]], update_params=refit)
        assert error(later, X[["temperature"]]) < 0.65


@pytest.mark.parametrize("refit", ["none", "parameters", "selection"])
def test_histories(model, refit):
    history = model.forecast_history([1, 24], N - 60, refit, step=17)
    assert history.errors.count().tolist() == [4, 3]
    assert history.errors.abs().max(axis=None) < 4


def test_keep_groups_lags_and_text():
    n, rng = 420, np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((n, 4)), dated(np.zeros(n), "D").index, list("abcd"))
    X["sky"] = rng.choice(["sun", "rain", "snow"], n)
    signal = 50 + 3 * X.a.shift(1, fill_value=0) ** 2 - 8 * (X.sky == "snow")
    model = RegARIMAEnsemble(lags={"a": 1}, keep=["b"], groups={"pair": ["c", "d"]})
    model.fit((signal + noise(n, 0.5, 9))[:400], X)
    assert np.abs(model.predict(20, X) - signal[400:]).mean() < 0.6
    assert model.inclusion_[["a.L1", "b", "sky[snow]", "sky[sun]"]].min() > 0.95
    assert model.inclusion_["c"] == model.inclusion_["d"] < 0.1


def test_many_columns_and_the_users_limits():
    wide = X.join(pd.DataFrame(noise((N + H, 14), seed=7), X.index).add_prefix("z"))
    model = RegARIMAEnsemble(d=0, D=0, max_p=1, box_cox=None).fit(Y[:N], wide)
    assert error(model, wide) < 0.7
    assert {order[:2] for order in model.candidates_.order} == {(1, 0)}
    assert model.inclusion_["z0":].mean() < 0.15
    with pytest.raises(InputError, match="effects is 'curved'"):
        RegARIMAEnsemble(effects="curved").fit(Y)


def test_outliers_are_found_among_ridge_effects():
    y = Y[:N].copy()
    y.iloc[-30] += 40
    model = RegARIMAEnsemble(outliers=5).fit(y, X)
    assert y.index[-30] in model.outliers_.time.tolist()
    assert error(model) < 0.7


def test_signed_values_and_units():
    y = Y[:N] - 105
    forecast = RegARIMAEnsemble().fit(y, X).predict(H, X)
    assert np.abs(forecast + 105 - SIGNAL[N:]).mean() < 0.7
    rescaled = RegARIMAEnsemble().fit(1e9 * y, 1e-7 * X).predict(H, 1e-7 * X)
    assert_allclose(rescaled / 1e9, forecast, atol=0.01)


def test_a_zero_in_an_update_drops_the_log_members():
    model = RegARIMAEnsemble().fit(dated(50 + noise(200), "D"))
    with pytest.warns(SkarimaWarning, match="log members"):
        model.update([0.0], update_params=False)
    assert np.isfinite(model.predict_interval(7)).all(axis=None)


@pytest.mark.filterwarnings("ignore::skarima_select.SkarimaWarning")
@settings(max_examples=40)
@given(
    st.sampled_from(["h", "D", "W", "B", "15min"]),
    st.integers(40, 800),
    st.sampled_from(["counts", "walk", "repeat", "step", "spiky", "line"]),
    st.sampled_from([0, 0.05, 0.5]),
    st.booleans(),
)
def test_any_such_series_gets_forecasts_within_reach(automatic, freq, n, kind, missing, with_X):
    rng, t = np.random.default_rng(n), np.arange(n)
    values = {
        "counts": rng.poisson(2, n),
        "walk": rng.standard_normal(n).cumsum(),
        "repeat": 1.0 + t % 7,
        "step": 5.0 * (t > n // 2),
        "spiky": np.exp(1.5 * rng.standard_normal(n)),
        "line": 2.0 * t,
    }[kind]
    y = dated(np.where(rng.random(n) < missing, np.nan, values), freq)
    X = np.c_[rng.random(n + 10), rng.random(n + 10) < 0.05] if with_X else None
    model = automatic.clone().fit(y, X)
    low, middle, high = model.predict_quantiles(
        10, X[n:] if with_X else None, [0.1, 0.5, 0.9]
    ).values.T
    assert ((low <= middle) & (middle <= high)).all()
    assert np.abs(middle - y.mean()).max() <= 1.5 * np.ptp(y.dropna())
    assert model.summary()


def test_few_of_many_noise_columns_reach_the_ridge_members():
    counts = []
    for seed in range(6):
        X = np.random.default_rng(seed).standard_normal((100, 20))
        y = X[:, 0] + np.random.default_rng(100 + seed).standard_normal(100)
        entries = RegARIMAEnsemble().fit(y, X).fitted_model().mixture.entries()
        ridge = [member.spec.columns for _, member, _ in entries if member.spec.variant]
        assert all(0 in columns for columns in ridge)
        counts += map(len, ridge)
    assert np.mean(counts) < 1.5
