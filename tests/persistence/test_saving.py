import json
import pickle
import re

import joblib
import numpy as np
import pandas as pd
import pytest
import sktime.base
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import skarima_select as sk
from tests import saved, saved_ensembles, saved_results
from tests.growth import as_released
from tests.inputs.test_input import INDEXES, VALUES, N


def through_joblib(model, path):
    joblib.dump(model, path / "model")
    return joblib.load(path / "model")


def through_sktime(model, path):
    model.save(path / "model")
    return sktime.base.load(str(path / "model"))


@pytest.mark.parametrize(
    "trip", [lambda m, _: pickle.loads(pickle.dumps(m)), through_joblib, through_sktime]
)
def test_round_trips(forecaster, uschange, trip, tmp_path):
    y, X = uschange
    model = forecaster.fit(y[:170], X, fh=3)
    opened = trip(model, tmp_path)
    assert opened.get_params() == model.get_params()
    assert opened.summary() == model.summary()
    assert_frame_equal(opened.predict_interval(X=X), model.predict_interval(X=X), check_exact=True)
    assert (
        opened.update(y[170:180], X).predict(X=X).equals(model.update(y[170:180], X).predict(X=X))
    )


@pytest.mark.parametrize("name", INDEXES)
def test_every_kind_of_index_is_kept(name):
    model = sk.RegARIMA().fit(pd.Series(VALUES, INDEXES[name][:N]))
    assert pickle.loads(pickle.dumps(model)).predict(3).equals(model.predict(3))


def test_nothing_saved_names_a_private_module():
    for model in saved.fitted():
        blob = pickle.dumps(model)
        assert not re.search(rb"skarima_select\.|sktime|sklearn|numpy", blob)
        assert_allclose(saved.output(pickle.loads(blob)), saved.output(model), rtol=0)


@pytest.mark.parametrize(
    "path", sorted(saved.FIXTURES.glob("format*/*.pickle")), ids=lambda p: p.stem
)
def test_models_saved_by_every_release_open(path):
    model = pickle.loads(path.read_bytes())
    expected = json.loads((path.parent / "expected.json").read_text())
    assert_allclose(saved.output(as_released(model, path)), expected[path.stem], rtol=1e-9)
    if hasattr(model, "predict_interval"):
        assert model.describe() in model.summary()
        assert np.isfinite(model.update(saved.Y[72:74], saved.X).predict(X=saved.X)).all()


@pytest.mark.parametrize(
    "path", sorted(saved.FIXTURES.glob("format*/results/*.pickle")), ids=lambda p: p.stem
)
def test_results_saved_by_every_release_open(path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    expected = [x if isinstance(x, str) else pytest.approx(x, rel=1e-7) for x in expected]
    opened = pickle.loads(path.read_bytes())
    again = pickle.dumps(opened)
    assert b"skarima_select." not in again
    for item in opened, pickle.loads(again):
        assert saved_results.OUTPUTS[path.stem](as_released(item, path)) == expected


@pytest.mark.parametrize(
    "path", sorted(saved.FIXTURES.glob("format*/ensembles/*.pickle")), ids=lambda p: p.stem
)
def test_ensembles_saved_by_every_release_open_whole(path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    model = pickle.loads(path.read_bytes())
    found = saved_ensembles.output(as_released(model, path)) | {"params": list(model.params_)}
    assert found.pop("model", None) == expected.get("model")
    for name, values in found.items():
        assert values == pytest.approx(expected[name], rel=1e-7, abs=1e-9), name
    assert model.describe() in model.summary()
    X = saved_ensembles.regressors(model)
    for update_params in False, True:
        later = 1.01 * model.predict(3, X)
        assert np.isfinite(model.update(later, X, update_params).predict(3, X)).all()


def test_errors_survive_pickling():
    error = pickle.loads(pickle.dumps(sk.InputError("y is empty.")))
    assert (type(error), str(error)) == (sk.InputError, "y is empty.")


def test_every_estimator_has_a_fixture_of_the_current_format():
    estimators = {name for name in sk.__all__ if hasattr(getattr(sk, name), "fit")}
    folder = saved.FIXTURES / f"format{saved.FORMAT}"
    assert {path.stem for path in folder.glob("*.pickle")} == estimators - {"PanelForecaster"}
    assert (folder / "panel" / "pooled.zip").is_file()


def test_a_newer_format_is_refused():
    state = {**sk.RegARIMA().__getstate__(), "format": saved.FORMAT + 1}
    with pytest.raises(sk.FormatError, match="Upgrade skarima_select"):
        sk.RegARIMA().__setstate__(state)


def test_a_damaged_model_is_refused():
    state = sk.RegARIMA().fit(VALUES).__getstate__()
    tree, blobs = state["tree"], state["blobs"]
    for damage in (
        {"tree": tree[:-9]},
        {"blobs": [b"x", *blobs[1:]]},
        {"blobs": []},
        {"format": None},
    ):
        with pytest.raises(sk.FormatError, match="damaged"):
            sk.RegARIMA().__setstate__(state | damage)


def test_a_large_search_saves_small(automatic):
    X = np.random.default_rng(0).standard_normal((200, 10))
    model = automatic.set_params(sp=12).fit(X[:, :4].sum(axis=1) + np.resize(VALUES, 200) / 8, X)
    blob = pickle.dumps(model)
    assert len(blob) < 100_000 + 8 * 200 * 11
    assert_frame_equal(pickle.loads(blob).candidates_, model.candidates_[:2000])
