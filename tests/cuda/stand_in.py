"""The part of CuPy that the back end uses, and stricter than CuPy. Anything else is an error.

Queued work runs as late as it may, when the stream is synchronised or queried a second time.
So a host buffer that is reused or read too early gives wrong numbers.
"""

import struct
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
from cupy.cuda.runtime import CUDARuntimeError

from tests.cuda.device import ALLOCATE, FILL, LAUNCH, READ, WRITE

NOT_READY = 600


def require(condition, otherwise):
    if not condition:
        raise TypeError(otherwise)


class Stream:
    def __init__(self, *, non_blocking):
        require(non_blocking, "a stream that waits for the default one")
        self._queue, self._asked, self._fault = [], False, None
        self.ptr = self

    def synchronize(self):
        while self._queue and not self._fault:
            try:
                self._queue.pop(0)()
            except CUDARuntimeError as error:
                self._fault = error.status
        if self._fault:
            raise CUDARuntimeError(self._fault)


def stream_query(stream):
    """Like CuPy's, it returns a fault's number and does not raise."""
    stream._asked = not stream._asked
    if not stream._asked:
        with suppress(CUDARuntimeError):
            stream.synchronize()
    return stream._fault or (NOT_READY if stream._queue else 0)


def enqueue(stream, work):
    require(isinstance(stream, Stream), "work on the default stream")
    stream._queue.append(work)


class PinnedMemory(bytearray):
    pass


def is_pinned(array):
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(getattr(array, "obj", array), PinnedMemory)


class MemoryPointer:
    def __init__(self, device, address):
        self._device, self.ptr = device, address

    def memset_async(self, value, size, stream):
        enqueue(stream, lambda: self._device.order(FILL, self.ptr, size, (value, 0, 0)))


class Array:
    def __init__(self, device, address, size, dtype, contiguous=True):
        self._device, self._contiguous = device, contiguous
        self.data, self.size, self.dtype = MemoryPointer(device, address), size, np.dtype(dtype)
        self.nbytes = size * self.dtype.itemsize

    def __getitem__(self, part):
        require(isinstance(part, slice), "indexing that would copy")
        at = range(self.size)[part]
        require(part.stop is None or part.stop <= self.size, "a slice past the end")
        address = self.data.ptr + at.start * self.dtype.itemsize
        return Array(self._device, address, len(at), self.dtype, self._contiguous and at.step == 1)

    def __array__(self, *_, **__):
        raise TypeError("a device array where a host array belongs")

    def set(self, arr, stream):
        self._check_copy(arr)
        enqueue(
            stream,
            lambda: self._device.order(WRITE, self.data.ptr, self.nbytes, data=arr.tobytes()),
        )

    def get(self, stream, *, out, blocking):
        self._check_copy(out)
        require(is_pinned(out) and not blocking, "a download that is not asynchronous")
        out.view(np.uint8)[:] = 0xFF

        def copy():
            data = self._device.order(READ, self.data.ptr, self.nbytes, answer_bytes=self.nbytes)
            out[:] = np.frombuffer(data, self.dtype)

        enqueue(stream, copy)

    def _check_copy(self, host):
        require(isinstance(host, np.ndarray), "a device array where a host array belongs")
        require(host.dtype == self.dtype, f"a copy between {host.dtype} and {self.dtype}")
        require(host.shape == (self.size,), "a copy between different shapes")
        require(host.flags.c_contiguous and self._contiguous, "a non-contiguous copy")


class Function:
    def __init__(self, cupy, name):
        self._cupy, self._name = cupy, name

    def __call__(self, grid, block, args, *, stream):
        device, backwards = self._cupy._device, self._cupy._backwards
        number, types = device.kernels[self._name]
        require(type(grid) is type(block) is type(args) is tuple, "a launch that is not of tuples")
        (blocks,), (threads,) = grid, block
        require(0 < blocks < 2**31 and 0 < threads <= 1024, "a launch past CUDA's limits")
        require(len(args) == len(types), f"{self._name} takes {len(types)} arguments")
        data = b"".join(map(self._pack, args, types))
        enqueue(
            stream,
            lambda: device.order(LAUNCH, number, len(data), (blocks, threads, backwards), data),
        )

    def _pack(self, value, wanted):
        if isinstance(value, np.ndarray):
            raise TypeError(f"{self._name} got a host array")
        if isinstance(value, Array):
            require(value._contiguous and value.size, "a non-contiguous or empty array")
            given, data = "*" + value.dtype.type.__name__, struct.pack("Q", value.data.ptr)
        else:
            # CuPy passes a scalar's own bytes, whatever the kernel expects. Python's are 64-bit.
            scalar = {int: np.int64, float: np.float64}.get(type(value), type(value))(value)
            given, data = type(scalar).__name__, scalar.tobytes().ljust(8, b"\0")
        if given != wanted:
            raise TypeError(f"{self._name} got {given} for {wanted}")
        return data


class Module:
    def __init__(self, cupy):
        self._cupy = cupy

    def load(self, cubin):
        require(type(cubin) is bytes and cubin.startswith(b"\x7fELF"), "not machine code")
        self._cubin = cubin

    def get_function(self, name):
        require(f".text.{name}\0".encode() in self._cubin, f"the module has no kernel {name}")
        return Function(self._cupy, name)


class MemoryPool:
    def free_all_blocks(self):
        """Memory here is never reused, and goes with the device's process."""


class Cupy:
    def __init__(self, device, backwards=False):
        self._device, self._backwards = device, backwards
        self.cuda = SimpleNamespace(
            Stream=Stream,
            Module=lambda: Module(self),
            alloc_pinned_memory=lambda size: PinnedMemory(b"\xff" * size),
            runtime=SimpleNamespace(
                CUDARuntimeError=CUDARuntimeError,
                streamQuery=stream_query,
                getDeviceProperties=lambda device: {"name": b"Stand-in", "major": 8, "minor": 6},
            ),
        )

    def empty(self, shape, dtype):
        answer = self._device.order(ALLOCATE, size=shape * np.dtype(dtype).itemsize, answer_bytes=8)
        return Array(self._device, *struct.unpack("Q", answer), shape, dtype)

    def get_default_memory_pool(self):
        return MemoryPool()
