"""Start-up cost, and how time and memory grow with the length of the series."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import show

PACKAGE = Path(__file__).parents[1] / "skarima_select"
START = """
import json, time
from sktime.datasets import load_airline
from skarima_select import *
y, start = load_airline().to_frame(), time.perf_counter()
model = {model}.fit(y)
model.predict(24), model.predict_interval(24)
print(json.dumps(time.perf_counter() - start))
"""

GROW = """
import json, resource, time
import numpy as np
from scipy.signal import lfilter
from skarima_select import *
ma = np.convolve([1, 0.4], np.r_[1, np.zeros({period} - 1), 0.5])
y = lfilter(ma, [1, -0.7], np.random.default_rng(0).standard_normal({n}))
{model}.fit(y[:1000]).predict_interval(12)
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
before, start = peak(), time.perf_counter()
{model}.fit(y).predict_interval(12)
print(json.dumps([time.perf_counter() - start, peak() - before]))
"""

MODELS = {
    "RegARIMA(order=(1, 0, 1), seasonal_order=(0, 0, 1, 12))": 12,
    "RegARIMA(order=(1, 0, 1), seasonal_order=(0, 0, 1, 365))": 365,
    "RegARIMASelector(sp=12)": 12,
}


def fresh_process(script, folder=None, **environment):
    command = [sys.executable, "-W", "ignore", "-c", script]
    return json.loads(
        subprocess.check_output(command, cwd=folder, env={**os.environ, **environment})
    )


if __name__ == "__main__":
    rows = []
    for model in "RegARIMAEnsemble()", "RegARIMASelector(box_cox=0)":
        with tempfile.TemporaryDirectory() as folder:  # a copy, since any filled cache is found
            shutil.copytree(
                PACKAGE, Path(folder, PACKAGE.name), ignore=shutil.ignore_patterns("__pycache__")
            )
            script = START.format(model=model)
            empty = {"XDG_CACHE_HOME": folder, "NUMBA_CACHE_DIR": ""}
            cold, warm = (fresh_process(script, folder, **empty) for _ in range(2))
        rows.append({"model": model, "cold cache": cold, "warm cache": warm})
    show("Seconds from the imports to a first forecast", rows, 3)
    rows = []
    for model, period in MODELS.items():
        for n in (10_000, 30_000, 100_000):
            time, memory = fresh_process(GROW.format(n=n, model=model, period=period))
            rows.append({"model": model, "n": n, "seconds": time, "added peak MB": memory})
    show("Fit and forecast", rows, 3)
