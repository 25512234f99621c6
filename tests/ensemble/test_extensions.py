"""Families and transforms that are added as docs/architecture.md describes work, and do no harm."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skarima_select import (
    FormatError,
    RegARIMAEnsemble,
    SkarimaError,
    SkarimaWarning,
    forecast_many,
)
from skarima_select.ensemble import (
    CandidateTransform,
    FamilyFit,
    ModelFamily,
    Normal,
    Transform,
    register_detector,
    register_family,
)
from skarima_select.ensemble.registry import FAMILIES
from tests import extensions
from tests.series import dated, noise

TRUTH = np.resize(100 + noise(17, 10), 140)
Y = pd.Series(TRUTH + noise(140, seed=1))
ADDITIONS = {
    "family": lambda: register_family(extensions.CycleFamily()),
    "transform": lambda: register_detector(extensions.detect_cycle),
}


def weight_of_additions(model):
    components = model.fitted_model().mixture.components
    added = (
        one
        for one in components
        if one.family == "cycles"
        or any(type(t).__module__ == extensions.__name__ for t in one.transforms)
    )
    return sum(sum(one.weights) for one in added)


@pytest.mark.parametrize("X", [None, pd.DataFrame({"x": noise(140, seed=2)})])
@pytest.mark.parametrize("kind", ADDITIONS)
def test_a_useful_addition_works_throughout(kind, X):
    ADDITIONS[kind]()
    model = RegARIMAEnsemble(sp=1).fit(Y[:110], X)
    model.update(Y[110:120], X).update(Y[120:130], X, update_params=False)
    assert weight_of_additions(model) > 0.99
    assert ("cycles 100%" if kind == "family" else "LessCycle 100%") in model.summary()
    assert model.forecast_history(1, 127).errors.abs().max(axis=None) < 4
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(10, X), TRUTH[130:], atol=2)
    paths = model.simulate(10, X, n_paths=100_000, random_state=0)
    assert_allclose(paths.mean(axis=1), TRUTH[130:], atol=2)
    assert_allclose(model.predict_components(10, X).sum(axis=1), model.predict(10, X))
    assert_allclose(model.predict_members(10, X).iloc[:, 0], TRUTH[130:], atol=2)
    assert_allclose(model.predict([-2, -1, 0], X), TRUTH[127:130], atol=2)
    assert_allclose(np.ravel(model.predict_var(10, X)), paths.var(axis=1), rtol=0.1)


def test_a_model_needs_the_family_that_made_it():
    ADDITIONS["family"]()
    saved = pickle.dumps(RegARIMAEnsemble(sp=1).fit(Y))
    del FAMILIES["cycles"]
    with pytest.raises(FormatError, match="Register the family"):
        pickle.loads(saved)


@pytest.mark.parametrize(("kind", "most"), [("family", 0.1), ("transform", 0.35)])
def test_an_addition_that_fits_only_noise_earns_little_weight(kind, most):
    ADDITIONS[kind]()
    models = [RegARIMAEnsemble(sp=1).fit(100 + noise(100, 5, seed)) for seed in range(10)]
    assert np.mean([weight_of_additions(model) for model in models]) < most
    assert np.mean([np.abs(model.predict(17) - 100).mean() for model in models]) < 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mean", [0.4, 3, 300])
def test_a_change_of_units_changes_no_forecast(mean, seed):
    y = dated(np.random.default_rng(seed).poisson(mean, 60), "MS")
    expected = RegARIMAEnsemble().fit(y)
    register_detector(extensions.offering(extensions.Affine(3.0), log_prior=20))
    found = RegARIMAEnsemble().fit(y)
    assert weight_of_additions(found) == pytest.approx(1)
    levels, spread = [0.05, 0.5, 0.95], np.sqrt(mean)
    quantiles = (model.predict_quantiles(6, alpha=levels) for model in (found, expected))
    assert_allclose(*quantiles, atol=0.01 * spread)
    paths = (model.simulate(6, n_paths=4000, random_state=0) for model in (found, expected))
    assert_allclose(*(one.mean(axis=None) for one in paths), atol=0.05 * spread)


def test_a_transform_whose_inverse_was_forgotten_is_named_and_gets_no_weight():
    class Forgetful(extensions.Affine):
        inverse = Transform.inverse

    register_detector(extensions.offering(Forgetful(3.0)))
    with pytest.warns(SkarimaWarning, match="inverse of Forgetful"):
        model = RegARIMAEnsemble().fit(100 + noise(60))
    assert_allclose(model.predict(3), 100, atol=1)


class InPlace(extensions.Affine):
    def forward(self, data):
        data.y[:] *= self.factor
        return data


class Undeclared(extensions.CycleMember):
    def distribution(self, data, positions, request):
        return [Normal(1.0, data.X[positions, 0], np.ones(len(positions)))]


class Bare(extensions.CycleMember):
    def distribution(self, data, positions, request):
        return super().distribution(data, positions, request)[0]


def family_of(kind, wrap=lambda member, data: FamilyFit.of([member], np.ones(1), data)):
    class Mistaken(ModelFamily):
        name = "mistaken"

        def fit(self, task):
            return wrap(kind(np.ones(17), 1.0), task.data)

    return Mistaken


@pytest.mark.parametrize(
    ("register", "addition", "message"),
    [
        (register_family, family_of(Undeclared)(), "Undeclared uses a column of X"),
        (register_family, family_of(Bare)(), "Bare must return from distribution a list"),
        (register_family, family_of(Bare, lambda member, _: member)(), "must return FamilyFit"),
        (register_family, family_of(Bare), "Give an instance"),
        (register_detector, extensions.offering(InPlace(3.0)), "InPlace must return data._replace"),
        (register_detector, extensions.offering(extensions.Log1p), "an instance of a Transform"),
        (register_detector, lambda task: [extensions.Log1p()], "an instance of a Transform"),
        (register_detector, extensions.Log1p(), "Give a function"),
    ],
)
def test_a_mistake_is_explained(register, addition, message):
    y = Y.copy()
    with pytest.raises(SkarimaError, match=message):
        register(addition)
        RegARIMAEnsemble().fit(y, noise(140))
    assert y.equals(Y)


def test_y_as_it_is_stays_a_candidate():
    register_detector(lambda task: [CandidateTransform(extensions.Affine(3.0))])
    assert weight_of_additions(RegARIMAEnsemble().fit(Y)) == pytest.approx(0.5, abs=0.05)


def test_an_added_family_is_tried_where_another_would_be_enough():
    ADDITIONS["family"]()
    y = dated(np.resize(TRUTH[:17], 700) + noise(700), "h")
    assert weight_of_additions(RegARIMAEnsemble(sp=(24, 168)).fit(y)) > 0.9


@pytest.mark.parametrize("kind", ADDITIONS)
def test_worker_processes_have_what_was_registered(kind):
    table = pd.DataFrame({"ds": np.arange(130), "y": Y[:130]})
    table = pd.concat([table.assign(unique_id=name) for name in "ab"])

    def forecasts(jobs):
        return forecast_many(RegARIMAEnsemble(sp=1), table, 10, n_jobs=jobs).forecasts.forecast

    before = forecasts(1)
    ADDITIONS[kind]()
    assert_allclose(forecasts(2), np.tile(TRUTH[130:], 2), atol=2)
    assert not np.allclose(before, forecasts(1), atol=2)
