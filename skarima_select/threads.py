"""One job means one core: hold the linear algebra libraries to a thread while a model fits."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

_owner = threading.Lock()


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """The limit is the whole process's, and only the thread that set it can lift it.

    So one thread at a time sets it and lifts it, and the others work under whatever is in force.
    """
    owner = _owner
    single = all(blas.num_threads == 1 for blas in _blas().lib_controllers)
    if single or not owner.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        owner.release()


def _forget_owner() -> None:
    """The thread that held the lock does not exist in a forked child."""
    global _owner
    _owner = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_owner)
