"""Draw error against time beside the peers, from the tables in docs/benchmarks.md."""

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.ticker import LogLocator, NullLocator

DOCS = Path(__file__).parents[1] / "docs"
PANELS = [
    ("300 monthly series of M3", "ms a series", "MASE", "milliseconds for a series"),
    ("23 hourly, daily and weekly tasks", "seconds", "MASE", "seconds for the ten sub-daily tasks"),
]


def first_table_with(*headings):
    """The rows, as dicts, of the first Markdown table that has all of the headings."""
    for block in (DOCS / "benchmarks.md").read_text().split("\n\n"):
        lines = [
            [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in block.splitlines()
        ]
        if lines and set(headings) <= set(lines[0]):
            return [dict(zip(lines[0], line, strict=True)) for line in lines[2:]]
    raise LookupError(f"No table has the headings {headings}.")


if __name__ == "__main__":
    figure, axes = plt.subplots(1, len(PANELS), figsize=(10, 3.8), layout="constrained")
    for ax, (title, time, error, label) in zip(axes, PANELS, strict=True):
        points = {
            next(iter(row.values())): (float(row[time].replace(",", "")), float(row[error]))
            for row in first_table_with(time, error)
        }
        for name, (x, y) in points.items():
            colour = "#1f6fb2" if name.startswith("RegARIMA") else "#666666"
            crowded = any(x / 3 < a < 3 * x and y < b < 1.012 * y for a, b in points.values())
            ax.plot(x, y, "o", color=colour)
            ax.annotate(
                name.removeprefix("RegARIMA"),
                (x, y),
                (0, -14 if crowded else 6),
                textcoords="offset points",
                ha="center",
                color=colour,
            )
        ax.set(title=title, xscale="log", xlabel=f"{label} (lower is faster)")
        ax.set(ylabel=f"{error} (lower is better)", xmargin=0.2, ymargin=0.15)
        ax.xaxis.set(major_locator=LogLocator(subs=(1, 3)), minor_locator=NullLocator())
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images" / "error_and_time.png", dpi=90)
