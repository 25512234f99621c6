"""Redraw each picture of the manual that follows a block of Python, by running that page."""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from benchmarks.common import quiet

ROOT = Path(__file__).resolve().parents[1]
PARTS = re.compile(r"^```python\n(.*?)^```|^!\[[^\n]*\]\((\S+)\)$", re.MULTILINE | re.DOTALL)


def redraw(page):
    """The pictures take the figures of the block before them, in order."""
    names, figures = {"__name__": "__main__"}, []
    for code, image in PARTS.findall(page.read_text()):
        if code:
            plt.close("all")
            with contextlib.redirect_stdout(io.StringIO()):
                exec(code, names)
            figures = [plt.figure(number) for number in plt.get_fignums()]
        elif figures:
            figures.pop(0).savefig(page.parent / image, dpi=80)
            print(image)


if __name__ == "__main__":
    quiet()
    for page in ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")):
        if "![" in page.read_text():
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                redraw(page)
