"""What a release promises. `python -m tests.released NAME` records the API of this checkout.

That is what the package, `stats` and `ensemble` export, which includes all that the manual imports.
Releases up to 0.3.0 also recorded the paths of their private modules.
"""

import inspect
import json
import sys
from pathlib import Path

import skarima_select
from skarima_select import ensemble, stats

RECORDS = Path(__file__).parent / "fixtures" / "api"
INTERNAL = {"fitted_model", "fitted_panel", "make_fitter", "with_panel_models"}


def public_objects():
    return {
        f"{module.__name__}:{name}": getattr(module, name)
        for module in (skarima_select, stats, ensemble)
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
    """The signature of everything that is exported, and of the methods of those classes."""
    signatures = {}
    for name, item in public_objects().items():
        is_error = inspect.isclass(item) and issubclass(item, Exception)
        signatures[name] = None if is_error else parameters(item)
        if inspect.isclass(item):
            signatures |= {f"{name}.{key}": value for key, value in _members(item).items()}
    return signatures


def promised():
    """What a release records: the signatures, less the methods that only the library calls."""
    return {name: one for name, one in record().items() if name.rpartition(".")[2] not in INTERNAL}


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in promised().items())
    text = '{\n"signatures": {\n' + ",\n".join(lines) + "\n}\n}\n"
    (RECORDS / f"{sys.argv[1]}.json").write_text(text)
