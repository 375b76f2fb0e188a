"""The .cu files, compiled by NVRTC. This needs no GPU, no toolkit and no header but ours."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from voxglow.errors import VoxglowError

KERNELS = Path(__file__).with_name("kernels")
SOURCES = tuple(sorted(KERNELS.glob("*.cu")))
OLDEST_ARCHITECTURE = 75  # that CUDA 13 compiles for
_HEADER = "common.cuh"
_REPORT = "--ptxas-options=--verbose", "--no-cache"  # what comes from the cache has no report


class Compiled(NamedTuple):
    image: bytes
    log: str  # with each kernel's registers and spills


def kernel_names(source: Path) -> list[str]:
    return re.findall(r"^KERNEL (\w+)", source.read_text("utf-8"), re.MULTILINE)


@cache
def compile_source(source: Path, architecture: int) -> Compiled:
    """Machine code. For a GPU that NVRTC does not know yet, PTX, which the driver finishes."""
    from cupy.cuda import nvrtc

    known = max(each for each in nvrtc.getSupportedArchs() if each <= architecture)
    native = known == architecture
    options = [f"--gpu-architecture={'sm' if native else 'compute'}_{known}", "--std=c++17"]
    header = (KERNELS / _HEADER).read_bytes()
    program = nvrtc.createProgram(
        source.read_text("utf-8"), source.name, [header], [_HEADER.encode()]
    )
    try:
        nvrtc.compileProgram(program, [*options, *_REPORT])
        image = nvrtc.getCUBIN(program) if native else nvrtc.getPTX(program)
        return Compiled(image, nvrtc.getProgramLog(program))
    except nvrtc.NVRTCError as error:
        log = " ".join(nvrtc.getProgramLog(program).split())[:300]
        raise VoxglowError(
            f"{source.name} does not compile for sm_{architecture}: {log or error}. "
            "`voxglow doctor` says how to mend the cuda extra."
        ) from None
    finally:
        nvrtc.destroyProgram(program)
