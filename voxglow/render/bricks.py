"""Which parts of a volume can be seen, in bricks of a few voxels."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from voxglow.data.volume import Array, BoolArray, FloatArray

BRICK_VOXELS = 2
_MAX_BRICKS = 3_000_000


@dataclass(frozen=True, eq=False)
class BrickRanges:
    """The lowest and highest value that interpolation can give anywhere in each brick."""

    low: FloatArray
    high: FloatArray
    bricks_per_box: FloatArray  # the last brick of an axis may reach past the volume


def brick_ranges(values: FloatArray, reach_voxels: int) -> BrickRanges:
    """`reach_voxels` is how far past a brick interpolation reads: 1 if linear, 2 if cubic."""
    size = BRICK_VOXELS
    while values.size / size**3 > _MAX_BRICKS:
        size += 1
    low = high = values
    for axis in (2, 1, 0):
        low = _reduce(np.minimum, low, axis, size, reach_voxels)
        high = _reduce(np.maximum, high, axis, size, reach_voxels)
    return BrickRanges(low, high, np.array(values.shape) / size)


def _reduce(extreme: np.ufunc, values: Array, axis: int, size: int, reach: int) -> Array:
    starts = np.arange(0, values.shape[axis], size)
    # Transposed, a texture's array is in C order, which is what `take` is fast on.
    result = values.T.take(starts, 2 - axis)
    for offset in range(-reach, size + reach):
        extreme(result, values.T.take(starts + offset, 2 - axis, mode="clip"), out=result)
    return result.T


def occupied_bricks(ranges: BrickRanges, window: tuple[float, float], opacity: Array) -> BoolArray:
    """The bricks whose range of values meets an entry of `opacity` that is not zero."""
    visible_before = np.concatenate([[0], np.cumsum(opacity > 0)]).astype(np.int16)
    last = len(opacity) - 1

    def entry(values: FloatArray, slack: float) -> Array:
        with np.errstate(over="ignore"):
            position = (values - window[0]) * (last / (window[1] - window[0]))
        return np.clip(position + (0.5 + slack), 0, last).astype(np.int16)

    # The slack covers the GPU's own rounding.
    return visible_before[entry(ranges.high, 0.25) + 1] > visible_before[entry(ranges.low, -0.25)]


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
