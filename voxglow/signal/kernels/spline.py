"""Cubic B-spline resampling."""

import numpy as np

from voxglow.data.volume import Array, FloatArray
from voxglow.signal.kernels.jit import kernel, run_threaded
from voxglow.signal.kernels.separable import apply_filters, filter_matrix

_PAD = 2  # mirrored coefficients on each side, so that no tap needs a bounds check
_CHUNK = 256  # points whose weights are found together, in a loop that vectorises


class Spline:
    """The interpolating spline of one volume at a time, on a fixed grid."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self.prefilters = [_prefilter(size) for size in shape]
        self.fit(np.zeros(shape, np.float32))

    def fit(self, voxels: FloatArray) -> None:
        self._coefficients = apply_filters(voxels, self.prefilters)

    def gradient(self, axis: int) -> FloatArray:
        """The derivative at each voxel, per voxel step along `axis`."""
        matrices = [
            filter_matrix(size + 2 * _PAD, np.array([-3, 0, 3] if a == axis else [1, 4, 1]) / 6)
            for a, size in enumerate(self._shape)
        ]
        return apply_filters(self._coefficients, [matrix[_PAD:-_PAD] for matrix in matrices])

    def sample(self, source_from_point: FloatArray, points: Array) -> FloatArray:
        """Values at (3, n) float32 points. Past the grid, the nearest edge's value holds."""
        values = np.empty(points.shape[1], np.float32)
        matrix = source_from_point[:3].astype(np.float32)
        run_threaded(_sample, [values, *points], self._coefficients, matrix)
        return values


def _prefilter(size: int) -> FloatArray:
    inverse = np.linalg.inv(filter_matrix(size, np.array([1, 4, 1]) / 6).astype(np.float64))
    inverse[np.abs(inverse) < 1e-9] = 0  # denormal numbers are many times slower to multiply
    return inverse[np.pad(np.arange(size), _PAD, mode="reflect")].astype(np.float32)


@kernel
def _sample(
    values: Array, x: Array, y: Array, z: Array, coefficients: Array, matrix: Array
) -> None:
    for start in range(0, len(values), _CHUNK):
        at = slice(start, start + _CHUNK)
        _sample_chunk(values[at], x[at], y[at], z[at], coefficients, matrix)


@kernel
def _sample_chunk(
    values: Array, x: Array, y: Array, z: Array, coefficients: Array, matrix: Array
) -> None:
    count = len(values)
    weights = np.empty((3, 4, _CHUNK), np.float32)
    corner = np.zeros(_CHUNK, np.uint32)
    zero, one, half = np.float32(0), np.float32(1), np.float32(1 / 2)
    sixth, two_thirds = np.float32(1 / 6), np.float32(2 / 3)
    for axis in range(len(matrix)):
        size = np.uint32(coefficients.shape[axis])
        last = np.float32(size - 2 * _PAD - 1)
        a, b, c, d = matrix[axis, 0], matrix[axis, 1], matrix[axis, 2], matrix[axis, 3]
        for n in range(count):
            position = min(max(a * x[n] + b * y[n] + c * z[n] + d, zero), last)
            whole = np.floor(position)
            t = position - whole
            s = one - t
            corner[n] = corner[n] * size + np.uint32(np.int32(whole) + _PAD - 1)
            weights[axis, 0, n] = sixth * s * s * s
            weights[axis, 1, n] = two_thirds - t * t * (one - half * t)
            weights[axis, 2, n] = two_thirds - s * s * (one - half * s)
            weights[axis, 3, n] = sixth * t * t * t
    flat = coefficients.ravel()
    row = np.uint64(coefficients.shape[2])
    plane = np.uint64(coefficients.shape[1]) * row
    # Unsigned indices spare numba's test for negative ones.
    u1, u2, u3 = np.uint64(1), np.uint64(2), np.uint64(3)
    for n in range(count):
        k0 = k1 = k2 = k3 = zero
        for i in range(4):
            for j in range(4):
                at = np.uint64(corner[n]) + np.uint64(i) * plane + np.uint64(j) * row
                weight = weights[0, i, n] * weights[1, j, n]
                k0 += weight * flat[at]
                k1 += weight * flat[at + u1]
                k2 += weight * flat[at + u2]
                k3 += weight * flat[at + u3]
        along_k = weights[2]
        values[n] = (
            k0 * along_k[0, n] + k1 * along_k[1, n] + k2 * along_k[2, n] + k3 * along_k[3, n]
        )
