from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skarima_select import FICOrderSelector, InputError, RegARIMA, RegARIMASelector, SkarimaWarning
from skarima_select.selection.fic.hannan_rissanen import Stages
from skarima_select.selection.fic.procedures import PROCEDURES
from skarima_select.stats import kullback_leibler, simulate_arma
from tests.dense import arma
from tests.lai_lee import MHR, MODELS


@pytest.mark.parametrize("name", MHR)
def test_commonest_orders_are_the_papers(name):
    model = FICOrderSelector(trend="n")
    ar, ma = MODELS[name]
    innovations = np.random.default_rng(0).standard_normal((200, 500))
    series = lfilter(
        np.r_[1, ma], np.r_[1, np.negative(ar)], innovations
    )  # from rest, as in the paper
    orders = Counter(model.fit(y).order_[::2] for y in series)
    order, count = orders.most_common(1)[0]
    assert order == MHR[name][0]
    assert count / 2 == pytest.approx(MHR[name][1], abs=10)


def test_the_stages_equal_explicit_regressions():
    stages = Stages(arma(0, 200, [0.5], [0.4]), (2, 2), 8)
    y = stages.y

    def lags(series, count, start):
        return np.column_stack([series[start - lag : -lag] for lag in range(1, count + 1)])

    k = stages.first(lambda squares, k: squares + stages.ar_log_dets, 4)
    phi, squares, *_ = np.linalg.lstsq(lags(y, k, 8), y[8:])
    assert stages.ar_squares[k] == pytest.approx(squares[0])
    second = np.linalg.lstsq(
        np.c_[lags(y, 2, 8), lags(lfilter(np.r_[1, -phi], 1, y), 1, 8)], y[8:]
    )[0]
    assert_allclose(stages.second((2, 1))[0], second)
    e = lfilter(np.r_[1, -second[:2]], [1, second[2]], y)
    zeta = np.c_[
        lags(lfilter([1], [1, second[2]], y), 2, 2), lags(lfilter([1], [1, second[2]], e), 1, 2)
    ]
    assert_allclose(stages.third((2, 1), second), second + np.linalg.lstsq(zeta, e[2:])[0])
    assert stages.fic((2, 1), second) == pytest.approx(
        e[2:] @ e[2:] + np.linalg.slogdet(zeta.T @ zeta)[1]
    )


@pytest.mark.filterwarnings("ignore:The regression estimates are not stationary")
@pytest.mark.parametrize("method", PROCEDURES)
def test_every_method_recovers_a_long_series_in_any_units(method):
    x = arma(1, 5000)
    y = 0.01 * np.arange(5000) + 2 * x + arma(0, 5000, *MODELS["II"])
    model = FICOrderSelector(method=method, trend="ct")
    assert_allclose(
        model.fit(y, x).params_[["ar.L1", "ar.L2", "ma.L1", "trend", 0]],
        [-0.64, -0.7, 0.8, 0.01, 2],
        rtol=0.06,
    )
    for seed in range(5):
        short = arma(seed, 200, *MODELS["V"])
        assert (
            len({model.fit(v).order_ for v in (short, short * 1e-6, short * 1e6, short + 1e3)}) == 1
        )
    assert model.fit(arma(2, 500)).order_ == (0, 0, 0)


def test_screened_models_are_listed_and_polish_is_maximum_likelihood():
    y = arma(0, 500, *MODELS["I"])
    model = FICOrderSelector().fit(y)
    table = model.candidates_.set_index("order")
    assert table.status[(3, 0, 3)] == "ill-conditioned"
    assert table.fic.idxmin() == model.order_ == (1, 0, 1)
    best = RegARIMA(order=(1, 0, 1)).fit(y)
    assert 0 < best.loglik_ - model.loglik_ < 1
    assert_allclose(FICOrderSelector(polish=True).fit(y).params_, best.params_, atol=1e-5)
    assert_allclose(FICOrderSelector().fit(y[:400]).update(y[400:]).params_, model.params_)


def test_the_long_autoregression_is_the_last_resort():
    y = arma(0, 300, ma=[0, 0, 0, 0, 0, 0.8])
    with pytest.warns(SkarimaWarning, match="first stage's AR"):
        model = FICOrderSelector(max_p=1, max_q=1, method="pkk").fit(y)
    assert model.order_ == (model.first_stage_order_, 0, 0)
    with pytest.warns(SkarimaWarning, match="first stage's AR"):
        assert FICOrderSelector(max_p=0, max_q=1).fit(arma(0, 300, [1.8, -0.85])).order_[0] > 1


def test_short_series_are_trimmed_or_refused():
    with pytest.warns(SkarimaWarning, match="trimmed"):
        assert max(FICOrderSelector().fit(arma(0, 14)).order_) <= 2
    with pytest.raises(InputError, match="at least 7 observations"):
        FICOrderSelector().fit(arma(0, 5))


@pytest.mark.parametrize("criterion", ["fic", "fic2"])
def test_fisher_criteria_in_the_selector(criterion):
    model = RegARIMASelector(criterion=criterion, d=0, constant=False, max_p=2, max_q=2)
    found = [model.fit(arma(seed, 500, *MODELS["I"])).order_ for seed in range(20)]
    assert found.count((1, 0, 1)) >= 16
    assert (model.candidates_.status == "ill-conditioned").any()


def test_kullback_leibler():
    assert kullback_leibler([0.5], [0.8], [0.5], [0.8]) == pytest.approx(0, abs=1e-14)
    assert kullback_leibler([0.5], [], [0.3], []) == pytest.approx(0.2**2 / 0.75 / 2)
    errors = lfilter([1, -0.2], [1, 0.6], arma(0, 400_000, [0.5], [0.8]))
    assert kullback_leibler([0.5], [0.8], [0.2], [0.6]) == pytest.approx(
        (errors.var() - 1) / 2, rel=0.03
    )


def test_bhansali_searches_across_the_diagonal_and_so_misses_model_v():
    model, chosen = FICOrderSelector(method="bhansali", trend="n"), []
    for seed in range(60):
        chosen.append(model.fit(simulate_arma(500, *MODELS["V"], random_state=seed)).order_)
    assert chosen.count((2, 0, 0)) <= 4  # 1% in the paper's Table 3
