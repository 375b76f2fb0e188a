"""How far this machine gets with CUDA, for `voxglow doctor`."""

from dataclasses import dataclass
from importlib.util import find_spec

from voxglow.extras import install_command
from voxglow.signal.cuda.compiler import OLDEST_ARCHITECTURE, SOURCES, compile_source
from voxglow.signal.cuda.gpu import Gpu, NoGpuError, describe_fault


@dataclass
class Diagnosis:
    device: str | None = None
    compilation: str = "not run"
    self_test: str = "not run"
    fault: str = ""  # the cause and the remedy
    is_absent: bool = False  # there is no GPU or no CuPy, and nothing is broken


def diagnose_cuda() -> Diagnosis:
    found, gpu = Diagnosis(), None
    try:
        gpu = Gpu()
        found.device = gpu.name
    except Exception as error:
        found.fault, found.is_absent = describe_fault(error), isinstance(error, NoGpuError)
    if find_spec("cupy") is not None:  # compiling needs no GPU
        _compile(found, gpu.architecture if gpu else OLDEST_ARCHITECTURE)
    if gpu is not None and not found.fault:
        _test(found, gpu)
    return found


def _compile(found: Diagnosis, architecture: int) -> None:
    try:
        for source in SOURCES:
            compile_source(source, architecture)
        found.compilation = f"passed for sm_{architecture}"
    except Exception as error:
        cause = describe_fault(error).partition(". ")[0]
        found.compilation, found.is_absent = "failed", False
        found.fault = f"{cause}. Complete the cuda extra with: {install_command('cuda')}"


def _test(found: Diagnosis, gpu: Gpu) -> None:
    from voxglow.signal.cuda.self_test import self_test  # slow to import

    try:
        gpu.load_kernels()
        motion_mm, z = map(max, self_test(gpu, "cca"), self_test(gpu, "glm"))
        found.self_test = f"passed, within {motion_mm:.1g} mm and {z:.1g} in z of the CPU"
    except Exception as error:
        found.self_test, found.fault = "failed", describe_fault(error)
