"""Time, peak memory and accuracy beside the peers: one core, the same series, one run.

Each entry runs in a fresh process. Its time leaves out imports and one warm-up call.
Its memory is the whole process's peak, imports included.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import quiet, show
from benchmarks.workloads import TASKS

# A quick entry is repeated for this long, so that a pause of the machine does not decide it.
LEAST_SECONDS = 8


def measure(task, entry, sample):
    quiet()
    cases, function = TASKS[task].cases(sample), TASKS[task].entries[entry]
    start = time.perf_counter()
    result = function(cases[0])
    elapsed, results, rounds = time.perf_counter() - start, [result], 1
    if len(cases) > 1 or elapsed < 20:
        start, rounds = time.perf_counter(), 0
        while not rounds or time.perf_counter() - start < LEAST_SECONDS:
            results, rounds = [function(case) for case in cases], rounds + 1
        elapsed = time.perf_counter() - start
    return {
        "entry": entry,
        "ms": 1000 * elapsed / rounds / len(cases),
        "peak MB": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
        TASKS[task].measure: float(np.mean(results)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="+", default=list(TASKS), choices=list(TASKS))
    parser.add_argument("--sample", type=int, default=100, help="how many M3 monthly series")
    parser.add_argument("--skip", nargs="+", default=[], help="entries to leave out")
    options = parser.parse_args()
    for task in options.tasks:
        rows = []
        for entry in (e for e in TASKS[task].entries if e not in options.skip):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                rows.append(pool.submit(measure, task, entry, options.sample).result())
        peer = next((row["ms"] for row in rows if row["entry"].startswith("statsforecast")), np.nan)
        show(TASKS[task].title, [{**row, "times faster": peer / row["ms"]} for row in rows])
