"""From the start of a process to a PNG of the real T1, against a script of VTK's.

Both have run before, so the caches of Python, the driver and Voxglow's brain masks are filled.
"""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from benchmarks.common import judged, median_ms, real_data
from benchmarks.vtk_peer import covered

PLAIN = "--keep-skull", "--set", "layers.volume1.occlusion=false"  # as VTK shows it


def run(command: list[object], _round: int) -> None:
    subprocess.run([sys.executable, *map(str, command)], check=True, stdout=subprocess.DEVNULL)


def main(folder: Path) -> bool:
    os.environ["VOXGLOW_CACHE"] = str(folder / "cache")
    t1 = real_data("studyforrest") / "T1w.nii.gz"
    commands = {
        "Voxglow": ["-m", "voxglow", "render", t1, "--size", "512x512", "-o"],
        "Voxglow, plain": ["-m", "voxglow", "render", t1, "--size", "512x512", *PLAIN, "-o"],
        "VTK": [Path(__file__).with_name("start_vtk.py"), t1],
    }
    files = {name: folder / f"{name}.png" for name in commands}
    ms = median_ms({k: partial(run, [*v, files[k]]) for k, v in commands.items()}, range(4))
    for name, file in files.items():
        pixels = covered(np.asarray(Image.open(file).convert("RGB")), name != "VTK").sum()
        print(f"  {name:15} {ms[name] / 1000:5.1f} s, {pixels} pixels covered")
    ratio = ms["Voxglow"] / ms["VTK"]
    return judged("From the start to the T1's picture, times a VTK script's", ratio, most=1)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch)))
