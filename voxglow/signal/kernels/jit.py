"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model leaves out the checks for division by zero, which stop loops vectorising.
_OPTIONS = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


def serial(function: Function) -> Function:
    return numba.njit(**_OPTIONS)(function)


def threaded(function: Function) -> Function:
    """Shares `prange` loops among the cores. It compiles slowly: call a serial body from it."""
    return numba.njit(parallel=True, **_OPTIONS)(function)
