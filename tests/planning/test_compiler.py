"""The cache of compiled code may be lost or damaged, at the cost of compiling again."""

import errno
import os

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from wakeplan.planning.search.compiler import entry_point


def started():
    """Runs a function as a new process would, and says whether it came from the cache."""

    @entry_point
    def double(number):
        return 2 * number

    assert double(21) == 42
    return bool(double.stats.cache_hits)


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:40], lambda b: bytes(len(b))])
def test_a_damaged_cache_is_made_again(tmp_path, suffix, damage):
    assert (started(), started()) == (False, True)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert (started(), started()) == (False, True)


def test_a_full_disk_costs_only_the_cache(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert (started(), started()) == (False, False)
