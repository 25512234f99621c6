"""The library's errors and warnings."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class SkarimaError(Exception):
    """Base of every error that the library raises on purpose."""


class InputError(SkarimaError, ValueError):
    """An argument or the data cannot be used as given."""


class InputTypeError(InputError, TypeError):
    """An argument or the data has a type that cannot be used."""


class TooShortError(InputError):
    """The series has too few observations for the model."""


class SeveralSeriesError(SkarimaError, AttributeError):
    """Something that belongs to one series was asked of a forecaster fitted to several."""


class NotPooledError(SkarimaError, AttributeError):
    """A result of pooling was asked of a forecaster that has no panel model."""


class OneModelError(InputError, AttributeError):
    """Something that only a single model has was asked of an ensemble."""


class FormatError(SkarimaError, ValueError):
    """A saved model is in a format that this release cannot read."""


class SkarimaWarning(UserWarning):
    """The library did something other than what was asked, and says what."""


@contextlib.contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list. `warnings.catch_warnings` is not thread-safe."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Issue a `SkarimaWarning` that points at the caller's own line."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__", "").startswith("sktime.")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SkarimaWarning, stacklevel=level)


def is_collecting() -> bool:
    """Return whether warnings are being collected, as they are for each series of a table."""
    return _collected.get() is not None
