"""What a release promises. `python -m tests.released NAME` records the API of this checkout."""

import importlib
import inspect
import json
import pkgutil
import sys
from pathlib import Path

import skarima_select
from skarima_select import stats

RECORDS = Path(__file__).parent / "fixtures" / "api"


def public_objects():
    return {
        f"{module.__name__}:{name}": getattr(module, name)
        for module in (skarima_select, stats)
        for name in module.__all__
    }


def parameters(function):
    """Each parameter's name, kind and default."""
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def _is_ours(kind):
    return kind.__module__.startswith("skarima_select")


def _members(kind):
    """The public methods and attributes that our own classes define."""
    names = {name for base in kind.__mro__ if _is_ours(base) for name in vars(base)}
    names |= set(getattr(kind, "__dataclass_fields__", ()))
    found = {}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(kind, name, None)
        generated = name.startswith("set_") and name.endswith("_request")
        found[name] = parameters(member) if inspect.isroutine(member) and not generated else None
    return found


def record():
    signatures, paths, objects = {}, {}, public_objects()
    for name, item in objects.items():
        is_error = inspect.isclass(item) and issubclass(item, Exception)
        signatures[name] = None if is_error else parameters(item)
        if inspect.isclass(item):
            signatures |= {f"{name}.{key}": value for key, value in _members(item).items()}
    for module in pkgutil.walk_packages(skarima_select.__path__, "skarima_select."):
        for local, item in sorted(vars(importlib.import_module(module.name)).items()):
            paths |= {f"{module.name}:{local}": n for n, known in objects.items() if known is item}
    return {"signatures": signatures, "paths": paths}


if __name__ == "__main__":
    parts = [
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for title, part in record().items()
    ]
    RECORDS.mkdir(exist_ok=True)
    modules = {m.name for m in pkgutil.walk_packages(skarima_select.__path__, "skarima_select.")}
    modules |= set((RECORDS / "modules.txt").read_text().split())
    (RECORDS / "modules.txt").write_text("\n".join(sorted(modules)) + "\n")
    (RECORDS / f"{sys.argv[1]}.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
