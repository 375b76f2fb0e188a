"""Slices as scanners export them, each with its own place and time, and the choice among them."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from voxglow.data.volume import Array, FloatArray, Modality
from voxglow.errors import warn

_SAME_STEP = 2e-3  # as a share of a pixel: headers round their direction cosines


@dataclass(frozen=True)
class Contrast:
    """What sets apart the images that one series holds for one place and time."""

    is_magnitude: bool = True
    is_processed: bool = False  # derived, or corrected for motion by the scanner
    label: Hashable = None
    echo: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Plane:
    """One 2-D image whose pixels are still on disk. Never show `series` or `identity`."""

    path: Path
    number: int  # its place among the images of its file
    read_file: Callable[[], Array]  # the stored values of them all, as (planes, rows, columns)
    series: Hashable
    series_number: int
    identity: Hashable  # the same in a copy of the file
    contrast: Contrast
    size: tuple[int, int]  # along a row, and down a column
    steps_mm: FloatArray  # (2, 3): from one pixel to the next along each, in RAS
    origin_mm: FloatArray  # the centre of the first pixel, in RAS
    thickness_mm: float | None
    slope: float
    intercept: float
    order: tuple[float, ...]  # sorts the images of one place in time
    volume_number: int | None = None  # rises by one from each volume to the next
    time_s: float | None = None  # by the clock
    phase_s: float | None = None  # from a trigger, or from the start of the series
    repetition_s: float | None = None
    slices_expected: int | None = None
    modality: Modality | None = None
    acquisition: int | None = None  # these two count whatever their maker likes
    instance: int = 0
    volumes_expected: int | None = None
    may_be_bold: bool = True  # false for a localiser, a diffusion image and the like

    @property
    def normal(self) -> FloatArray:
        normal = pixel_area(self.steps_mm)
        return normal / math.hypot(*normal)


def pixel_area(steps_mm: FloatArray) -> FloatArray:
    """As a vector. np.cross takes longer than the rest of a plane's geometry."""
    (a, b, c), (x, y, z) = steps_mm.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])


def choose_stack(planes: list[Plane], source: Path) -> list[Plane]:
    """The planes that make one volume or run: those of the file `source`, or else the most.

    Magnitude comes before phase, and of equals the unprocessed one, the lower series number and
    the shortest echo.
    """
    named = {plane.identity for plane in planes if plane.path == source}
    once = {(p.identity, p.number, p.contrast, p.order, *p.origin_mm): p for p in planes}
    planes = list(once.values())

    def rank(group: list[Plane]) -> tuple[object, ...]:
        return (
            not any(plane.identity in named for plane in group),
            not any(plane.contrast.is_magnitude for plane in group),
            -len(group),
            all(plane.contrast.is_processed for plane in group),
            group[0].series_number,
            min(plane.order for plane in group),
        )

    all_series = _grouped(planes, lambda plane: plane.series)
    series = min(all_series, key=rank)
    if len(all_series) > 1:
        warn(
            f"{source} holds {len(all_series)} series. The largest is used, number "
            f"{series[0].series_number}. To read another, name one of its files."
        )
    kinds = _grouped(series, lambda plane: (replace(plane.contrast, echo=()), plane.size))
    stacks = [stack for kind in kinds for stack in _by_orientation(_held_still(kind, source))]
    echoes = _grouped(min(stacks, key=rank), lambda plane: plane.contrast.echo)
    chosen = min(echoes, key=lambda echo: (rank(echo)[0], echo[0].contrast.echo))
    if len(chosen) < len(series):
        warn(
            f"{source}: its series has several echoes, image types or orientations, of which one "
            f"is used ({len(chosen)} of {len(series)} images). A file that is named comes first, "
            "then magnitude, the largest stack and the shortest echo."
        )
    return chosen


def _grouped(planes: Iterable[Plane], key: Callable[[Plane], Hashable]) -> list[list[Plane]]:
    groups = defaultdict(list)
    for plane in planes:
        groups[key(plane)].append(plane)
    return list(groups.values())


def _by_orientation(planes: list[Plane]) -> list[list[Plane]]:
    stacks = []
    steps_mm = np.array([plane.steps_mm for plane in planes])
    left = np.arange(len(planes))
    while left.size:
        first = steps_mm[left[0]]
        differs = np.abs(steps_mm[left] - first).max(axis=(1, 2)) > _SAME_STEP * np.abs(first).max()
        stacks.append([planes[at] for at in left[~differs]])
        left = left[differs]
    return stacks


def _held_still(planes: list[Plane], source: Path) -> list[Plane]:
    """Where each file is one volume of a run, all take the first one's place.

    With prospective motion correction, the scanner moves each volume's slices along with the head.
    """
    files = sorted(_grouped(planes, lambda plane: plane.path), key=lambda file: file[0].order)
    numbers = [{plane.volume_number for plane in file} for file in files]
    first = files[0]
    if (
        len(first) == 1
        or any(len(file) != len(first) for file in files)
        or any(len(each) > 1 for each in numbers)
        or len(set.union(*numbers)) < len(files)
    ):
        return planes
    shifts_mm = [np.linalg.norm(file[0].origin_mm - first[0].origin_mm) for file in files]
    if max(shifts_mm) > 0.1:
        warn(f"{source}: its slices move during the run. The first volume's position is used.")
    return [
        replace(plane, steps_mm=still.steps_mm, origin_mm=still.origin_mm)
        for file in files
        for plane, still in zip(_along_normal(file), _along_normal(first), strict=True)
    ]


def _along_normal(planes: list[Plane]) -> list[Plane]:
    normal = planes[0].normal
    return sorted(planes, key=lambda plane: float(plane.origin_mm @ normal))
