"""Small 3-D filters made of whole-array shifts, which are faster than SciPy's general ones."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from voxglow.data.volume import Array, BoolArray, FloatArray


def _face_pairs(axis: int) -> Iterator[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    lower, upper = ((*[slice(None)] * axis, part) for part in (slice(-1), slice(1, None)))
    yield lower, upper
    yield upper, lower


def neighbour_maximum(values: Array, corners: bool = False) -> Array:
    """The largest of each voxel and its 6 neighbours, or its 26 with `corners`."""
    result = values.copy(order="K")
    for axis in range(3):
        source = result.copy(order="K") if corners and axis else values
        for here, there in _face_pairs(axis):
            np.maximum(result[here], source[there], out=result[here])
    return result


def softened(values: Array, share: float) -> FloatArray:
    """Each voxel gives `share` of itself to either neighbour, along each axis in turn."""
    result = values.astype(np.float32)
    for axis in range(3):
        lower, upper = next(_face_pairs(axis))
        flow = result[upper] - result[lower]
        flow *= share
        result[lower] += flow
        result[upper] -= flow
    return result


def dilated(region: BoolArray, steps: int, within: BoolArray | None = None) -> BoolArray:
    """Grown by about a ball of `steps` voxels, or by that many steps along paths `within`."""
    for step in range(steps):
        # One cube among three octahedra is close to a ball; a cube would jump over thin gaps.
        grown = neighbour_maximum(region, corners=within is None and step % 4 == 2)
        region = grown if within is None else region | (grown & within)
    return region


def eroded(region: BoolArray, steps: int) -> BoolArray:
    return ~dilated(~region, steps)


def opened(region: BoolArray, steps: int) -> BoolArray:
    return dilated(eroded(region, steps), steps)


def closed(region: BoolArray, steps: int) -> BoolArray:
    return eroded(dilated(region, steps), steps)


def largest_part(region: BoolArray) -> BoolArray:
    labels, count = ndimage.label(region.T)
    if count < 2:
        return region
    return (labels == np.bincount(labels[region.T]).argmax()).T


def filled(region: BoolArray) -> BoolArray:
    """`region` with every cavity that does not reach the array's faces."""
    return ~largest_part(np.pad(~region, 1, constant_values=True))[1:-1, 1:-1, 1:-1]
