"""A Gaussian filter, which for the narrow ones of a preset is several times as fast as SciPy's."""

import numpy as np
from scipy import ndimage

from voxglow.data.volume import FloatArray

_SIGMAS = 3  # where a kernel ends
_NARROW_VOXELS = 4
_LEAST_PLANE_VOXELS = 4096


def smoothed(values: FloatArray, sigma: FloatArray) -> FloatArray:
    """`values` are in a texture's memory order, and `sigma` is in voxels. Edges are repeated."""
    planes, radii = values.T, (_SIGMAS * sigma[::-1] + 0.5).astype(int)
    if radii.max() > _NARROW_VOXELS or planes[0].size < _LEAST_PLANE_VOXELS:
        return ndimage.gaussian_filter(planes, sigma[::-1], mode="nearest", truncate=_SIGMAS).T
    z, y, x = (_kernel(*pair) for pair in zip(sigma[::-1], radii, strict=True))
    result = np.empty_like(planes)
    for index in range(len(planes)):  # a plane stays in the processor's cache
        near = [
            planes[at]
            for at in np.clip(index + np.arange(-radii[0], radii[0] + 1), 0, len(planes) - 1)
        ]
        plane = np.pad(_weighted(near, z), [(radius, radius) for radius in radii[1:]], "edge")
        plane = _weighted([plane[n : n + planes.shape[1]] for n in range(len(y))], y)
        result[index] = _weighted([plane[:, n : n + planes.shape[2]] for n in range(len(x))], x)
    return result.T


def _kernel(sigma: float, radius: int) -> list[float]:
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / (sigma or 1)) ** 2)
    return list(map(float, weights / weights.sum()))


def _weighted(parts: list[FloatArray], kernel: list[float]) -> FloatArray:
    """By differences from the middle, so that an even region keeps its value exactly."""
    radius = len(kernel) // 2
    middle, twice = parts[radius], 2 * parts[radius]
    total = middle.copy()
    for offset in range(radius):
        pair = parts[offset] + parts[-1 - offset]
        pair -= twice
        pair *= kernel[offset]
        total += pair
    return total
