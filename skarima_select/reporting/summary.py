"""A summary that reads well in a terminal and in a notebook."""

import html
import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

_WIDTH = 100


class Section(NamedTuple):
    """A heading over some lines of text, a table, or both. A table's first row is its header."""

    heading: str = ""
    lines: Sequence[str] = ()
    table: Sequence[Sequence[Any]] = ()


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    return f"{value:.2f}" if 100 <= abs(value) < 1e7 else f"{value:.4g}"


def pvalue(value: float) -> str:
    """Return a p-value formatted for a table."""
    return "-" if math.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def _text(section: Section) -> str:
    lines = [section.heading] if section.heading else []
    for line in section.lines:
        lines += textwrap.wrap(line, _WIDTH, initial_indent="  ", subsequent_indent="      ")
    rows = [[_cell(value) for value in row] for row in section.table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        cells = [first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]
        lines.append(("  " + "  ".join(cells)).rstrip())
    return "\n".join(lines)


def _escape(text: str) -> str:
    # A dollar sign alone in its element cannot pair with another to start mathematics.
    return html.escape(text).replace("$", "<span>$</span>")


def _html(section: Section) -> str:
    parts = [f"<h4>{_escape(section.heading)}</h4>"] if section.heading else []
    parts += [f"<div>{_escape(line)}</div>" for line in section.lines]
    rows = []
    for number, row in enumerate(section.table):
        tag = "td" if number else "th"
        rows.append("".join(f"<{tag}>{_escape(_cell(value))}</{tag}>" for value in row))
    if rows:
        parts.append(f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>")
    return "".join(parts)


class Summary(str):
    """The text of a summary. A notebook shows it as tables."""

    _sections: Sequence[Section] = ()

    @classmethod
    def of(cls, sections: Sequence[Section]) -> "Summary":
        """Return the summary made of the sections that are not empty."""
        sections = [section for section in sections if section.lines or section.table]
        summary = cls("\n\n".join(map(_text, sections)))
        summary._sections = sections
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        body = "".join(map(_html, self._sections))
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
