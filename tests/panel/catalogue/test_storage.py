"""A panel is saved whole or not at all, and gives the same results on every back end."""

import pickle
import subprocess
import sys

import joblib
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skarima_select import FormatError, InputError, PanelForecaster, RegARIMA, RegARIMAEnsemble
from skarima_select.persistence import archives
from tests.catalogues import IDS, between, fitted, shop, until
from tests.saved import FIXTURES

SALES = shop()


def answers(panel, rows=SALES):
    panel.update(between(rows, 62, 64))
    tables = [
        panel.predict(2, rows, coverage=0.8),
        panel.predict(2, rows, coverage=0.8, by=["kind"], n_paths=100),
        panel.predict_total(3, rows, n_paths=100),
        panel.predict_components(1, rows),
        panel.models_,
    ]
    tables = [table.compute() if hasattr(table, "compute") else table for table in tables]
    return [table.sort_values(list(table)[:3]).reset_index(drop=True) for table in tables]


def assert_alike(one, other):
    for a, b in zip(one, other, strict=True):
        assert_frame_equal(a, b[list(a)], check_dtype=False, rtol=1e-7)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("panel") / "panel"
    fitted(until(SALES, 62), RegARIMAEnsemble(pool=["kind"]), absent="zero").save(path)
    return path


def test_an_opened_panel_goes_on_as_the_original_does(saved, tmp_path):
    panel = fitted(until(SALES, 62), RegARIMAEnsemble(pool=["kind"]), absent="zero")
    joblib.dump(panel, tmp_path / "dump")
    copies = [PanelForecaster.load(saved), pickle.loads(pickle.dumps(panel))]
    expected = answers(panel)
    for one in *copies, joblib.load(tmp_path / "dump"):
        assert_alike(answers(one), expected)
    assert b"skarima_select." not in pickle.dumps(panel)


@pytest.mark.parametrize(
    "folder", sorted(FIXTURES.glob("format*/panel")), ids=lambda f: f.parent.name
)
def test_the_panel_of_every_format_opens_whole(folder):
    panel, sales = PanelForecaster.load(folder / "pooled.zip"), SALES.round({"y": 0})
    expected = pd.read_csv(folder / "expected.csv").iloc[:, 3:]
    assert_allclose(panel.predict(3, sales, coverage=0.8)[list(expected)], expected, rtol=1e-6)
    assert (panel.update(between(sales, 62, 64), refit=False).models_.status == "ok").all()


@settings(max_examples=40)
@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_damage_is_reported_or_harmless(saved, share, cut):
    content = bytearray(saved.read_bytes())
    at = int(share * len(content))
    content[at] ^= 0xFF
    (path := saved.with_name("damaged")).write_bytes(content[:at] if cut else content)
    try:
        states = list(archives.read(path))
    except FormatError as error:
        assert "Open another copy" in str(error)
    else:  # as in the time stamp of a part
        assert pickle.dumps(states) == pickle.dumps(list(archives.read(saved)))


def test_a_newer_format_asks_for_an_upgrade(saved, tmp_path):
    archives.write(tmp_path / "new", [state | {"format": 99} for state in archives.read(saved)])
    with pytest.raises(FormatError, match="Upgrade"):
        PanelForecaster.load(tmp_path / "new")


def test_a_process_killed_while_saving_leaves_the_earlier_file(saved, tmp_path):
    (path := tmp_path / "panel").write_bytes(saved.read_bytes())
    script = (
        "import os, sys; from skarima_select import PanelForecaster\n"
        "panel, os.fsync = PanelForecaster.load(sys.argv[1]), lambda file: os._exit(9)\n"
        "panel.progress = True; panel.save(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, path], check=False).returncode == 9
    assert path.read_bytes() == saved.read_bytes()


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_results_do_not_depend_on_the_back_end(backend):
    with joblib.parallel_config(backend=backend):
        found = answers(fitted(until(SALES, 62), n_jobs=2))
    assert_alike(found, answers(fitted(until(SALES, 62))))


@pytest.mark.parametrize("model", [RegARIMA(), RegARIMAEnsemble(pool=["kind"])])
def test_on_dask_the_models_stay_with_the_workers(model, tmp_path):
    distributed = pytest.importorskip("distributed")
    import dask.dataframe as dd

    past, options = until(SALES, 62), {"absent": "zero"}
    expected = answers(fitted(past, model, **options))
    with distributed.Client(
        processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None
    ):
        panel = fitted(dd.from_pandas(past, 6), model, **options)
        assert isinstance(panel.predict(1, dd.from_pandas(SALES, 2)), dd.DataFrame)
        for _ in range(2):
            panel.save(tmp_path / "panel")
        parts = sorted((tmp_path / "panel").glob("part-*"))
        assert len(parts) == 6
        assert_alike(answers(pickle.loads(pickle.dumps(panel))), expected)
        opened = PanelForecaster.load(tmp_path / "panel")
        assert_alike(answers(opened), expected)
        assert opened.review(2, SALES).columns[:2].tolist() == IDS
        assert len(opened["north", "jam"].observed()) == 64
        with pytest.raises(InputError, match="saved as a file"):
            fitted(past).save(tmp_path / "panel")
        parts[0].unlink()
        with pytest.raises(FormatError, match="is missing"):
            PanelForecaster.load(tmp_path / "panel")
