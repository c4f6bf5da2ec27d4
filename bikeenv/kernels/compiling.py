"""How kernels are compiled, cached and spread over threads."""

import hashlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    # numba notices a change to the function's own file only, not to the files of its helpers.
    # It names the cache after the function, so the name carries a digest of them all.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # Neither the package folder nor the user's cache is writable.
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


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
    own, *others = pairwise(size * part // parts for part in range(parts + 1))
    pending = [_pool(os.getpid(), parts - 1).submit(function, *span, *args) for span in others]
    function(*own, *args)
    for future in pending:
        future.result()
