"""Sliding-window canonical correlation of each voxel's neighbourhood with the design's period."""

from collections import deque

import numpy as np

from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.signal.kernels.cca_sums import MAX_VALUE, SIGNALS, TRENDS, WAVES, CcaSums
from voxglow.signal.masks import bright_level
from voxglow.signal.nulls import z_from_canonical
from voxglow.signal.whitening import ResidualBias

MIN_SAMPLES = 16


class Cca:
    def __init__(
        self,
        brain: BoolArray,
        spacing_mm: FloatArray,
        baseline: FloatArray,
        period_volumes: float,
        window_volumes: int,
    ) -> None:
        self._period, self._window = period_volumes, window_volumes
        self._slots = window_volumes + 2
        unit = 4 * bright_level(baseline) / MAX_VALUE
        axis = _slice_axis(brain.shape, spacing_mm)
        self._sums = CcaSums(brain, axis, baseline, unit, self._slots)
        self.r_squared: FloatArray = np.zeros(len(baseline))
        self.rho, self._rho_weight = 0.0, 0
        self._samples: deque[int] = deque()  # the later volume of each pair in the window
        self._last: int | None = None

    def add(self, index: int, values: FloatArray, motion: FloatArray) -> FloatArray | None:
        """Take a volume's brain values, and give z, or None if there is too little data."""
        # What leaves goes first, because after a gap the new volume may take its slot.
        leaving = []
        while self._samples and self._samples[0] <= index - self._window:
            leaving.append(self._samples.popleft())
        if index - 1 == self._last:
            self._sums.store(index % self._slots, values)
            self._samples.append(index)
            self._update([*leaving, index], [-1.0] * len(leaving) + [1.0])
        else:
            self._update(leaving, [-1.0] * len(leaving))
            self._sums.store(index % self._slots, values)
        self._last = index
        return self._z() if len(self._samples) >= max(MIN_SAMPLES, self._period) else None

    def _estimate_rho(self, orthonormal: FloatArray) -> None:
        """One coefficient for the brain, averaged over the windows so far.

        A window is too short for local ones: in active cortex they follow the response's changes
        from block to block, and whitening with them removes the response.
        """
        residual = self._sums.residual_autocorrelation(orthonormal)
        if residual is not None:
            indices = np.array(self._samples)
            basis = self._regressors(indices) @ orthonormal[orthonormal.any(axis=1)].T
            rho = float(ResidualBias(basis, indices).rho(np.array(residual)))
            self._rho_weight += len(indices)
            self.rho += (rho - self.rho) * len(indices) / self._rho_weight

    def _z(self) -> FloatArray:
        orthonormal = self._orthonormal()
        self._estimate_rho(orthonormal)
        # Whitening maps trends and sinusoids into their own span, so only the data need it.
        self.r_squared, rank = self._sums.correlate(orthonormal, self.rho)
        waves, dof = int(orthonormal[TRENDS:].any(axis=1).sum()), len(self._samples) - TRENDS
        z = z_from_canonical(self.r_squared, waves, SIGNALS, dof)
        short = np.flatnonzero(rank < SIGNALS)
        z[short] = 0
        for signals in set(rank[short].tolist()) - {0}:
            these = short[rank[short] == signals]
            z[these] = z_from_canonical(self.r_squared[these], waves, signals, dof)
        # A correlation weaker than noise's usual one must not read as deactivation.
        return np.maximum(z, 0)

    def _update(self, samples: list[int], signs: list[float]) -> None:
        indices = np.array(samples, np.int64)
        slots = (indices[:, None] - np.arange(2)) % self._slots
        self._sums.update(slots, np.array(signs), self._regressors(indices))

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
