"""Each voxel's running sums for the GLM, over pairs of successive volumes y and y'."""

import numpy as np

from voxglow.data.volume import Array, FloatArray
from voxglow.signal.kernels.jit import kernel, run_threaded


class GlmSums:
    """Sums of products from which the fit to y - rho y' follows, for any rho."""

    def __init__(self, baseline: FloatArray, unit: float, columns: int) -> None:
        self._baseline, self._unit = baseline, unit
        self._signals = np.zeros((len(baseline), 2))  # y and y'
        self._powers = np.zeros((len(baseline), 3))  # y y, y y', y' y'
        self._cross = np.zeros((len(baseline), 4, columns))  # x y, x y', x' y, x' y'

    def store(self, values: FloatArray) -> None:
        self._signals[:, 1] = self._signals[:, 0]
        self._signals[:, 0] = np.rint((values - self._baseline) / self._unit)

    def add(self, rows: FloatArray) -> None:
        """Add the last two stored volumes, whose design rows are x and x', as a sample."""
        run_threaded(_add, [self._powers, self._cross, self._signals], rows)

    def change_basis(self, new_from_old: FloatArray) -> None:
        columns = len(new_from_old)
        for part in np.array_split(self._cross.reshape(-1, columns), 64):
            part[:] = part @ new_from_old.T

    def residual_autocorrelation(self, orthonormal: FloatArray) -> FloatArray:
        """`orthonormal @ x` must be orthonormal over the samples. It may omit x's last columns."""
        out = np.empty(len(self._powers))
        split = [out, self._powers, self._cross]
        run_threaded(_autocorrelation, split, np.ascontiguousarray(orthonormal))
        return out

    def t(self, bins: Array, rhos: FloatArray, orthonormal: FloatArray, dof: int) -> FloatArray:
        """`orthonormal[bin]` is for x - rho x', with the tested effect as its last row."""
        t = np.empty(len(bins))
        run_threaded(_t, [t, self._powers, self._cross, bins], rhos, orthonormal, dof)
        return t


@kernel
def _add(powers: Array, cross: Array, signals: Array, rows: Array) -> None:
    for v in range(len(signals)):
        now, before = signals[v, 0], signals[v, 1]
        powers[v, 0] += now * now
        powers[v, 1] += now * before
        powers[v, 2] += before * before
        for product in range(4):
            signal, row = signals[v, product % 2], product // 2
            for c in range(rows.shape[1]):
                cross[v, product, c] += rows[row, c] * signal


@kernel
def _autocorrelation(out: Array, powers: Array, cross: Array, orthonormal: Array) -> None:
    for v in range(len(out)):
        power, lagged = powers[v, 0], powers[v, 1]
        for r in range(len(orthonormal)):
            now = before = 0.0
            for c in range(orthonormal.shape[1]):
                now += orthonormal[r, c] * cross[v, 0, c]
                before += orthonormal[r, c] * cross[v, 1, c]
            power -= now * now
            lagged -= now * before
        out[v] = min(max(lagged / power, -1.0), 1.0) if power > 1e-10 * powers[v, 0] else 0.0


@kernel
def _t(
    t: Array, powers: Array, cross: Array, bins: Array, rhos: Array, orthonormal: Array, dof: int
) -> None:
    whitened = np.empty(orthonormal.shape[2])
    for v in range(len(t)):
        rho, matrix, sums = rhos[bins[v]], orthonormal[bins[v]], cross[v]
        for c in range(len(whitened)):
            whitened[c] = sums[0, c] - rho * (sums[1, c] + sums[2, c] - rho * sums[3, c])
        residual = powers[v, 0] - rho * (2 * powers[v, 1] - rho * powers[v, 2])
        effect = 0.0
        for r in range(len(matrix)):
            effect = 0.0
            for c in range(len(whitened)):
                effect += matrix[r, c] * whitened[c]
            residual -= effect * effect
        variance = max(residual, 1e-10 * powers[v, 0]) / dof
        t[v] = effect / np.sqrt(variance) if variance > 0 else 0.0
