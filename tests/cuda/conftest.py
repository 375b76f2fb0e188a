"""Tests that ask for `gpu` or `any_gpu` get a real one if there is one, and else the stand-in."""

import sys
from importlib.util import find_spec

import pytest

from tests.signal.conftest import blas_as_in_a_run  # noqa: F401
from voxglow.signal.cuda import gpu as gpu_module
from voxglow.signal.cuda.gpu import Gpu, NoGpuError

if sys.platform == "darwin" and find_spec("cupy") is None:  # there is no CUDA for macOS
    collect_ignore_glob = ["*.py"]


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    from tests.cuda.device import build

    if sys.platform != "linux":
        pytest.skip("the stand-in GPU needs Linux")
    return build(tmp_path_factory.mktemp("device"))


@pytest.fixture
def stand_in(program, monkeypatch):
    """Puts the stand-in in CuPy's place, even where there is a GPU."""
    from tests.cuda.device import DeviceProcess
    from tests.cuda.stand_in import Cupy

    cupy = Cupy(DeviceProcess(program))
    monkeypatch.setattr(gpu_module, "load_cupy", lambda: cupy)
    yield cupy
    print(cupy._device.log())  # the sanitizer's report, which pytest shows if the test failed
    cupy._device.close()


@pytest.fixture
def any_gpu(request):
    try:
        Gpu()
    except NoGpuError:
        request.getfixturevalue("stand_in")


@pytest.fixture
def gpu(any_gpu):
    gpu = Gpu()
    gpu.load_kernels()
    return gpu
