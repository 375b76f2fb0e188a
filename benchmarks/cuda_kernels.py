"""Each CUDA kernel's registers, spills and bytes moved, and agreement with the CPU path.

Run it from the project's root: `python -m benchmarks.cuda_kernels`. It needs Linux, g++
and the cuda extra, but no GPU, and it measures no time.
"""

import re
import subprocess
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from threadpoolctl import threadpool_limits

from benchmarks.common import real_data
from tests.cuda.device import DeviceProcess, build
from tests.cuda.runs import assert_like_cpu
from tests.cuda.stand_in import Cupy
from voxglow.data.readers import read_volume
from voxglow.signal.cuda import gpu as gpu_module
from voxglow.signal.cuda.compiler import SOURCES, compile_source, kernel_names
from voxglow.signal.plan import make_plan
from voxglow.signal.settings import Analysis

ARCHITECTURES = 75, 86, 89, 120


def main() -> None:
    with TemporaryDirectory() as folder, threadpool_limits(1, "blas"):
        print("The whole real run, with multiply-adds fused as on a GPU if this CPU can:")
        _run(build(Path(folder), ["-march=native", "-ffp-contract=fast"]), range(156))
        print("A part of it, counting bytes:")
        traffic = _traffic(Path(folder))
    print(f"| Kernel | Registers, sm_{' / '.join(map(str, ARCHITECTURES))} ", end="")
    print("| Spills, B | Stack, B | Shared, B | Read, kB | Written, kB |\n" + "|---" * 7 + "|")
    for source in SOURCES:
        logs = [compile_source(source, architecture).log for architecture in ARCHITECTURES]
        for name in kernel_names(source):
            parts = [log.split(f"function '{name}'")[1].split("Compile time")[0] for log in logs]
            registers = " / ".join(str(_largest("registers", part)) for part in parts)
            sizes = [_largest(f"bytes {x}", "".join(parts)) for x in ("spill", "stack", "smem")]
            moved = [f"{count / 1000:,.1f}" for count in max(traffic[name], key=sum, default=())]
            print("|", " | ".join([f"`{name}`", registers, *map(str, sizes), *moved]), "|")


def _largest(unit: str, log: str) -> int:
    return max(map(int, re.findall(rf"(\d+) {unit}", log)), default=0)


def _traffic(folder: Path) -> dict[str, list[tuple[int, int]]]:
    """The bytes that each launch read and wrote."""
    kernels = build(folder, ["-c", "-fsanitize=thread"], "device.o")
    hooks, program = Path(__file__).with_name("cuda_traffic.cpp"), folder / "counting"
    link = ["g++", "-O2", "-no-pie", "-Wl,--wrap=memalign", kernels, hooks, "-o", program]
    subprocess.run(link, check=True)
    # Uncut, so that a launch is a kernel's work on a whole volume.
    with patch.object(gpu_module, "LAUNCH_BUDGET", 2**50):
        log = _run(program, [*range(22), 76])  # at the last, the GLM's drift changes its basis
    launches = defaultdict(list)
    for name, read, written in map(str.split, log.splitlines()):
        launches[name].append((int(read), int(written)))
    return launches


def _run(program: Path, volumes: Sequence[int]) -> str:
    """Both models against the CPU path. Gives what the stand-in logged."""
    data = real_data("studyforrest")
    bold = read_volume(data / "bold.nii.gz")
    frames = [bold.frame(n).voxels if n in volumes else None for n in range(volumes[-1] + 1)]
    with closing(DeviceProcess(program)) as device:
        with patch.object(gpu_module, "load_cupy", lambda: Cupy(device)):
            gpu = gpu_module.Gpu()
        gpu.load_kernels()
        for model in ("cca", "glm"):
            analysis = Analysis(Path(), events=data / "events.tsv", model=model)
            plan = make_plan(analysis, data, bold.frame_s, bold.frames)
            print(f"  {model.upper()}. ", end="", flush=True)
            assert_like_cpu(gpu, plan, bold.frame(0), frames)
        return device.log()


if __name__ == "__main__":
    main()
