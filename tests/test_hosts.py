"""The library inside other programs: forks, threads, signals and switches."""

import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sktime.datasets import load_airline

from skarima_select import RegARIMA, RegARIMASelector, forecast_many
from skarima_select.kernels import compiling
from skarima_select.stats import simulate_arma


def forecast(seed):
    return RegARIMASelector().fit(load_airline()[seed:]).predict(1).item()


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=False
    )


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_process_can_fit():
    result = python(
        "import multiprocessing\n"
        "from tests.test_hosts import forecast\n"
        "from skarima_select.stats import simulate_arma\n"
        "simulate_arma(5)\n"
        "with multiprocessing.get_context('fork').Pool(1) as pool:\n"
        "    print(pool.map(forecast, [0])[0])"
    )
    assert float(result.stdout) == pytest.approx(forecast(0))


@pytest.mark.skipif(sys.platform == "win32", reason="signals")
def test_ctrl_c_inside_a_kernel_stops_the_run():
    y = simulate_arma(20_000, [0.5], [0.3], random_state=0)
    one = pd.DataFrame({"ds": np.arange(len(y)), "y": y})
    data, model = pd.concat(one.assign(unique_id=i) for i in range(50)), RegARIMA(order=(4, 0, 4))
    model.clone().fit(y[:200]).predict(1)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in np.linspace(0.1, 0.3, 8):
            signal.setitimer(signal.ITIMER_REAL, delay)
            with pytest.raises(KeyboardInterrupt):
                forecast_many(model, data, 1, n_jobs=1, progress=False)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def test_fits_in_threads_leave_blas_as_it_was():
    result = python(
        "from concurrent.futures import ThreadPoolExecutor\n"
        "from threadpoolctl import threadpool_info\n"
        "from tests.test_hosts import forecast\n"
        "counts = lambda: [library['num_threads'] for library in threadpool_info()]\n"
        "forecast(0)\n"
        "before = counts()\n"
        "list(ThreadPoolExecutor(2).map(forecast, range(40)))\n"
        "print(counts() == before)",
        OPENBLAS_NUM_THREADS="2",
    )
    assert result.stdout.strip() == "True", result.stderr


def test_loading_kernels_leaves_the_garbage_collector_as_it_was():
    result = python(
        "import gc\n"
        "from skarima_select import RegARIMA\n"
        "model = RegARIMA().fit([1.0, 2, 4])\n"
        "print(gc.isenabled())\n"
        "gc.disable()\n"
        "model.predict(1)\n"
        "print(gc.isenabled())"
    )
    assert result.stdout.split() == ["True", "False"], result.stderr


def test_without_the_compiler_the_import_works_and_a_fit_says_why_not():
    result = python(
        "import skarima_select; print('imported'); skarima_select.RegARIMA().fit([1.0, 2, 4])",
        NUMBA_DISABLE_JIT="1",
    )
    assert result.stdout.strip() == "imported"
    assert "SkarimaError: NUMBA_DISABLE_JIT is set" in result.stderr


def test_the_compile_command_reaches_every_kernel():
    result = python(
        "import gc, runpy\n"
        "runpy.run_module('skarima_select.compile', run_name='__main__')\n"
        "from skarima_select.kernels.compiling import _Interruptible\n"
        "kernels = [k for k in gc.get_objects() if type(k) is _Interruptible]\n"
        "print(len(kernels) > 15, [k.__name__ for k in kernels if not k.signatures])"
    )
    assert result.stdout.splitlines()[-1] == "True []", result.stderr


def test_a_cache_that_cannot_be_written_to_is_used(tmp_path):
    """numba passes over a read-only folder, as it passes over any other under NUMBA_CACHE_DIR."""
    simulate_arma(5, [0.5])
    code = "from skarima_select.stats import simulate_arma; print(len(simulate_arma(5, [0.5])))"
    nowhere = (
        "import numba.core.caching as c, tempfile\n"
        "ensure = c._CacheLocator.ensure_cache_path\n"
        "def refuse(self):\n"
        "    if 'skarima_select-' not in self.get_cache_path(): raise PermissionError\n"
        "    ensure(self)\n"
        "c._CacheLocator.ensure_cache_path = refuse\n"
    )
    for result in python(code, NUMBA_CACHE_DIR=str(tmp_path)), python(nowhere + code):
        assert (result.stdout, result.stderr) == ("5\n", "")


def test_kernels_compile_without_numbas_private_parts(monkeypatch):
    monkeypatch.setattr(compiling, "_private", lambda module, name: None)
    monkeypatch.setattr(compiling, "CPUDispatcher", object)

    @compiling.inner
    def twice(x):
        return 2 * x

    def total(values):
        return twice(values[0]) + twice(3)

    compiled = compiling.kernel(total)
    assert not isinstance(compiled, compiling._Interruptible)
    assert compiled(np.array([1.5])) == 9
