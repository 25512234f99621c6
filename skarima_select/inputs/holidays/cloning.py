"""Carry a calendar of the holidays package through cloning.

It is a dict that fills on demand, and sktime clones any dict as a plain one, which is then empty.
A pipeline clones its steps by its own rules, so only `get_params` can prevent that.
"""

from dataclasses import dataclass
from typing import Any

from skarima_select.inputs.holidays.dates import is_calendar


@dataclass(eq=False)
class KeptWhole:
    """A wrapper that makes cloning copy a parameter intact. It compares and prints as its value."""

    value: Any

    def __eq__(self, other: object) -> bool:
        return bool(self.value == unwrapped(other))

    def __repr__(self) -> str:
        return repr(self.value)


def _holds_calendar(value: Any) -> bool:
    is_sequence = isinstance(value, list | tuple)
    return is_calendar(value) or (is_sequence and any(map(_holds_calendar, value)))


def wrapped(value: Any) -> Any:
    """Return the argument `holidays` for `get_params`: wrapped, if it holds a calendar object."""
    return KeptWhole(value) if _holds_calendar(value) else value


def unwrapped(value: Any) -> Any:
    """Return the value inside a `KeptWhole`, and any other value unchanged."""
    return value.value if isinstance(value, KeptWhole) else value
