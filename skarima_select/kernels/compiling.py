"""How kernels are compiled, cached and announced."""

import atexit
import contextlib
import functools
import gc
import hashlib
import importlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba import types
from numba.core import event
from numba.extending import overload

from skarima_select.exceptions import SkarimaError, warn

Function = TypeVar("Function", bound=Callable[..., Any])


def _private(module: str, name: str) -> Any:
    """Return one of numba's private parts, or None if this version lacks it.

    The library works without them: each only saves time or tidies up.
    """
    try:
        return getattr(importlib.import_module(module), name, None)
    except ImportError:
        return None


def _options(**private: bool) -> dict[str, Any]:
    """Return numba options that let sums be reordered and fused, but keep NaN and infinity."""
    known = _private("numba.core.cpu", "CPUTargetOptions")
    wanted = {"no_cfunc_wrapper": True, **private}
    usable = {name: value for name, value in wanted.items() if hasattr(known, name)}
    return {"fastmath": {"contract", "reassoc"}, "error_model": "numpy", **usable}


CPUDispatcher: Any = _private("numba.core.registry", "CPUDispatcher") or object


def _recast(compiled: Any, kind: type) -> None:
    """Change a dispatcher's class to one of our subclasses, if it is of their base class."""
    if type(compiled) is CPUDispatcher:
        with contextlib.suppress(TypeError):
            compiled.__class__ = kind


