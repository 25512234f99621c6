"""Time, peak memory and accuracy beside the peers: one core, the same series, one run.

Each entry has a fresh process. The entries take turns, so that a drift in the machine's speed
falls on them all. A slow entry does a share of the cases in each turn, and a quick one repeats them
all. Times leave out imports and one warm-up call. Memory is the whole process's peak.
"""

import argparse
import contextlib
import functools
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import quiet, show
from benchmarks.workloads import TASKS, task_named

TURNS, TURN_SECONDS = 10, 1.0


class Entry:
    """One entry's record of the seconds and the result of each case, kept in its own process."""

    def __init__(self, task, name, sample):
        quiet()
        name, _, checkout = name.partition(" at ")
        sys.path[:0] = [checkout] if checkout else []
        self.cases, self.function = task_named(task).cases(sample), task_named(task).entries[name]
        self.times, self.results = [[] for _ in self.cases], {}
        self.run(0)
        self.warm_up = self.times[0].pop()

    def run(self, i):
        start = time.perf_counter()
        self.results[i] = self.function(self.cases[i])
        self.times[i].append(time.perf_counter() - start)


entry = functools.cache(Entry)


def take_turn(arguments, turn):
    own, start = entry(*arguments), time.perf_counter()
    count = len(own.cases)
    for i in range(turn, count, TURNS):
        own.run(i)
    known = [np.mean(times) for times in own.times if times] or [own.warm_up]
    while np.mean(known) * count < 3 * TURN_SECONDS and time.perf_counter() - start < TURN_SECONDS:
        for i in range(count):
            own.run(i)


def report(arguments):
    own = entry(*arguments)
    return {
        "entry": arguments[1],
        "ms": 1000 * np.mean([np.mean(times) for times in own.times]),
        "peak MB": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
        task_named(arguments[0]).measure: float(np.mean(list(own.results.values()))),
    }


def measure(task, names, sample):
    with contextlib.ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        pools = {
            (task, name, sample): stack.enter_context(ProcessPoolExecutor(1, spawn))
            for name in names
        }
        for turn in range(TURNS):
            for arguments, pool in pools.items():
                pool.submit(take_turn, arguments, turn).result()
        return [pool.submit(report, arguments).result() for arguments, pool in pools.items()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--tasks",
        nargs="+",
        default=list(TASKS),
        help=f"of {list(TASKS)}, or panels as FOLDER/TASK",
    )
    parser.add_argument("--against", help="another checkout, whose forecasters take turns too")
    parser.add_argument("--sample", type=int, default=300, help="how many M3 monthly series")
    parser.add_argument("--skip", nargs="+", default=[], help="entries to leave out")
    options = parser.parse_args()
    for task in options.tasks:
        names = [name for name in task_named(task).entries if name not in options.skip]
        if options.against:
            names += [f"{n} at {options.against}" for n in names if n.startswith("RegARIMA")]
        rows = measure(task, names, options.sample)
        peer = next((row["ms"] for row in rows if row["entry"].startswith("statsforecast")), np.nan)
        show(task_named(task).title, [{**row, "times faster": peer / row["ms"]} for row in rows])
