"""Files that hold several saved states, are written atomically, and are checked when read.

An archive is a zip file of pickled states, as `file_format.to_state` makes them.
"""

import os
import pickle
import uuid
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from skarima_select.exceptions import FormatError

State = dict[str, Any]
_COUNT = "count"
_PICKLE_PROTOCOL = 5


def write(path: Path, states: Iterable[State]) -> None:
    """Write an archive beside `path` and then move it there, so that `path` is always whole."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                count = 0
                for count, state in enumerate(states, 1):
                    archive.writestr(str(count), pickle.dumps(state, _PICKLE_PROTOCOL))
                archive.writestr(_COUNT, str(count))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read(path: Path) -> Iterator[State]:
    """Yield the states of an archive. A damaged one raises `FormatError`."""
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                count = int(archive.read(_COUNT))
                parts = [archive.read(str(number + 1)) for number in range(count)]
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            OSError,
            RuntimeError,
            ValueError,
        ) as error:
            raise FormatError(
                f"{path} is damaged, or is no saved panel ({error}). Open another copy of it."
            ) from error
    yield from map(pickle.loads, parts)
