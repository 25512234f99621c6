"""A damaged or unwritable kernel cache costs a compilation and one warning, and nothing else."""

import errno
import os

import numba
import pytest
from filelock import FileLock

from skarima_select import SkarimaWarning
from skarima_select.kernels import compiling


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "_stores", list)
    monkeypatch.setattr(compiling._Cache, "warned", False)


def tiny_kernel():
    """Return the kernel as a new process would have it."""

    def twice(x):
        return 2 * x

    return compiling.kernel(twice)


def run_with_one_warning(match):
    with pytest.warns(SkarimaWarning, match=match) as caught:
        assert (tiny_kernel()(3), tiny_kernel()(0.25)) == (6, 0.5)
    assert len(caught) == 1


def full_disk(*arguments, **options):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: b"garbage" * 50],
    ids=["empty", "truncated", "garbage"],
)
def test_a_damaged_file_is_replaced(tmp_path, suffix, damage):
    tiny_kernel()(3)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    run_with_one_warning("damaged file.*compiled afresh")
    mended = tiny_kernel()
    assert mended(3) == 6
    assert sum(mended.stats.cache_hits.values()) == 1


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_failed_write_leaves_nothing_behind(tmp_path, monkeypatch, suffix):
    replace = os.replace
    monkeypatch.setattr(
        os,
        "replace",
        lambda old, new: (full_disk if str(new).endswith(suffix) else replace)(old, new),
    )
    run_with_one_warning("cannot be written.*No space.*NUMBA_CACHE_DIR")
    assert not list(tmp_path.rglob("*.nb*"))


def test_without_a_lock_nothing_is_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(FileLock, "acquire", full_disk)
    run_with_one_warning("cannot be written")
    assert not list(tmp_path.rglob("*.nb*"))
