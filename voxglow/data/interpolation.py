"""Values on a grid whose axes are parallel to a stored one's, worked out an axis at a time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from voxglow.data.volume import Array, FloatArray


def interpolated(
    read: Callable[[tuple[slice, ...]], Array], at: list[FloatArray], nearest: bool = False
) -> Array:
    """The values on a grid, given by the voxel coordinates along each axis of a stored one."""
    at = [np.floor(each + 0.5) if nearest else each.round(4) for each in at]
    box = tuple(slice(math.floor(each.min()), math.ceil(each.max()) + 1) for each in at)
    values = read(box).T
    dtype = values.dtype
    for axis, (each, part) in enumerate(zip(at, box, strict=True)):
        below = np.floor(each).astype(int)
        share = (each - below).astype(np.float32).reshape(-1, *[1] * axis)
        low = values.take(below - part.start, 2 - axis)
        if share.any():
            high = values.take(below - part.start + 1, 2 - axis, mode="clip")
            low, high = (v.astype(np.result_type(v, share), copy=False) for v in (low, high))
            with np.errstate(invalid="ignore"):
                low *= 1 - share
                high *= share
                low += high
        values = low
    return as_type(values.T, dtype)


def as_type(values: Array, dtype: np.dtype[Any]) -> Array:
    """Rounded, if the type is whole. `values` may be changed."""
    if values.dtype.kind == "f" and dtype.kind != "f":
        values = np.rint(values, out=values)
    return values.astype(dtype, copy=False)
