"""The GPU, its stream and its memory. Every use of CuPy but compiling is in this file.

Only our own kernels run: CuPy's arithmetic would allocate, and would need the toolkit's headers.
"""

import sys
import time
from contextlib import suppress
from ctypes import CDLL
from importlib.util import find_spec
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from voxglow.data.volume import Array
from voxglow.errors import VoxglowError
from voxglow.extras import install_command
from voxglow.signal.cuda.compiler import OLDEST_ARCHITECTURE, SOURCES, compile_source, kernel_names

DeviceArray: TypeAlias = Any  # a flat cupy.ndarray

THREADS = 128  # a block, as in common.cuh
# The headset's frames share the GPU, so longer work is cut into launches of this many float32
# multiply-adds. Consumer cards take up to 64 times as long over a float64 one. A filter's tap
# also waits for two loads.
LAUNCH_BUDGET = 2**30
FLOAT64_COST, TAP_COST = 64, 8
PATIENCE_S = 20.0
_DRIVER = "Install NVIDIA's driver, version 580 or newer."
_OLD_DRIVER, _NO_DEVICE, _NOT_READY = 35, 100, 600  # cudaError_t


class NoGpuError(VoxglowError):
    """Nothing is broken: this machine has no NVIDIA GPU, or no CuPy."""


def load_cupy() -> Any:
    has_driver = _has_driver()
    if find_spec("cupy") is None:
        lacks = "" if has_driver else ", and there is no NVIDIA driver"
        remedy = f"Add the extra with: {install_command('cuda')}"
        raise NoGpuError(
            f"The cuda extra is not installed{lacks}. "
            + (remedy if has_driver else f"{_DRIVER} {remedy}")
        )
    if not has_driver:
        raise NoGpuError(f"There is no NVIDIA driver. {_DRIVER}")
    import cupy

    return cupy


def _has_driver() -> bool:
    try:  # much quicker than importing CuPy to ask it
        CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def is_full(error: Exception) -> bool:
    return isinstance(error, MemoryError) or "out of memory" in str(error).lower()


def describe_fault(error: Exception) -> str:
    """Cause and remedy, as whole sentences on one line."""
    if isinstance(error, VoxglowError):
        return str(error)
    if is_full(error):
        return "The GPU's memory is full. Close other programs that use it."
    words = " ".join(str(error).split()).rstrip(".")[:300]
    return f"CUDA gave {type(error).__name__}: {words}. Check the driver and the cuda extra."


class Gpu:
    """The first CUDA device. All work is queued on one stream, and only `wait` waits for it."""

    def __init__(self) -> None:
        self._cupy = load_cupy()
        runtime = self._cupy.cuda.runtime
        try:
            properties = runtime.getDeviceProperties(0)
        except runtime.CUDARuntimeError as error:
            if error.status == _NO_DEVICE:
                raise NoGpuError("The NVIDIA driver finds no GPU. Check with nvidia-smi.") from None
            if error.status == _OLD_DRIVER:
                raise VoxglowError(f"The driver is too old for CUDA 13. {_DRIVER}") from None
            raise
        self.name: str = properties["name"].decode(errors="replace")
        self.architecture: int = 10 * properties["major"] + properties["minor"]
        if self.architecture < OLDEST_ARCHITECTURE:
            raise VoxglowError(
                f"The {self.name} is too old for CUDA 13. Use a GeForce 16 or 20 series or newer."
            )
        self._stream = self._cupy.cuda.Stream(non_blocking=True)
        self._query = runtime.streamQuery
        self._kernels: dict[str, Any] = {}

    def load_kernels(self) -> None:
        for source in SOURCES:
            module = self._cupy.cuda.Module()
            module.load(compile_source(source, self.architecture).image)
            for name in kernel_names(source):
                self._kernels[name] = module.get_function(name)

    def zeros(self, count: int, dtype: DTypeLike) -> DeviceArray:
        array = self._cupy.empty(max(int(count), 1), dtype)
        # cupy.zeros would clear it on the default stream, for which ours does not wait.
        array.data.memset_async(0, array.nbytes, self._stream)
        return array

    def constant(self, values: Any, dtype: DTypeLike) -> DeviceArray:
        """A table that is sent once, at set-up."""
        host = np.ascontiguousarray(values, dtype).reshape(-1)
        array = self.zeros(host.size, dtype)
        if host.size:
            self.upload(array, host)
            self.wait()  # `host` must outlive the copy
        return array

    def pinned(self, count: int, dtype: DTypeLike) -> Array:
        memory = self._cupy.cuda.alloc_pinned_memory(int(count) * np.dtype(dtype).itemsize)
        return np.frombuffer(memory, dtype, count)

    def upload(self, array: DeviceArray, host: Array) -> None:
        """`host` must not change until the next `wait`."""
        array.set(host, stream=self._stream)

    def download(self, array: DeviceArray, pinned: Array) -> Array:
        """A copy of `array`, once all queued work is done."""
        array.get(stream=self._stream, out=pinned, blocking=False)
        self.wait()
        if not np.isfinite(pinned).all():
            raise VoxglowError("It gave values that are not numbers. Run voxglow doctor.")
        return pinned.copy()

    def launch(self, kernel: str, blocks: int, *arguments: Any) -> None:
        """An int goes as a C int and a float as a double. CuPy would pass the int in 64 bits."""
        typed = tuple(np.int32(each) if isinstance(each, int) else each for each in arguments)
        self._kernels[kernel]((blocks,), (THREADS,), typed, stream=self._stream)

    def for_each(self, kernel: str, count: int, cost: int, *arguments: Any) -> None:
        """A thread an item, each of about `cost`. The kernel first takes its range of items."""
        piece = max(LAUNCH_BUDGET // (cost * THREADS), 1) * THREADS
        for first in range(0, count, piece):
            end = min(first + piece, count)
            self.launch(kernel, -(-(end - first) // THREADS), first, end, *arguments)

    def wait(self) -> None:
        # Synchronising would spin on a core, and would never return from a GPU that hangs.
        deadline_s = time.monotonic() + PATIENCE_S
        while self._busy():
            if time.monotonic() > deadline_s:
                raise VoxglowError(f"It gave no answer in {PATIENCE_S:g} s. Restart the machine.")
            time.sleep(1e-4)
        self._stream.synchronize()  # returns at once, or raises what went wrong

    def release(self) -> None:
        """Hand back the memory of dropped arrays, which the display may need."""
        with suppress(Exception):  # a lost GPU refuses
            if not self._busy():  # freeing would wait for one that hangs
                self._cupy.get_default_memory_pool().free_all_blocks()

    def _busy(self) -> bool:
        # Stream.done would not do: it is also false for a GPU that is lost.
        return self._query(self._stream.ptr) == _NOT_READY


class Tables:
    """The small float64 matrices of one step, sent in one copy."""

    def __init__(self, gpu: Gpu, capacity: int) -> None:
        self._gpu = gpu
        self._host, self._device = gpu.pinned(capacity, np.float64), gpu.zeros(capacity, np.float64)

    def send(self, **tables: Any) -> dict[str, DeviceArray]:
        """Once between waits, for the copy may not have begun when this returns."""
        views, end = {}, 0
        for name, table in tables.items():
            start, end = end, end + np.size(table)
            self._host[start:end] = np.ravel(table)
            views[name] = self._device[start:end]
        if end:
            self._gpu.upload(self._device[:end], self._host[:end])
        return views
