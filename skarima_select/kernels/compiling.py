"""How kernels are compiled, cached and announced."""

import contextlib
import functools
import gc
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba import types
from numba.core import event
from numba.core.registry import CPUDispatcher
from numba.extending import overload

from skarima_select.exceptions import SkarimaError, warn

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def _fingerprint() -> str:
    """Digest of all kernel sources: numba alone would miss a change in a callee's file."""
    digest = hashlib.sha256(str(getattr(numba.config, "BOUNDSCHECK", None)).encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


_FINGERPRINT = _fingerprint()


class _Interruptible(CPUDispatcher):
    """Lets Ctrl-C through.

    numba runs a little Python to hand back a kernel's arrays. A signal handler that raises there
    is reported as a SystemError, which callers would take for a failure of the model.
    """

    def __call__(self, *arguments: Any) -> Any:
        try:
            return CPUDispatcher.__call__(self, *arguments)
        except SystemError as error:
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__ is not None:
                cause = cause.__cause__
            if cause is error:
                raise
            raise cause from None


def _needs_compiler(*arguments: Any) -> Any:
    raise SkarimaError(
        "NUMBA_DISABLE_JIT is set, but skarima_select's kernels use vector instructions that only "
        "the compiler has. Unset it in any process that fits or forecasts."
    )


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    if getattr(numba.config, "DISABLE_JIT", False):
        return cast(Function, _needs_compiler)
    function.__qualname__ += f"_{_FINGERPRINT}"
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        compiled.compile = _in_turn(compiled.compile, compiled.stats.cache_path)
    except RuntimeError:
        _warn_uncached()
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    compiled.__class__ = _Interruptible
    return cast(Function, compiled)


def _in_turn(compile_: Callable[[Any], Any], folder: str) -> Callable[[Any], Any]:
    """Two processes that save different signatures at once can cross numba's index.

    With a lock they take turns, and all but the first find the work done.
    """

    def locked(signature: Any) -> Any:
        with _lock(folder, os.getpid()), _without_collections():
            return compile_(signature)

    return locked


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """Pause the garbage collector, which would take a tenth of the compiler's time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@functools.cache
def _lock(folder: str, process: int) -> Any:
    """A forked process may not use its parent's lock, so each has its own."""
    return FileLock(Path(folder, "kernels.lock"), mode=0o666)


class _Shared(CPUDispatcher):
    """Compiled once for all whole numbers and flags. numba would compile again for a constant."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


def _for_kernels(function: Function, **options: Any) -> Function:
    compiled = numba.njit(no_cpython_wrapper=True, **options, **_OPTIONS)(function)
    if isinstance(compiled, CPUDispatcher):
        compiled.__class__ = _Shared
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that may allocate."""
    return _for_kernels(function, _nrt=True)


def inner(function: Function) -> Function:
    """Compile a helper that allocates nothing, so that its slices need no reference counts."""
    return _for_kernels(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a large helper as part of its caller.

    Each level of calls optimises all the code below it again, so this shortens the first use.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def by_type(choose: Function) -> Function:
    """Make an `inner` helper from a function of its arguments' types that returns the right one."""
    overload(choose, jit_options={**_OPTIONS, "_nrt": False}, strict=False)(choose)
    return choose


@functools.cache
def _warn_uncached() -> None:
    warn(
        "No folder is writable for the kernel cache, so every process compiles afresh. "
        "Set NUMBA_CACHE_DIR to a writable folder."
    )


class _Notice(event.Listener):
    """Explains the pause the first time that a kernel is not in the cache."""

    shown = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if not self.shown and module.startswith("skarima_select."):
            self.shown = True
            print(
                "skarima_select: compiling kernels for first use; they will be cached.",
                file=sys.stderr,
            )

    def on_end(self, event: Any) -> None:
        """Stay silent: one line is enough."""


event.register("numba:compile", _Notice())
