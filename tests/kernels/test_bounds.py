"""The kernels in a fresh process: with bounds checks, from a cold cache, and from a warm one."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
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


def test_many_processes_share_a_cold_cache_of_a_read_only_install(tmp_path):
    package = tmp_path / "site" / "skarima_select"
    shutil.copytree(ROOT / "skarima_select", package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but a file in the cache folder's place stops anyone.
    (package / "kernels" / "__pycache__").touch()
    homes = {
        "HOME": str(tmp_path),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "NUMBA_CACHE_DIR": "",
    }

    def score(kind):
        """Each kind of number is another signature of one kernel, and they share an index."""
        script = (
            f"import sys; sys.path.insert(0, {str(package.parent)!r}); import numpy as np;"
            "from skarima_select.kernels.scoring import student_deviances;"
            f"print(student_deviances(np.full((1, 2, 3), 2.5, {kind!r}), np.ones(3), 4.0))"
        )
        return python("-c", script, **homes)

    with ThreadPoolExecutor(4) as pool:
        cold = list(pool.map(score, ["float", "int"] * 2))
    warm = [score("float"), score("int")]
    assert warm[0].stdout != warm[1].stdout
    assert max(run.stderr.count(NOTICE) for run in cold) == 1
    assert not any(NOTICE in run.stderr for run in warm)
    assert [run.stdout for run in cold] == [run.stdout for run in warm] * 2


def test_kernels_release_the_gil():
    from skarima_select.kernels.nested import maximise

    assert maximise.targetoptions["nogil"]


def test_the_filter_compiles_to_vector_instructions():
    import numpy as np
    from numba import njit

    from skarima_select.kernels.lanes import Lanes, lane
    from skarima_select.kernels.polynomials import fill
    from skarima_select.kernels.schur import _step

    @njit
    def rotate(width):
        u, v = np.empty(width + 1, Lanes), np.empty(width + 1, Lanes)
        fill(u, 2.0)
        fill(v, 1.0)
        _step(u, v, width)
        return lane(u[width], 3)

    assert rotate(13) == 1.5
    assert "fmul contract <4 x double>" in rotate.inspect_llvm(rotate.signatures[0]).replace(
        "reassoc ", ""
    )
