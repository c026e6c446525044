"""How the search is compiled: one cached entry point, with every other kernel linked into it."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without numba's reference counts.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_KERNEL_FILES = ("annealing", "compiler", "costs", "forest", "moves", "records")


class _DispensableCache(FunctionCache):  # type: ignore[misc]
    """numba's own fails every call for good after a power cut, and while the disk is full."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            # A pickle that was cut off can raise nearly anything. This starts a new index.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def kernel(function: Function) -> Function:
    """For functions that only other kernels call. Without a Python wrapper they compile faster."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry_point(function: Callable[..., Any]) -> Any:
    """For the function that Python calls. It releases the interpreter lock."""
    # numba watches only the entry point's own file, so the cache's name must cover the rest.
    sources = (Path(__file__).with_name(f"{name}.py").read_bytes() for name in _KERNEL_FILES)
    function.__qualname__ += f"_{crc32(b''.join(sources)):08x}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    # Beside a read-only package numba uses the user's cache folder. With neither, compile each run.
    with suppress(RuntimeError):
        compiled._cache = _DispensableCache(function)
    return compiled
