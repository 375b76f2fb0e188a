"""Each voxel's running sums for the GLM, over pairs of successive volumes y and y'."""

import numpy as np

from voxglow.data.volume import Array, FloatArray
from voxglow.signal.backend import GlmFit, GlmStep
from voxglow.signal.kernels.changes import change_unit, changes
from voxglow.signal.kernels.jit import kernel, run_threaded
from voxglow.signal.kernels.separable import MaskedSmoother
from voxglow.signal.nulls import z_from_t
from voxglow.signal.whitening import BLENDED_SHARE, MIN_RHO, RHO_STEP, TABLED_RHOS


class GlmSums:
    """Sums of products from which the fit to y - rho y' follows, for any rho."""

    def __init__(
        self, smooth: MaskedSmoother, pool: MaskedSmoother, baseline: FloatArray, columns: int
    ) -> None:
        self.smooth, self.pool, self.columns = smooth, pool, columns
        self.baseline, self.unit = smooth(baseline), change_unit(baseline)
        self._signals = np.zeros((len(baseline), 2))  # y and y'
        self._powers = np.zeros((len(baseline), 3))  # y y, y y', y' y'
        self._cross = np.zeros((len(baseline), 4, columns))  # x y, x y', x' y, x' y'

    def absorb(self, step: GlmStep, values: FloatArray) -> None:
        if (change := step.new_from_old_drift) is not None:
            for part in np.array_split(self._cross.reshape(-1, self.columns), 64):
                part[:, -len(change) :] = part[:, -len(change) :] @ change.T
        self._signals[:, 1] = self._signals[:, 0]
        self._signals[:, 0] = changes(self.smooth(values), self.baseline, self.unit)
        if step.rows is not None:
            run_threaded(_add, [self._powers, self._cross, self._signals], step.rows)

    def z(self, fit: GlmFit) -> FloatArray:
        out = np.empty(len(self._powers))
        split = [out, self._powers, self._cross]
        run_threaded(_autocorrelation, split, fit.orthonormal)
        places = (fit.bias.rho(self.pool(out)) - MIN_RHO) / RHO_STEP
        run_threaded(_t, [*split, places], TABLED_RHOS, fit.whitening, BLENDED_SHARE, fit.dof)
        return z_from_t(out, fit.dof)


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
    t: Array,
    powers: Array,
    cross: Array,
    places: Array,
    rhos: Array,
    whitening: Array,
    blended: float,
    dof: int,
) -> None:
    whitened = np.empty(whitening.shape[2])
    for v in range(len(t)):
        below = min(int(places[v]), len(rhos) - 2)
        upper = min(max((places[v] - below - 0.5) / blended + 0.5, 0.0), 1.0)
        t[v] = 0
        for at in range(below + (upper == 1), below + 1 + (upper > 0)):
            rho = rhos[at]
            for c in range(len(whitened)):
                mixed = cross[v, 1, c] + cross[v, 2, c]
                whitened[c] = cross[v, 0, c] - rho * (mixed - rho * cross[v, 3, c])
            residual = powers[v, 0] - rho * (2 * powers[v, 1] - rho * powers[v, 2])
            effect = 0.0
            # Two rows at a time, since starting so short a loop costs more than running it.
            for r in range(1 - whitening.shape[1] % 2, whitening.shape[1], 2):
                other, effect, above = 0.0, 0.0, max(r - 1, 0)
                for c in range(len(whitened)):
                    other += whitening[at, above, c] * whitened[c]
                    effect += whitening[at, r, c] * whitened[c]
                residual -= effect * effect + (r > 0) * other * other
            variance = max(residual, 1e-10 * powers[v, 0]) / dof
            if variance > 0:
                t[v] += (upper if at > below else 1 - upper) * effect / np.sqrt(variance)
