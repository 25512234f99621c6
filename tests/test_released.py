"""A program written against any release keeps working."""

import importlib
import inspect
import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from sktime.forecasting.base import BaseForecaster

from skarima_select.persistence import old_paths
from tests import released

RELEASES = {path.stem: json.loads(path.read_text()) for path in released.RECORDS.glob("*.json")}
PUBLIC = released.public_objects()


@pytest.mark.parametrize("release", RELEASES)
def test_no_public_name_or_parameter_goes(release):
    today = released.record()
    for name, old in RELEASES[release]["signatures"].items():
        assert name in today
        if old is None:
            continue
        new = today[name]
        positional = [p for p in old if " POSITIONAL" in p]
        assert new[: len(positional)] == positional, name
        assert set(old) <= set(new), name
        required = [p for p in new if len(p.split()) == 2 and " VAR_" not in p]
        assert set(required) <= set(old), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_old_import_path_works(release):
    for path, name in RELEASES[release].get("paths", {}).items():
        module, attribute = path.split(":")
        assert getattr(importlib.import_module(module), attribute) is PUBLIC[name], path


def test_every_module_of_a_release_can_be_imported():
    for name in (released.RECORDS / "modules.txt").read_text().split():
        assert importlib.import_module(name).__name__ == name


def test_every_renamed_name_is_found_under_its_old_path():
    table = tomllib.loads(Path(old_paths.__file__).with_suffix(".toml").read_text())
    for module, names in table["names"].items():
        old = importlib.import_module(f"skarima_select.{module}")
        assert [name for name in names if not hasattr(old, name)] == []


def test_the_manual_imports_only_what_a_release_records():
    root = Path(__file__).parents[1]
    pages = [root / "README.md", *root.glob("docs/**/*.md"), *root.glob("examples/*.py")]
    imported = re.findall(r"from (skarima_select\S*) import", "".join(map(Path.read_text, pages)))
    assert set(imported) <= {name.partition(":")[0] for name in released.promised()}


def test_an_old_path_refuses_a_name_that_it_never_had():
    with pytest.raises(ImportError, match="nothing"):
        from skarima_select.estimators.many import nothing  # noqa: F401


def test_old_paths_can_be_searched_for_names_without_the_optional_packages():
    program = """
import sys
sys.modules["skpro"] = None
import skarima_select
ours = [one for name, one in sys.modules.items() if name.startswith("skarima_select")]
print(sum(hasattr(one, "__file__") for one in ours) > 0, any(hasattr(one, "nil") for one in ours))
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout == "True False\n", run.stderr


def test_the_source_of_everything_public_can_be_read():
    for item in PUBLIC.values():
        assert item.__name__ in inspect.getsource(item)


def test_a_forecaster_has_at_most_three_bases_of_ours():
    forecasters = [k for k in PUBLIC.values() if BaseForecaster in getattr(k, "__mro__", ())]
    assert forecasters
    for kind in forecasters:
        assert sum(b.__module__.startswith("skarima_select") for b in kind.__mro__[1:]) <= 3
