"""What goes wrong with real exports, as changes to when and how a stored run is delivered."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from voxglow.data.volume import Volume, finite_float32
from voxglow.signal.rehearsal.images import Image

_EVERY = 10
_STALL_TRS = 6


def timetable(volumes: int, faults: Collection[str]) -> list[tuple[float, int]]:
    """When each volume is written, in TRs, with its index. The earliest comes first."""
    due = {index: float(index) for index in range(volumes)}
    for index in due:
        if "reorder" in faults and index % _EVERY == 2:
            due[index] += 1.01
        if "late" in faults and index % _EVERY == 6:
            due[index] += 1.9
        if "stall" in faults and index >= volumes // 2:
            due[index] = max(due[index], volumes // 2 + _STALL_TRS + index / volumes / 100)
    if "drop" in faults:
        del due[volumes // 3]
    return sorted((trs, index) for index, trs in due.items())


def images(
    bold: Volume, index: int, volumes: int, series: int, faults: Collection[str]
) -> Iterator[Image]:
    """All that the scanner writes for one volume."""
    volume = bold.frame(index)
    voxels = volume.voxels
    if "bright" in faults and index < 3:
        voxels = 1.4 * finite_float32(voxels)
    if "motion" in faults and index >= 2 * volumes // 3:
        voxels = np.roll(voxels, 1, axis=0)
    image = Image(replace(volume, voxels=voxels), series, index + 1, volumes)

    def other(kind: str, gain: float) -> Image:
        return image._replace(
            volume=replace(volume, voxels=gain * finite_float32(voxels)), kind=kind
        )

    if "strays" in faults and index == 0:
        yield other("localiser", 0.3)
    if "twice" in faults:
        yield other("moco", 0.9)
    if "echoes" in faults:
        yield from (other("echo2", 0.5), other("phase", -1.0))
    yield image
