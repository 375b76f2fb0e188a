"""Separable filters, as one small matrix an axis.

A matrix holds the taps, the mirrored edges and any subsampling at once, and at the size of an EPI
volume BLAS applies it faster than a loop over taps.
"""

from collections.abc import Sequence

import numpy as np

from voxglow.data.volume import Array, BoolArray, FloatArray

_SIGMA_PER_FWHM = 1 / np.sqrt(8 * np.log(2))


def filter_matrix(size: int, taps: Array) -> FloatArray:
    """The (size, size) matrix that correlates a line with an odd number of taps."""
    reach = len(taps) // 2
    mirrored = np.pad(np.arange(size), reach, mode="reflect")
    matrix = np.zeros((size, size), np.float32)
    for offset, tap in enumerate(taps):
        matrix[np.arange(size), mirrored[offset : offset + size]] += tap
    return matrix


def gaussian_taps(sigma: float, reach: int) -> FloatArray:
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return taps / taps.sum()


def apply_filters(voxels: FloatArray, matrices: Sequence[FloatArray]) -> FloatArray:
    along_i, along_j, along_k = matrices
    i, j, k = voxels.shape
    partial = along_j @ (along_i @ voxels.reshape(i, j * k)).reshape(-1, j, k)
    return (partial.reshape(-1, k) @ along_k.T).reshape(len(along_i), len(along_j), len(along_k))


class MaskedSmoother:
    """Gaussian smoothing of the values in a mask, with no part for the voxels outside it."""

    def __init__(self, mask: BoolArray, spacing_mm: FloatArray, fwhm_mm: float) -> None:
        box = mask[tuple(slice(at.min(), at.max() + 1) for at in np.nonzero(mask))]
        sigmas = np.maximum(fwhm_mm * _SIGMA_PER_FWHM / spacing_mm, 1e-3)
        self.matrices = [
            filter_matrix(size, gaussian_taps(sigma, min(round(4 * sigma), size)))
            for size, sigma in zip(box.shape, sigmas, strict=True)
        ]
        self.shape, self.inside = box.shape, np.flatnonzero(box)
        self._grid = box.astype(np.float32, order="C")
        self.weight = apply_filters(self._grid, self.matrices).take(self.inside)

    def __call__(self, values: FloatArray) -> FloatArray:
        self._grid.reshape(-1)[self.inside] = values
        return apply_filters(self._grid, self.matrices).take(self.inside) / self.weight
