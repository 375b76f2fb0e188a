"""Sliding-window canonical correlation of each voxel's neighbourhood with the design's period."""

from collections import deque

import numpy as np

from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.signal.backend import CcaFit, CcaStep
from voxglow.signal.kernels.cca_loops import TRENDS, WAVES
from voxglow.signal.kernels.cca_sums import MAX_VALUE, CcaSums
from voxglow.signal.whitening import ResidualBias

MIN_SAMPLES = 16


class Cca:
    """Knows the window and the design. The voxels' sums are the back end's."""

    def __init__(self, period_volumes: float, window_volumes: int) -> None:
        self._period, self._window = period_volumes, window_volumes
        self._slots = window_volumes + 2
        self._samples: deque[int] = deque()  # the later volume of each pair in the window
        self._last: int | None = None

    def make_sums(self, brain: BoolArray, spacing_mm: FloatArray, baseline: FloatArray) -> CcaSums:
        return CcaSums(brain, _slice_axis(brain.shape, spacing_mm), baseline, self._slots)

    def advance(self, index: int, motion: FloatArray) -> CcaStep:
        """What the sums must do with this volume."""
        changed = []
        while self._samples and self._samples[0] <= index - self._window:
            changed.append(self._samples.popleft())
        paired, self._last = index - 1 == self._last, index
        if paired:
            self._samples.append(index)
            changed.append(index)
        indices = np.array(changed, np.int64)
        return CcaStep(
            slot=index % self._slots,
            paired=paired,
            slots=(indices[:, None] - np.arange(2)) % self._slots,
            signs=np.where(indices == index, 1.0, -1.0),
            regressors=self._regressors(indices),
            fit=self._fit() if len(self._samples) >= max(MIN_SAMPLES, self._period) else None,
        )

    def _fit(self) -> CcaFit:
        orthonormal, indices = self._orthonormal(), np.array(self._samples)
        kept = orthonormal.diagonal() != 0
        bias = ResidualBias(self._regressors(indices) @ orthonormal[kept].T, indices)
        waves = int(kept[TRENDS:].sum())
        return CcaFit(orthonormal, bias, len(indices), waves, len(indices) - TRENDS)

    def _regressors(self, indices: Array) -> FloatArray:
        """Mean, drift and two harmonics, as the whole numbers that the sums need."""
        angle = 2 * np.pi / self._period * indices[:, None] * [1, 2]
        waves = np.rint(MAX_VALUE * np.hstack([np.sin(angle), np.cos(angle)]))
        return np.column_stack([np.ones(len(indices)), indices, waves])

    def _orthonormal(self) -> FloatArray:
        """Gram-Schmidt as a matrix, with a row of zeros for a harmonic that aliases away."""
        regressors = self._regressors(np.array(self._samples))
        matrix = np.zeros((TRENDS + WAVES, TRENDS + WAVES))
        for column, row in enumerate(np.eye(TRENDS + WAVES)):
            for _ in range(2):  # the second pass removes the rounding errors of the first
                row = row - (regressors @ row) @ (regressors @ matrix.T) @ matrix
            norm = np.linalg.norm(regressors @ row)
            if column < TRENDS or norm > 1e-3 * MAX_VALUE:
                matrix[column] = row / norm
        return matrix


def _slice_axis(shape: tuple[int, ...], spacing_mm: FloatArray) -> int:
    """The axis with the thickest voxels, else the fewest, else the last."""
    thickest = [axis for axis in (2, 1, 0) if spacing_mm[axis] > 0.99 * spacing_mm.max()]
    return min(thickest, key=lambda axis: shape[axis])
