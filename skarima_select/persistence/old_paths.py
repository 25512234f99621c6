"""Keep the import paths of earlier releases working. `old_paths.toml` lists them."""

import functools
import importlib
import sys
import tomllib
import types
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

_PACKAGE = "skarima_select"
_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
ALIASES: dict[str, str] = _TABLE["modules"]


def _module(path: str) -> types.ModuleType:
    return importlib.import_module(f"{_PACKAGE}.{path}")


def _attribute(old: str, public: dict[str, Any], name: str) -> Any:
    """Return what a name of an old module now stands for."""
    successor, renamed = ALIASES[old], _TABLE["names"].get(old, {})
    if name == "__all__":
        return [key for key in (*public, *renamed, *vars(_module(successor))) if key[0] != "_"]
    missing = AttributeError(f"module '{_PACKAGE}.{old}' has no attribute {name!r}")
    # inspect, pickle and torch ask every loaded module for names, and expect no other error.
    if name.startswith("__"):
        raise missing
    module, _, new = renamed.get(name, name).rpartition(":")
    try:
        home = _module(module or successor)
    except ModuleNotFoundError as optional:
        raise missing from optional
    # Asking the old module itself for a name that it lacks would lead back here.
    found = vars(home).get(new) if home is _module(old) else getattr(home, new, None)
    if (found := public.get(name) if found is None else found) is None:
        raise missing
    return found


def install_aliases(public: dict[str, Any]) -> None:
    """Make each old module importable, with its old names and the `public` ones."""
    for old in sorted(ALIASES):
        path, (parent, _, name) = f"{_PACKAGE}.{old}", f"{_PACKAGE}.{old}".rpartition(".")
        file = Path(__file__).parents[1].joinpath(*old.split("."))
        if not (file.with_suffix(".py").exists() or (file / "__init__.py").exists()):
            alias = sys.modules[path] = types.ModuleType(path, f"Moved to {ALIASES[old]}.")
            alias.__spec__ = ModuleSpec(path, None)
            setattr(importlib.import_module(parent), name, alias)
        vars(_module(old))["__getattr__"] = functools.partial(_attribute, old, public)
