"""Each CUDA kernel's registers, spills and bytes moved, and agreement with the CPU path.

Run it from the project's root: `python -m benchmarks.cuda_kernels [VOLUMES]`. It needs Linux, g++
and the cuda extra, but no GPU, and it measures no time.
"""

import re
import subprocess
import sys
from collections import defaultdict
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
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
VOLUMES = 80  # CCA's window slides by then, and the GLM's drift has changed its basis


def main(volumes: int = VOLUMES) -> bool:
    traffic = _traffic(volumes)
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
    return True


def _largest(unit: str, log: str) -> int:
    return max(map(int, re.findall(rf"(\d+) {unit}", log)), default=0)


def _traffic(volumes: int) -> dict[str, list[tuple[int, int]]]:
    """The bytes that each launch read and wrote, on the real run with both models."""
    data = real_data("studyforrest")
    bold = read_volume(data / "bold.nii.gz")
    with TemporaryDirectory() as folder, threadpool_limits(1, "blas"):
        kernels = build(Path(folder), ["-c", "-fsanitize=thread"], "device.o")
        hooks, program = Path(__file__).with_name("cuda_traffic.cpp"), Path(folder, "device")
        link = ["g++", "-O2", "-no-pie", "-Wl,--wrap=memalign", kernels, hooks, "-o", program]
        subprocess.run(link, check=True)
        with closing(DeviceProcess(program)) as device:
            with patch.object(gpu_module, "load_cupy", lambda: Cupy(device)):
                gpu = gpu_module.Gpu()
            gpu.load_kernels()
            # Whole, so that a launch is one kernel's work on one volume.
            with patch.object(gpu_module, "LAUNCH_BUDGET", 2**50):
                for model in ("cca", "glm"):
                    analysis = Analysis(Path(), events=data / "events.tsv", model=model)
                    plan = make_plan(analysis, data, bold.frame_s, bold.frames)
                    print(f"{model.upper()}, {volumes} volumes. ", end="", flush=True)
                    frames = np.moveaxis(bold.voxels[..., :volumes], 3, 0)
                    assert_like_cpu(gpu, plan, bold.frame(0), frames)
            launches = defaultdict(list)
            for name, read, written in map(str.split, device.log().splitlines()):
                launches[name].append((int(read), int(written)))
    return launches


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
