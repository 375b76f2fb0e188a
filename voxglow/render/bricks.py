"""Which parts of a volume can be seen, in bricks of a few voxels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal, TypeAlias

import numpy as np
from scipy import ndimage

from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.scene.colors import TABLE_SIZE
from voxglow.scene.tables import Table

BRICK_VOXELS = 2
_MAX_BRICKS = 3_000_000
_FACE_WEIGHT = 0.51  # and a little more, since a GPU has eight bits for a place between voxels

Sampling: TypeAlias = Literal["nearest", "linear", "cubic"]


@dataclass(frozen=True, eq=False)
class BrickRanges:
    """The lowest and highest value that interpolation can give anywhere in each brick."""

    low: FloatArray
    high: FloatArray
    bricks_per_box: FloatArray  # the last brick of an axis may reach past the volume


def brick_ranges(low: FloatArray, high: FloatArray, sampling: Sampling) -> BrickRanges:
    """From each voxel's lowest and highest value, which differ in a series."""
    shape = np.array(low.shape)
    size = BRICK_VOXELS
    while low.size / size**3 > _MAX_BRICKS:
        size += 1
    low = _extremes(np.minimum, low, size, sampling)
    return BrickRanges(low, _extremes(np.maximum, high, size, sampling), shape / size)


def _extremes(extreme: np.ufunc, values: Array, size: int, sampling: Sampling) -> Array:
    reach = 2 if sampling == "cubic" else 1
    planes, ends = values.T, [(reach, -n % size + reach) for n in values.shape[1::-1]]

    def layer(first: int) -> Array:  # one of bricks, which stays in the processor's cache
        part = planes.take(range(first - reach, first + size + reach), 0, mode="clip")
        part = np.pad(_reduce(extreme, part, size, reach, sampling)[0], ends, "edge")
        return _reduce(
            extreme, _reduce(extreme, part, size, reach, sampling).T, size, reach, sampling
        )

    return np.array([layer(first).T for first in range(0, len(planes), size)]).T


def _reduce(extreme: np.ufunc, padded: Array, size: int, reach: int, sampling: Sampling) -> Array:
    """Along the first axis, which has `reach` more voxels at each end."""
    count = (len(padded) - 2 * reach) // size
    voxels = [padded[offset::size][:count] for offset in range(size + 2 * reach)]
    if sampling == "linear":  # at a brick's face, the voxel beyond has half the weight
        for outer, inner in (0, 1), (-1, -2):
            voxels[outer] = _FACE_WEIGHT * voxels[outer] + (1 - _FACE_WEIGHT) * voxels[inner]
    return reduce(extreme, voxels)


def occupied_bricks(ranges: Sequence[BrickRanges], table: Table) -> BoolArray:
    """The bricks in which some value may be given an opacity. There are ranges for each channel."""
    entries, last = table.entries, TABLE_SIZE - 1

    def entry(position: FloatArray, slack: float) -> Array:
        """The slack covers the GPU's own rounding."""
        return np.clip(position * last + (0.5 + slack), 0, last).astype(np.int16)

    if not table.tones:  # labels
        opacity = entries[..., 3].T.ravel()
        first, final = ranges[0].low.astype(np.int32), ranges[0].high.astype(np.int32)
    elif entries.shape[1] == 1:
        opacity = entries[:, 0, 3]
        first = entry(table.position(0, ranges[0].low), -0.25)
        final = entry(table.position(0, ranges[0].high), 0.25)
    else:  # channels: a curve may fall, so take the brightest that it has been
        opacity = entries[:, -1, 3]
        brightest = np.maximum.accumulate(entries[..., :3].mean(axis=2)).astype(np.float32)
        mean = sum(
            brightest[entry(table.position(index, each.high), 0.25), index]
            for index, each in enumerate(ranges)
        )
        first, final = np.zeros(1, int), entry(np.asarray(mean), 0.25)
    visible_before = np.concatenate([[0], np.cumsum(opacity > 0)]).astype(np.int32)
    return visible_before[final + 1] > visible_before[first]


def filled_part(occupied: BoolArray, bricks_per_box: FloatArray) -> FloatArray:
    """The (2, 3) low and high corner, in the volume's box, of what holds all occupied bricks."""
    along = [np.flatnonzero(occupied.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    ends = np.array([(at[0], at[-1] + 1) if at.size else (0, 0) for at in along]).T
    return np.minimum(ends / bricks_per_box, 1)


def empty_distance(occupied: BoolArray) -> Array:
    """For each brick, the chessboard distance to the nearest occupied one, up to 255."""
    if not occupied.any():
        return np.full(occupied.shape, 255, np.uint8)
    distance = ndimage.distance_transform_cdt(~occupied.T, metric="chessboard")
    return np.minimum(distance, 255).astype(np.uint8).T


def any_between(flags: BoolArray, starts: list[Array], stops: list[Array]) -> BoolArray:
    """Whether any flag is set in each box of a grid, given each axis's fractional index ranges."""
    for axis, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        before = np.insert(np.cumsum(flags, axis, dtype=np.int16), 0, 0, axis)
        first = before.take(np.floor(start).astype(int), axis, mode="clip")
        flags = before.take(np.ceil(stop).astype(int), axis, mode="clip") > first
    return flags