def _fingerprint() -> str:
    """Hash all kernel sources, since numba would miss a change in a called function's file."""
    digest = hashlib.sha256(str(getattr(numba.config, "BOUNDSCHECK", None)).encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


_FINGERPRINT = _fingerprint()


class _Interruptible(CPUDispatcher):
    """A dispatcher that lets Ctrl-C through.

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
    if (compiled := _cached(function)) is None and _stores():
        with contextlib.suppress(OSError), _cache_folder(_scratch_folder()):
            compiled = _cached(function)
    if compiled is None:
        _warn_uncached()
        compiled = numba.njit(nogil=True, **_options())(function)
    _recast(compiled, _Interruptible)
    return cast(Function, compiled)


def _cached(function: Function) -> Any:
    """Return the function compiled with a disk cache, or None if no folder is writable."""
    try:
        compiled = numba.njit(cache=True, nogil=True, **_options())(function)
    except RuntimeError:
        return None
    with contextlib.suppress(AttributeError):  # numba then compiles without our lock
        compiled._cache = cache = _Cache(compiled._cache, function.__name__)
        compiled.compile = _with_file_lock(compiled.compile, cache)
    return compiled


class _Cache:
    """Wraps numba's disk cache of one kernel, so that a fault in it costs only a compilation."""

    warned = False

    def __init__(self, cache: Any, name: str) -> None:
        self._load, self._save, self._cache = cache.load_overload, cache.save_overload, cache
        self.folder, self.pattern = Path(cache.cache_path), f"*.{name}_{_FINGERPRINT}-*.nb[ic]"
        self.writable, self._fault = True, ""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        """Return the compiled kernel, or None if it is absent or its files are damaged."""
        try:
            return self._load(*arguments)
        except Exception as error:  # noqa: BLE001  # unpickling garbage may raise anything
            self._discard()
            self._fault = (
                f"has a damaged file ({type(error).__name__}), so its kernel was compiled afresh. "
                "If this recurs, delete the .nbi and .nbc files there"
            )
            return None

    def save_overload(self, *arguments: Any) -> None:
        """Save the compiled kernel, if that is possible."""
        try:
            if self.writable:
                self._save(*arguments)
        except Exception as error:  # noqa: BLE001  # it first unpickles the index
            self._discard()  # The index is written first, and may now name another's data.
            self.give_up_writing(error)

    def give_up_writing(self, error: Exception) -> None:
        """Stop saving this kernel, and note why."""
        self.writable = False
        self._fault = (
            f"cannot be written ({error}), so each process compiles what it lacks. Free some "
            "space, or set NUMBA_CACHE_DIR to a writable folder"
        )

    def _discard(self) -> None:
        for path in self.folder.glob(self.pattern):
            with contextlib.suppress(OSError):  # the warning tells how to remove it
                path.unlink()

    def report(self) -> None:
        """Warn of any fault, unless this process has warned of one already."""
        if self._fault and not _Cache.warned:
            _Cache.warned = True
            warn(f"The kernel cache in {self.folder} {self._fault}.")


@functools.cache
def _stores() -> list[Path]:
    """List the folders that hold these kernels compiled. They may be read-only."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")
    roots = [Path(name) for name in (os.environ.get("NUMBA_CACHE_DIR"), home) if name]
    folders = [
        Path(__file__).with_name("__pycache__"),
        *(f for r in roots for f in r.glob("kernels_*")),
    ]
    return [folder for folder in folders if any(folder.glob(f"*_{_FINGERPRINT}-*.nbi"))]


@functools.cache
def _scratch_folder() -> str:
    folder = tempfile.mkdtemp(prefix="skarima_select-")
    owner = os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:  # and not a forked child
            shutil.rmtree(folder, ignore_errors=True)

    return folder


@contextlib.contextmanager
def _cache_folder(folder: str) -> Iterator[None]:
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, folder
    try:
        yield
    finally:
        config.CACHE_DIR = before


def _fetch(pattern: str, folder: Path) -> None:
    """Copy a compiled kernel into the folder, since numba reads only a cache that is writable."""
    for store in () if any(folder.glob(pattern)) else _stores():
        if paths := list(store.glob(pattern)):
            for path in paths:
                with contextlib.suppress(OSError):  # it is then compiled
                    shutil.copyfile(path, folder / path.name)
            return


def _with_file_lock(compile_: Callable[[Any], Any], cache: _Cache) -> Callable[[Any], Any]:
    """Wrap a dispatcher's `compile` in a file lock.

    Two processes that save different signatures at once can corrupt numba's index. With the lock
    they take turns, and all but the first find the work done.
    """

    def locked(signature: Any) -> Any:
        with contextlib.ExitStack() as stack, _gc_paused():
            try:
                stack.enter_context(_lock(cache.folder, os.getpid()))
            except OSError as error:  # Without the lock it is safe only to read.
                cache.give_up_writing(error)
            else:
                _fetch(cache.pattern, cache.folder)
            compiled = compile_(signature)
        cache.report()
        return compiled

    return locked


@contextlib.contextmanager
def _gc_paused() -> Iterator[None]:
    """Pause the garbage collector, which would take a tenth of the compiler's time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@functools.cache
def _lock(folder: Path, process: int) -> Any:
    """Return the folder's lock for one process, since a fork may not use its parent's."""
    return FileLock(folder / "kernels.lock", mode=0o666)


class _Shared(CPUDispatcher):
    """A dispatcher that compiles once for all integers and flags, not once for each constant."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


def _for_kernels(function: Function, **options: Any) -> Function:
    compiled = numba.njit(**_options(no_cpython_wrapper=True, **options))(function)
    _recast(compiled, _Shared)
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
    return cast(Function, numba.njit(inline="always", **_options())(function))


def by_type(choose: Function) -> Function:
    """Make an `inner` helper from a function of its arguments' types that returns the right one."""
    overload(choose, jit_options=_options(_nrt=False), strict=False)(choose)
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
        module = getattr(event.data.get("dispatcher"), "__module__", None) or ""
        if not self.shown and module.startswith("skarima_select."):
            self.shown = True
            print(
                "skarima_select: compiling kernels for first use; they will be cached.",
                file=sys.stderr,
            )

    def on_end(self, event: Any) -> None:
        """Stay silent: one line is enough."""


event.register("numba:compile", _Notice())
