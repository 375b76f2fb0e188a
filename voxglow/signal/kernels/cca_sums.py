"""Running sums over a sliding window, and each voxel's canonical correlation from them.

A sample is a pair of successive volumes, y and y'. The sums of y y, y y' and y' y' give the
covariance of y - rho y' for any rho, so the whole window is whitened with the newest estimate.
Every term is a whole number, small enough for float64 to add exactly: what leaves the window
leaves no trace, however long the run.

Voxels lie in blocks of `_LANES`, and each inner loop runs across a block so that it vectorises.
"""

import numpy as np
from numba import prange

from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.signal.kernels.jit import serial, threaded

MAX_VALUE = 2**19
MAX_WINDOW = 2000  # sums stay below 2 * (2 * MAX_VALUE)^2 * MAX_WINDOW < 2^53
TRENDS, WAVES, SIGNALS = 2, 4, 5
_REGRESSORS = TRENDS + WAVES
_LANES = 64
# Rows of a block: three lower triangles, then regressors times y and times y'.
_NOW, _MIXED, _BEFORE, _X_NOW, _X_BEFORE, _ROWS = 0, 15, 30, 45, 75, 105
_NEIGHBOURS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))


class CcaSums:
    """Keeps `slots` volumes' brain values, each as its difference from `baseline` in `unit`s."""

    def __init__(
        self, brain: BoolArray, slice_axis: int, baseline: FloatArray, unit: float, slots: int
    ) -> None:
        self._count, self._baseline, self._unit = len(baseline), baseline, unit
        blocks = -(-self._count // _LANES)
        self._neighbours = _neighbour_table(brain, slice_axis, blocks)
        self._ring = np.zeros((slots, self._count + 1), np.float32)  # the last entry stays zero
        self._sums = np.zeros((blocks, _ROWS, _LANES))

    def store(self, slot: int, values: FloatArray) -> None:
        whole = np.rint((values - self._baseline) / self._unit)
        np.clip(whole, -MAX_VALUE, MAX_VALUE, out=self._ring[slot, :-1])

    def update(self, slots: Array, signs: FloatArray, regressors: FloatArray) -> None:
        """Add (+1) or remove (-1) samples: (n, 2) slots of y and y', and (n, 6) whole numbers."""
        _update(self._sums, self._ring, self._neighbours, slots, signs, regressors)

    def residual_autocorrelation(self, orthonormal: FloatArray) -> float | None:
        """The mean over an even spread of the voxels that vary, or None if none does.

        `orthonormal @ regressors` must be orthonormal over the window.
        """
        sums = self._sums[:: 1 + len(self._sums) // 200]
        now = orthonormal @ sums[:, _X_NOW:_X_BEFORE:SIGNALS]
        before = orthonormal @ sums[:, _X_BEFORE::SIGNALS]
        power = sums[:, _NOW] - np.einsum("brl,brl->bl", now, now)
        lagged = sums[:, _MIXED] / 2 - np.einsum("brl,brl->bl", now, before)
        varies = power > 1
        return np.clip(lagged[varies] / power[varies], -1, 1).mean() if varies.any() else None

    def correlate(self, orthonormal: FloatArray, rho: float) -> tuple[FloatArray, Array]:
        """Squared correlations, and how many of the five signals were independent."""
        r_squared = np.empty((len(self._sums), _LANES))
        rank = np.zeros(r_squared.shape, np.uint8)
        _correlate(self._sums, orthonormal, rho, r_squared, rank)
        return r_squared.ravel()[: self._count], rank.ravel()[: self._count]


def _neighbour_table(brain: BoolArray, slice_axis: int, blocks: int) -> Array:
    """(blocks, 10, lanes) places in the ring, two for each signal; outside the brain, its zero."""
    count = int(brain.sum())
    places = np.full(brain.shape, count, np.uint32)
    places[brain] = np.arange(count)
    places = np.pad(places, 1, constant_values=count)
    table = np.full((2 * SIGNALS, blocks * _LANES), count, np.uint32)
    table[0, :count] = np.arange(count)
    voxels = np.argwhere(brain) + 1
    for row, step in enumerate(_NEIGHBOURS, start=2):
        table[row, :count] = places[tuple((voxels + np.insert(step, slice_axis, 0)).T)]
    return table.reshape(2 * SIGNALS, blocks, _LANES).swapaxes(0, 1).copy()


@threaded
def _update(
    sums: Array, ring: Array, neighbours: Array, slots: Array, signs: Array, regressors: Array
) -> None:
    for block in prange(len(sums)):
        _update_block(sums[block], ring, neighbours[block], slots, signs, regressors)


@serial
def _update_block(
    sums: Array, ring: Array, neighbours: Array, slots: Array, signs: Array, regressors: Array
) -> None:
    signals = np.empty((2, SIGNALS, _LANES))
    now, before = signals[0], signals[1]
    for sample in range(len(signs)):
        for lag in range(2):
            values = ring[slots[sample, lag]]
            for a in range(SIGNALS):
                first, second = neighbours[2 * a], neighbours[2 * a + 1]
                for v in range(_LANES):
                    signals[lag, a, v] = values[first[v]] + values[second[v]]
        sign = signs[sample]
        for a in range(SIGNALS):
            for b in range(a + 1):
                at = a * (a + 1) // 2 + b
                for v in range(_LANES):
                    ya, yb, za, zb = sign * now[a, v], now[b, v], sign * before[a, v], before[b, v]
                    sums[_NOW + at, v] += ya * yb
                    sums[_MIXED + at, v] += ya * zb + za * yb
                    sums[_BEFORE + at, v] += za * zb
            for r in range(_REGRESSORS):
                at, x = r * SIGNALS + a, sign * regressors[sample, r]
                for v in range(_LANES):
                    sums[_X_NOW + at, v] += x * now[a, v]
                    sums[_X_BEFORE + at, v] += x * before[a, v]


@threaded
def _correlate(sums: Array, orthonormal: Array, rho: float, r_squared: Array, rank: Array) -> None:
    for block in prange(len(sums)):
        cross = _whitened_cross(sums[block], orthonormal, rho, rank[block])
        _largest_squared_singular_value(cross, r_squared[block])


@serial
def _whitened_cross(sums: Array, orthonormal: Array, rho: float, rank: Array) -> Array:
    """Cxx^-1/2 Cxy Cyy^-1/2 after detrending, as (waves, signals, lanes)."""
    cross = np.zeros((_REGRESSORS, SIGNALS, _LANES))
    for r in range(_REGRESSORS):
        for a in range(SIGNALS):
            at = r * SIGNALS + a
            for o in range(_REGRESSORS):
                weight = orthonormal[o, r]
                if weight != 0:
                    for v in range(_LANES):
                        whitened = sums[_X_NOW + at, v] - rho * sums[_X_BEFORE + at, v]
                        cross[o, a, v] += weight * whitened
    # Cholesky factor of Cyy, with reciprocals on its diagonal and zeros for dependent signals.
    factor = np.empty((SIGNALS, SIGNALS, _LANES))
    left = np.empty(_LANES)
    for a in range(SIGNALS):
        for b in range(a + 1):
            at = a * (a + 1) // 2 + b
            for v in range(_LANES):
                lagged = rho * (rho * sums[_BEFORE + at, v] - sums[_MIXED + at, v])
                trend = cross[0, a, v] * cross[0, b, v] + cross[1, a, v] * cross[1, b, v]
                left[v] = sums[_NOW + at, v] + lagged - trend
            for c in range(b):
                for v in range(_LANES):
                    left[v] -= factor[a, c, v] * factor[b, c, v]
            if b < a:
                for v in range(_LANES):
                    factor[a, b, v] = left[v] * factor[b, b, v]
            else:
                for v in range(_LANES):
                    varies = left[v] > 1 + 1e-10 * sums[_NOW + at, v]
                    factor[a, a, v] = varies / np.sqrt(max(left[v], 1.0))
                    rank[v] += varies
        for r in range(TRENDS, _REGRESSORS):
            for b in range(a):
                for v in range(_LANES):
                    left[v] = cross[r, b, v] * factor[a, b, v]
                for v in range(_LANES):
                    cross[r, a, v] -= left[v]
            for v in range(_LANES):
                cross[r, a, v] *= factor[a, a, v]
    for v in range(_LANES):
        rank[v] *= factor[0, 0, v] > 0  # a constant voxel is not active, whatever its neighbours do
    return cross[TRENDS:]


@serial
def _largest_squared_singular_value(cross: Array, largest: Array) -> None:
    """The top root of the quartic det(x - M), M = cross cross^T, by Laguerre's method."""
    m = np.zeros((WAVES, WAVES, _LANES))
    for r in range(WAVES):
        for s in range(r + 1):
            for a in range(SIGNALS):
                for v in range(_LANES):
                    m[r, s, v] += cross[r, a, v] * cross[s, a, v]
    traces = np.zeros((4, _LANES))  # of M, M^2, M^3 and M^4
    for r in range(WAVES):
        for v in range(_LANES):
            traces[0, v] += m[r, r, v]
        for s in range(r + 1):
            copies = 1.0 if r == s else 2.0
            for v in range(_LANES):
                square = 0.0
                for t in range(WAVES):
                    square += m[max(r, t), min(r, t), v] * m[max(s, t), min(s, t), v]
                traces[1, v] += copies * m[r, s, v] * m[r, s, v]
                traces[2, v] += copies * square * m[r, s, v]
                traces[3, v] += copies * square * square
    for v in range(_LANES):
        largest[v] = np.sqrt(np.sqrt(traces[3, v]))  # no root is larger
    for _ in range(5):
        for v in range(_LANES):
            e1, t2, t3, t4, x = traces[0, v], traces[1, v], traces[2, v], traces[3, v], largest[v]
            e2 = (e1 * e1 - t2) / 2  # Newton's identities
            e3 = (e2 * e1 - e1 * t2 + t3) / 3
            e4 = (e3 * e1 - e2 * t2 + e1 * t3 - t4) / 4
            value = max((((x - e1) * x + e2) * x - e3) * x + e4, 0.0)
            slope = ((4 * x - 3 * e1) * x + 2 * e2) * x - e3
            bend = (12 * x - 6 * e1) * x + 2 * e2
            spread = np.sqrt(max(9 * slope * slope - 12 * value * bend, 0.0))
            largest[v] = x - 4 * value / max(slope + spread, 1e-12)
