"""The back end can only make the calls that the stand-in takes. CuPy must take each of them too."""

import inspect
import re
from contextlib import suppress
from functools import reduce
from types import SimpleNamespace

import cupy
import numpy as np
import pytest

from tests.cuda import stand_in
from voxglow.signal.cuda.gpu import _NO_DEVICE, _NOT_READY, _OLD_DRIVER, Gpu

CLASSES = {
    stand_in.Array: cupy.ndarray,
    stand_in.MemoryPointer: cupy.cuda.MemoryPointer,
    stand_in.MemoryPool: cupy.cuda.MemoryPool,
    stand_in.Module: cupy.cuda.Module,
    stand_in.Stream: cupy.cuda.Stream,
}


def parameters(function):
    """Each name, and whether it must be given. Compiled functions have theirs in the docstring."""
    with suppress(ValueError):
        found = inspect.signature(function).parameters.values()
        return {p.name: p.default is p.empty for p in found if p.name != "self"}
    listed = re.match(r"[\w.]+\((.*?)\)", function.__doc__)[1].split(", ")
    return {p.split("=")[0].split()[-1]: "=" not in p for p in listed if p not in ("", "self")}


def public(owner, path=()):
    for name in dir(owner):
        if isinstance(member := getattr(owner, name), SimpleNamespace):
            yield from public(member, (*path, name))
        elif not name.startswith("_"):
            yield (*path, name), member


def pairs():
    for ours, real in ((stand_in.Cupy(None), cupy), *CLASSES.items()):
        for path, member in public(ours):
            yield pytest.param(member, real, path, id=".".join((real.__name__, *path)))


@pytest.mark.parametrize(("ours", "owner", "path"), list(pairs()))
def test_the_signature_is_cupys(ours, owner, path):
    real = reduce(getattr, path, owner)
    assert callable(ours) == callable(real)
    if callable(ours) and ours is not real:
        wanted, given = parameters(real), parameters(ours)
        kinds = inspect.signature(ours).parameters
        by_position = [name for name in given if kinds[name].kind != kinds[name].KEYWORD_ONLY]
        assert by_position == list(wanted)[: len(by_position)]
        assert {name for name in wanted if wanted[name]} <= set(given) <= set(wanted)


def test_error_numbers_are_cudas():
    names = {_OLD_DRIVER: "InsufficientDriver", _NO_DEVICE: "NoDevice", _NOT_READY: "NotReady"}
    for number, name in names.items():
        assert str(cupy.cuda.runtime.CUDARuntimeError(number)).startswith(f"cudaError{name}:")


def test_cupy_itself_takes_our_launch_and_copies():
    """With no driver, it converts every argument, and only then fails to reach the GPU."""
    if cupy.cuda.runtime.driverGetVersion():
        pytest.skip("there is a driver, which must not get made-up addresses")
    memory = cupy.cuda.MemoryPointer(cupy.cuda.UnownedMemory(4096, 64, None, device_id=0), 0)
    array = cupy.ndarray((16,), np.float32, memory)
    assert (array[4:].data.ptr, array[4:8].size, array.nbytes) == (4096 + 16, 4, 64)
    gpu = Gpu.__new__(Gpu)
    gpu._stream = cupy.cuda.Stream.null
    gpu._query = cupy.cuda.runtime.streamQuery
    gpu._kernels = {"any": cupy.cuda.Function.__new__(cupy.cuda.Function)}
    host = np.zeros(16, np.float32)
    for call in (
        lambda: gpu.launch("any", 1, array, array[4:], 1, 2.0, np.float32(3)),
        lambda: gpu.upload(array, host),
        lambda: gpu.download(array, host),
        gpu.wait,
    ):
        with pytest.raises(cupy.cuda.runtime.CUDARuntimeError, match="InsufficientDriver"):
            call()
    with pytest.raises(TypeError):
        gpu.launch("any", 1, "text")
    with pytest.raises(TypeError):
        gpu.upload(array, host.astype(np.float64))
