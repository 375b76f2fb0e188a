"""The stand-in is only worth something if it fails where a GPU would go wrong."""

import numpy as np
import pytest
from cupy.cuda.runtime import CUDARuntimeError

from tests.cuda.device import FAULTY
from voxglow.signal.cuda import gpu as gpu_module
from voxglow.signal.cuda.compiler import KERNELS
from voxglow.signal.cuda.gpu import THREADS, Gpu

ONE = np.float32(1)


@pytest.fixture
def gpu(stand_in, monkeypatch):
    monkeypatch.setattr(gpu_module, "SOURCES", [FAULTY, KERNELS / "cca.cu"])
    gpu = Gpu()
    gpu.load_kernels()
    return gpu


def fetch(gpu, array):
    return gpu.download(array, gpu.pinned(array.size, array.dtype))


@pytest.mark.parametrize(("short", "access"), [(0, "WRITE"), (1, "READ")])
def test_one_element_past_an_array_is_caught(gpu, stand_in, short, access):
    arrays = [gpu.zeros(200 - (n == short), np.float32) for n in range(3)]
    gpu.for_each("cca_store", 199, 1, *arrays, ONE)
    fetch(gpu, arrays[0])
    gpu.for_each("cca_store", 200, 1, *arrays, ONE)
    with pytest.raises(CUDARuntimeError):
        fetch(gpu, arrays[0])
    assert "heap-buffer-overflow" in stand_in._device.log()
    assert f"{access} of size 4" in stand_in._device.log()


@pytest.mark.parametrize(
    ("kernel", "arguments", "report"),
    [("mirror", (1, 1), "index 128 out of bounds"), ("barrier_for_some", (), "not all threads")],
)
def test_faults_within_a_block_are_caught(gpu, stand_in, kernel, arguments, report):
    out = gpu.zeros(THREADS, np.float32)
    gpu.launch(kernel, 1, out, *arguments)
    with pytest.raises(CUDARuntimeError):
        fetch(gpu, out)
    assert report in stand_in._device.log()


def test_barriers_hold_and_a_missing_one_shows(gpu):
    out = gpu.zeros(THREADS, np.float32)
    gpu.launch("mirror", 2, out, 1, 0)
    np.testing.assert_array_equal(fetch(gpu, out), np.arange(THREADS)[::-1])
    gpu.launch("mirror", 2, out, 0, 0)
    with pytest.raises(gpu_module.VoxglowError, match="not numbers"):
        fetch(gpu, out)


def test_a_race_shows_when_threads_run_backwards(gpu, stand_in):
    out = gpu.zeros(1, np.float32)
    for stand_in._backwards, winner in ((False, 2 * THREADS - 1), (True, 0)):
        gpu.launch("last_one_wins", 2, out)
        assert fetch(gpu, out) == winner


def test_wrong_arguments_are_refused(gpu):
    good = gpu.zeros(8, np.float32)
    for arguments, why in [
        ((gpu.zeros(8, np.float64), good, good, ONE), r"\*float64 for \*float32"),
        ((good, good, good, 1.0), "float64 for float32"),
        ((good, np.zeros(8, np.float32), good, ONE), "host array"),
        ((good, good[::2], good, ONE), "non-contiguous"),
        ((good, good, good), "takes 6 arguments"),
    ]:
        with pytest.raises(TypeError, match=why):
            gpu.for_each("cca_store", 4, 1, *arguments)
    with pytest.raises(TypeError, match="int64 for int32"):
        gpu._kernels["mirror"]((1,), (THREADS,), (good, 1, 0), stream=gpu._stream)
    with pytest.raises(TypeError, match="limits"):
        gpu.launch("last_one_wins", 0, good)


def test_wrong_copies_are_refused(gpu):
    array = gpu.zeros(8, np.float32)
    for copy, host, why in [
        (gpu.upload, np.zeros(8), "between float64 and float32"),
        (gpu.upload, np.zeros(7, np.float32), "different shapes"),
        (gpu.upload, np.zeros(16, np.float32)[::2], "non-contiguous"),
        (gpu.upload, array, "device array"),
        (gpu.download, np.zeros(8, np.float32), "not asynchronous"),
    ]:
        with pytest.raises(TypeError, match=why):
            copy(array, host)
    with pytest.raises(TypeError, match="device array"):
        np.ones(8) + array


def test_a_buffer_that_is_reused_too_soon_spoils_the_copy(gpu):
    array, host = gpu.zeros(1, np.float32), gpu.pinned(1, np.float32)
    host[:] = 1
    gpu.upload(array, host)
    host[:] = 2
    assert fetch(gpu, array) == 2
