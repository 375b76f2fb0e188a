"""Memory and frame time at ten times the voxels, and the time to the first picture.

A phantom of folded sheets with fine grain is written as NIfTI at two sizes, with the same field of
view. Each is converted, and then shown in a process of its own as a window would show it, at 256 x
256 and within a GPU budget that neither fits. A frame is timed once refinement has ended, from the
whole and from close by. Only the first is judged: from close by, the larger volume shows finer
voxels, at a finer step. Memory is the process's peak resident size, which on a software driver
includes the textures.

With `--4gib`, a NIfTI file of 4 GiB is converted and rendered with the default budget instead.
That takes some minutes and 7 GiB of disk, in TMPDIR.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, sleep

import numpy as np

SIDES = 288, 624  # 10.2 times the voxels
BUDGET_MIB = 64
SIZE = 256, 256
FLAT = 1.5  # the most that ten times the voxels may cost
LIMIT_MIB = 2048


def write_phantom(path: Path, side: int) -> None:
    """A plane at a time."""
    from voxglow.data.nifti import nifti_header
    from voxglow.data.volume import Volume

    outline = np.broadcast_to(np.int16(0), (side,) * 3)
    header = nifti_header(Volume(outline, np.diag([100 / side] * 3 + [1])))
    header["vox_offset"] = header.single_vox_offset
    at = np.linspace(-1, 1, side, dtype=np.float32)
    y, x = at[:, None], at[None]
    grain = np.random.default_rng(0).integers(0, 32, (side + 64, side), np.int16)
    with path.open("wb") as file:
        file.write(header.binaryblock + bytes(4))
        for k, z in enumerate(at):
            folds = np.sin(14 * x) * np.cos(14 * y) + np.sin(14 * y) * np.cos(14 * z)
            folds += np.sin(14 * z) * np.cos(14 * x)
            folds += 0.12 * np.sin(230 * x) * np.sin(230 * y) * np.sin(230 * z)
            depth = np.minimum(0.6 - np.abs(folds), 8 * (0.85 - (x * x + y * y + z * z)))
            plane = (900 * np.clip(6 * depth, 0, 1)).astype(np.int16)
            file.write((plane + (plane > 0) * grain[k * 7 % 64 :][:side]).data)


def show(path: str) -> None:
    """Prints its findings as JSON."""
    from OpenGL import GL

    from benchmarks.common import median_ms
    from voxglow import Set, load_scene
    from voxglow.render.context import OffscreenContext
    from voxglow.render.device import RGBA8, Framebuffer
    from voxglow.render.pipeline import Pipeline
    from voxglow.render.target import Target
    from voxglow.scene.bounds import scene_bounds
    from voxglow.scene.camera import orbit_eye

    context, pipeline = OffscreenContext(), Pipeline()
    picture = Framebuffer(pipeline.device.texture(SIZE, RGBA8))

    def draw(_: int = 0) -> None:
        eye = orbit_eye(scene.state.viewer.orbit, scene_bounds(scene), SIZE)
        pipeline.draw(eye, eye.world_from_eye, Target(picture.name, SIZE))
        GL.glFinish()

    start = perf_counter()
    scene = load_scene(path, mask=False)
    while not (pipeline.update(scene) or pipeline.drawables):
        sleep(0.001)
    draw()
    found = {"first picture, s": perf_counter() - start}
    for name, zoom in (("whole", 1), ("close", 4)):
        scene.apply(Set("viewer.orbit.zoom", zoom))
        draw()
        start = perf_counter()
        while not pipeline.update(scene):
            sleep(0.005)
        found[f"{name}: refined after, s"] = perf_counter() - start
        found[f"{name}: frame, ms"] = median_ms({"frame": draw}, range(5))["frame"]
    context.close()
    print(json.dumps(found))


def measured(*arguments: object, **environment: str) -> tuple[str, float, float]:
    """What a Python process prints, its seconds and its peak memory in MiB."""
    start, command = perf_counter(), [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment) as process:
        printed = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed.")
    return printed, perf_counter() - start, usage.ru_maxrss / 1024


def ten_times(folder: Path) -> bool:
    columns = []
    for side in SIDES:
        file, pyramid = folder / f"{side}.nii", folder / f"{side}.ome.zarr"
        write_phantom(file, side)
        _, seconds, converting_mib = measured("voxglow", "convert", file, pyramid)
        shown = "benchmarks.large_volumes", "--show", pyramid
        if not columns:
            measured(*shown, VOXGLOW_GPU_MIB=str(BUDGET_MIB))  # fills the driver's shader cache
        printed, _, showing_mib = measured(*shown, VOXGLOW_GPU_MIB=str(BUDGET_MIB))
        memory = {"convert: memory, MiB": converting_mib, "show: memory, MiB": showing_mib}
        columns.append({"convert, s": seconds} | memory | json.loads(printed))
    print(f"{'voxels':28}{SIDES[0]:7}^3{SIDES[1]:7}^3    ratio")
    flat = True
    for name, small in columns[0].items():
        large, judged = columns[1][name], "memory" in name or name == "whole: frame, ms"
        flat &= not judged or large <= FLAT * small
        target = f"  (at most {FLAT})" if judged else ""
        print(f"{name:28}{small:9.1f}{large:9.1f}{large / small:9.2f}{target}")
    return flat


def four_gib(folder: Path) -> bool:
    file, pyramid = folder / "large.nii", folder / "large.ome.zarr"
    write_phantom(file, 1291)
    print(f"A NIfTI file of {file.stat().st_size / 2**30:.2f} GiB. The limit is {LIMIT_MIB} MiB.")
    close = "--set", "viewer.orbit.zoom=3"
    peaks = []
    for name, arguments in {
        "convert": ("convert", file, pyramid),
        "render the pyramid": ("render", pyramid, "-o", folder / "whole.png"),
        "render it from close by": ("render", pyramid, *close, "-o", folder / "close.png"),
        "render the file, reduced": ("render", file, "-o", folder / "reduced.png"),
    }.items():
        _, seconds, peak_mib = measured("voxglow", *arguments)
        print(f"{name:28}{seconds:7.0f} s{peak_mib:7.0f} MiB", flush=True)
        peaks.append(peak_mib)
    return max(peaks) < LIMIT_MIB


def main() -> bool:
    with TemporaryDirectory(prefix="voxglow-") as folder:
        return (four_gib if "--4gib" in sys.argv else ten_times)(Path(folder))


if __name__ == "__main__":
    if "--show" in sys.argv:
        show(sys.argv[-1])
    else:
        sys.exit(not main())
