"""How kernels are compiled, and shared among the cores.

Plain threads run kernels that release the GIL. numba's own `parallel=True` takes three times as
long to compile them, and its idle OpenMP threads spin on cores that the display needs.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar

import numba

from voxglow.data.volume import Array

Function = TypeVar("Function", bound=Callable[..., Any])

THREADS = min(numba.config.NUMBA_NUM_THREADS, 8)  # beyond that, memory sets the pace
_POOL = ThreadPoolExecutor(THREADS, "voxglow-kernel")
_MIN_SHARED_BYTES = 2**16


def kernel(function: Function) -> Function:
    # NumPy's error model leaves out the checks for division by zero, which stop loops vectorising.
    return numba.njit(
        cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "nsz", "arcp"}
    )(function)


def run_threaded(function: Callable[..., None], split: Sequence[Array], *shared: Any) -> None:
    """Call `function(*split, *shared)` with a range of the rows of `split` on each thread."""
    parts = THREADS if split[0].nbytes >= _MIN_SHARED_BYTES else 1
    bounds = [len(split[0]) * part // parts for part in range(parts + 1)]
    own, *others = ([array[start:end] for array in split] for start, end in pairwise(bounds))
    running = [_POOL.submit(function, *arrays, *shared) for arrays in others]
    function(*own, *shared)
    for future in running:
        future.result()
