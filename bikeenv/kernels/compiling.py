"""How kernels are compiled, cached and spread over threads."""

import hashlib
import os
import re
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
# Makes a small or constant integer a plain one, so that numba compiles a callee only once.
wide = cast(Callable[[Any], int], np.int64)

_IMPORTS = re.compile(rb"^from bikeenv\.kernels(?:\.(\w+)| import ([\w, ]+))", re.MULTILINE)


@cache
def files_behind(path: Path) -> frozenset[Path]:
    """A module's file, and those of all kernels' modules that it imports, however indirectly."""
    names = b",".join(map(b"".join, _IMPORTS.findall(path.read_bytes()))).decode().split(",")
    files = (Path(__file__).with_name(f"{name.split()[0]}.py") for name in names if name)
    return frozenset([path]).union(*map(files_behind, files))


@cache
def _digest(file: str) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(files_behind(Path(file))))
    return hashlib.sha256(sources).hexdigest()[:8]


class _CompilingNotice(event.Listener):
    """Explains the first wait."""

    told = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("bikeenv")
        if ours and sys.stderr and not self.told:
            self.told = True
            print("bikeenv is compiling its kernels. They are kept for next time.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompilingNotice())


def kernel(function: Function, **options: bool) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    # numba notices a change to the function's own file only, not to the files of its helpers.
    # It names the cache after the function, so the name carries a digest of them all.
    function.__qualname__ += f"_{_digest(function.__code__.co_filename)}"
    jit = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:  # Neither the package folder nor the user's cache is writable.
        return cast(Function, jit()(function))


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no new array, and so need not count references to the rows it takes."""
    return kernel(function, _nrt=False)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(
        Function, numba.extending.register_jitable(error_model="numpy", **options)(function)
    )


def default_threads() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS where that is set."""
    return int(numba.config.NUMBA_NUM_THREADS)


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    # One pool per process: threads do not survive a fork.
    return ThreadPoolExecutor(workers, thread_name_prefix="bikeenv")


def run_in_parts(function: Callable[..., None], size: int, parts: int, *args: Any) -> None:
    """Call `function(first, stop, *args)` on `parts` slices of range(size), a thread for each.

    numba's own parallel loops are not used: their OpenMP layer aborts after a fork.
    """
    if parts <= 1:
        return function(0, size, *args)
    first, *others = pairwise(size * part // parts for part in range(parts + 1))
    pending = [_pool(os.getpid(), parts - 1).submit(function, *span, *args) for span in others]
    function(*first, *args)
    for future in pending:
        future.result()


class InParts:
    """`run_in_parts` for a kernel whose arguments always have the same types.

    numba takes longer to work out the types of records than to step a few envs, so after the
    first call this goes straight to the compiled code. That checks no type.
    """

    def __init__(self, function: Any, size: int, parts: int) -> None:
        self._function, self._size, self._parts = function, size, parts
        self._compiled: Any = None

    def __call__(self, *args: Any) -> None:
        if self._compiled is None:
            self._compiled = self._function.compile(tuple(map(numba.typeof, (0, 0, *args))))
        if self._parts <= 1:
            self._compiled(0, self._size, *args)
        else:
            run_in_parts(self._compiled, self._size, self._parts, *args)
