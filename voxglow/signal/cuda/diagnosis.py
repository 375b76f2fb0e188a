"""How far this machine gets with CUDA, for `voxglow doctor`."""

from importlib.util import find_spec

from voxglow.signal.cuda.compiler import OLDEST_ARCHITECTURE, SOURCES, compile_source
from voxglow.signal.cuda.gpu import Gpu, describe_fault


def diagnose_cuda() -> tuple[dict[str, str | None], str]:
    """The device, the compilation and the self-test; and the first fault, if there is one."""
    facts: dict[str, str | None] = {
        "device": None,
        "compilation": "not run",
        "self_test": "not run",
    }
    gpu, fault = None, ""
    try:
        gpu = Gpu()
        facts["device"] = gpu.name
    except Exception as error:
        fault = describe_fault(error)
    try:
        if find_spec("cupy") is not None:  # compiling needs no GPU
            facts["compilation"] = "failed"
            architecture = gpu.architecture if gpu else OLDEST_ARCHITECTURE
            for source in SOURCES:
                compile_source(source, architecture)
            facts["compilation"] = f"passed for sm_{architecture}"
        if gpu is not None:
            from voxglow.signal.cuda.self_test import self_test  # slow to import

            facts["self_test"] = "failed"
            gpu.load_kernels()
            motion_mm, z = map(max, self_test(gpu, "cca"), self_test(gpu, "glm"))
            facts["self_test"] = f"passed, within {motion_mm:.1g} mm and {z:.1g} in z of the CPU"
    except Exception as error:
        fault = fault or describe_fault(error)
    return facts, fault
