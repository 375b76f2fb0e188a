"""How good the signal is: DVARS and temporal signal to noise, in constant time and memory."""

import numpy as np

from voxglow.data.volume import FloatArray

MIN_TSNR_VOLUMES = 5
_MAX_TSNR_VOXELS = 2**14  # enough to fix their median to a few parts in a thousand


class Quality:
    """Takes the brain's motion-corrected values, a steady volume at a time."""

    def __init__(self, reference: FloatArray) -> None:
        self._brightness = float(np.abs(reference).mean(dtype=np.float64))
        count = min(len(reference), _MAX_TSNR_VOXELS)
        # At random, since a stride could fall in step with the slices.
        self._voxels = np.sort(np.random.default_rng(0).choice(len(reference), count, False))
        self._last: tuple[int, FloatArray] | None = None
        # Welford's means and sums of products of deviations, for time t and each voxel's y.
        self._count, self._mean_t, self._tt = 0, 0.0, 0.0
        self._mean_y, self._ty, self._yy = np.zeros((3, count))

    def add(self, index: int, values: FloatArray) -> tuple[float | None, float | None]:
        """DVARS in percent of the brain's brightness, and the tSNR of the run so far."""
        return self._dvars_percent(index, values), self._tsnr(index, values.take(self._voxels))

    def _dvars_percent(self, index: int, values: FloatArray) -> float | None:
        last, self._last = self._last, (index, values)
        if last is None or last[0] != index - 1:
            return None
        change = (values - last[1]) / self._brightness
        return 100 * float(np.sqrt(np.square(change).mean()))

    def _tsnr(self, t: int, y: FloatArray) -> float | None:
        """The median over voxels of the mean over the standard deviation about a straight line."""
        self._count += 1
        dt, dy = t - self._mean_t, y - self._mean_y
        self._mean_t += dt / self._count
        self._mean_y += dy / self._count
        kept = 1 - 1 / self._count
        self._tt += kept * dt * dt
        self._ty += kept * dt * dy
        self._yy += kept * dy * dy
        if self._count < MIN_TSNR_VOLUMES:
            return None
        variance = (self._yy - self._ty**2 / self._tt) / (self._count - 2)
        noisy = variance > (1e-6 * self._brightness) ** 2  # less is float32's own rounding
        if not noisy.any():
            return None
        return float(np.median(np.abs(self._mean_y[noisy]) / np.sqrt(variance[noisy])))
