"""The kernels in a fresh process: with bounds checks, from a cold cache, and from a warm one."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
NOTICE = "skarima_select: compiling kernels"


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments],
        env={**os.environ, **environment},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_kernels_stay_inside_their_arrays(tmp_path):
    files = [
        str(path)
        for path in Path(__file__).parent.glob("test_*.py")
        if path.name != "test_bounds.py"
    ]
    done = python(
        "-m", "pytest", "-q", *files, NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path)
    )
    assert " passed" in done.stdout


def test_compilation_is_announced_once_and_cached(tmp_path):
    script = (
        "import numpy as np; from skarima_select import RegARIMA;"
        "print(RegARIMA().fit(np.arange(9.0)).predict(1))"
    )
    cold, warm = (python("-c", script, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert cold.stderr.count(NOTICE) == 1
    assert NOTICE not in warm.stderr
    assert cold.stdout == warm.stdout


def test_kernels_release_the_gil():
    from skarima_select.kernels.optimiser import maximise

    assert maximise.targetoptions["nogil"]
