"""Draw error against time beside the peers, from the tables in docs/benchmarks.md."""

from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parents[1] / "docs"
PANELS = [
    ("100 monthly series of M3", "ms a series", "MASE", "milliseconds for a series"),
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
        for row in first_table_with(time, error):
            name, point = (
                next(iter(row.values())),
                (float(row[time].replace(",", "")), float(row[error])),
            )
            colour = "#1f6fb2" if name.startswith("RegARIMA") else "#666666"
            ax.plot(*point, "o", color=colour)
            name = name.removeprefix("RegARIMA")
            ax.annotate(name, point, (0, 6), textcoords="offset points", ha="center", color=colour)
        ax.set(title=title, xscale="log", xlabel=f"{label} (lower is faster)")
        ax.set(ylabel=f"{error} (lower is better)", xmargin=0.2, ymargin=0.15)
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images" / "error_and_time.png", dpi=90)
