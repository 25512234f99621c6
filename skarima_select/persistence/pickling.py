"""Keep module paths out of pickles, so that a class may move without breaking them."""

import copyreg
from collections.abc import Iterable
from typing import Any

_PICKLED: dict[str, type] = {}


def pickle_by_name(classes: Iterable[type]) -> None:
    """Have pickles of these classes name only the package, whose path never changes."""
    for kind in classes:
        _PICKLED[kind.__name__] = kind
        copyreg.pickle(kind, _reduce)


def _reduce(item: Any) -> Any:
    kind = type(item)
    make, arguments, *rest = item.__reduce_ex__(2)
    called = make is kind  # as for exceptions; other objects skip __init__
    return _rebuild, (kind.__name__, called, *(arguments if called else arguments[1:])), *rest


def _rebuild(name: str, called: bool, *arguments: Any) -> Any:
    kind: Any = _PICKLED[name]
    return kind(*arguments) if called else kind.__new__(kind, *arguments)


_rebuild.__module__ = "skarima_select"
