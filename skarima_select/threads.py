"""Limit the linear algebra libraries to one thread during a fit, so that a job uses one core."""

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
    """Limit BLAS to one thread within the block.

    The limit applies to the whole process, and only the thread that set it can lift it. So one
    thread at a time sets it and lifts it, and the others work under whatever is in force.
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
    """Replace the lock in a forked child, where the thread that held it does not exist."""
    global _owner
    _owner = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_owner)
