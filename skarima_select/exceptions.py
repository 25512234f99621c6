"""The library's errors and warnings."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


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


class FormatError(SkarimaError, ValueError):
    """A saved model is in a format that this release cannot read."""


class SkarimaWarning(UserWarning):
    """The library did something other than what was asked, and says what."""


def warn(message: str) -> None:
    """Issue a `SkarimaWarning` that points at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__", "").startswith("sktime.")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SkarimaWarning, stacklevel=level)
