"""A program written against any release keeps working."""

import importlib
import inspect
import json

import pytest
from sktime.forecasting.base import BaseForecaster

from tests import released

RELEASES = {path.stem: json.loads(path.read_text()) for path in released.RECORDS.glob("*.json")}
PUBLIC = released.public_objects()


@pytest.mark.parametrize("release", RELEASES)
def test_no_public_name_or_parameter_goes(release):
    today = released.record()["signatures"]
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
    for path, name in RELEASES[release]["paths"].items():
        module, attribute = path.split(":")
        assert getattr(importlib.import_module(module), attribute) is PUBLIC[name], path


def test_every_module_of_a_release_can_be_imported():
    for name in (released.RECORDS / "modules.txt").read_text().split():
        assert importlib.import_module(name).__name__ == name


def test_an_old_path_refuses_a_name_that_it_never_had():
    with pytest.raises(ImportError, match="nothing"):
        from skarima_select.estimators.many import nothing  # noqa: F401


def test_the_source_of_everything_public_can_be_read():
    for item in PUBLIC.values():
        assert item.__name__ in inspect.getsource(item)


def test_a_forecaster_has_at_most_three_bases_of_ours():
    forecasters = [k for k in PUBLIC.values() if BaseForecaster in getattr(k, "__mro__", ())]
    assert forecasters
    for kind in forecasters:
        assert sum(b.__module__.startswith("skarima_select") for b in kind.__mro__[1:]) <= 3
