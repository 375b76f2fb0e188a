"""What the benchmarks share."""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np

from voxglow.data.geometry import affine
from voxglow.data.resample import resample
from voxglow.data.volume import Volume

PAPERS_ANATOMY, PAPERS_FMRI = (512, 512, 256), (64, 64, 22)  # Nguyen et al.'s
TABLE_VARIABLE = "VOXGLOW_BENCH_TABLE"  # names the file in which `judged` gathers its rows


def judged(what: str, figure: float, least: float | None = None, most: float | None = None) -> bool:
    """Whether a figure meets its target. It becomes a row of the closing table."""
    met = bool(figure >= least if most is None else figure <= most)
    target = f"at least {least:g}" if most is None else f"at most {most:g}"
    row = f"{what:66}{figure:8.4g}   {target:15}{'met' if met else 'MISSED'}"
    print(f"  {row}", flush=True)
    if TABLE_VARIABLE in os.environ:
        with Path(os.environ[TABLE_VARIABLE]).open("a") as table:
            print(row, file=table)
    return met


def real_data(name: str) -> Path:
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("VOXGLOW_TEST_DATA", default)) / name
    if not folder.is_dir():
        sys.exit(f"This benchmark needs the real scans in {folder}. Set VOXGLOW_TEST_DATA.")
    return folder


def median_ms(
    rivals: dict[str, Callable[[int], object]], rounds: Iterable[int]
) -> dict[str, float]:
    """The rivals take turns, so that other load falls on all alike. Round one only warms up."""
    times: dict[str, list[float]] = {name: [] for name in rivals}
    for number in rounds:
        for name, work in rivals.items():
            start = perf_counter()
            work(number)
            times[name].append(1000 * (perf_counter() - start))
    return {name: float(np.median(each[1:])) for name, each in times.items()}


def regridded(volume: Volume, shape: Sequence[int]) -> Volume:
    """The same field of view, in every frame."""
    shape = np.array(shape)
    matrix = volume.world_from_box @ affine(np.diag(1 / shape), 0.5 / shape)
    frames = [resample(volume.frame(n), tuple(shape), matrix) for n in range(volume.frames)]
    voxels = np.stack(frames, axis=-1) if frames[1:] else frames[0]
    return replace(volume, voxels=voxels, world_from_voxel=matrix)
