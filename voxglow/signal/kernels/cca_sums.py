"""Running sums over a sliding window, and each voxel's canonical correlation from them.

A sample is a pair of successive volumes, y and y'. The sums of y y, y y' and y' y' give the
covariance of y - rho y' for any rho, so the whole window is whitened with the newest estimate.
Every term is a whole number, small enough for float64 to add exactly: what leaves the window
leaves no trace, however long the run.

Voxels lie in blocks of `_LANES`, and each inner loop runs across a block so that it vectorises.
The kernels read their lengths from their arrays, because unrolled loops take long to compile.
"""

import numpy as np

from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.signal.backend import CcaFit, CcaStep
from voxglow.signal.kernels.changes import BRIGHT_UNITS, change_unit, changes
from voxglow.signal.kernels.jit import kernel, run_threaded
from voxglow.signal.nulls import z_from_canonical

MAX_VALUE = BRIGHT_UNITS  # a larger change is an artefact, and is cut off
MAX_WINDOW = 2000  # sums stay below 2 * (2 * MAX_VALUE)^2 * MAX_WINDOW < 2^53
TRENDS, WAVES, SIGNALS = 2, 4, 5
_LANES = 128
# Rows of a block: three lower triangles, then regressors times y and times y'.
_NOW, _MIXED, _BEFORE, _X_NOW, _X_BEFORE, _ROWS = 0, 15, 30, 45, 75, 105
_NEIGHBOURS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))


class CcaSums:
    """Keeps `slots` volumes' brain values, each as its change from `baseline` in whole units."""

    def __init__(self, brain: BoolArray, slice_axis: int, baseline: FloatArray, slots: int) -> None:
        self.count, self.slots = len(baseline), slots
        self.baseline, self.unit = baseline, change_unit(baseline)
        blocks = -(-self.count // _LANES)
        self.neighbours = _neighbour_table(brain, slice_axis, blocks)
        self.rho_stride = 1 + blocks // 100  # an even spread of blocks is enough to estimate rho
        self.rho, self._rho_weight = 0.0, 0
        self.r_squared: FloatArray = np.zeros(self.count)
        self._ring = np.zeros((slots, self.count + 1), np.float32)  # the last entry stays zero
        self._sums = np.zeros((blocks, _ROWS, _LANES))
        self._crosses = np.zeros((blocks, WAVES, SIGNALS, _LANES))

    def absorb(self, step: CcaStep, values: FloatArray) -> None:
        if step.paired:
            self._store(step.slot, values)
        samples = step.slots, step.signs, step.regressors
        run_threaded(_update, [self._sums, self.neighbours], self._ring, *samples)
        if not step.paired:
            self._store(step.slot, values)
        if step.fit is not None:
            self._estimate_rho(step.fit)

    def z(self, fit: CcaFit) -> FloatArray:
        # Whitening maps trends and sinusoids into their own span, so only the data need it.
        self.r_squared, rank = self._correlate(fit.orthonormal)
        z = z_from_canonical(self.r_squared, fit.waves, SIGNALS, fit.dof)
        short = np.flatnonzero(rank < SIGNALS)
        z[short] = 0
        for signals in set(rank[short].tolist()) - {0}:
            these = short[rank[short] == signals]
            z[these] = z_from_canonical(self.r_squared[these], fit.waves, signals, fit.dof)
        # A correlation weaker than noise's usual one must not read as deactivation.
        return np.maximum(z, 0)

    def _store(self, slot: int, values: FloatArray) -> None:
        whole = np.rint(changes(values, self.baseline, self.unit))
        np.clip(whole, -MAX_VALUE, MAX_VALUE, out=self._ring[slot, :-1])

    def _estimate_rho(self, fit: CcaFit) -> None:
        """One coefficient for the brain, averaged over the windows so far.

        A window is too short for local ones: in active cortex they follow the response's changes
        from block to block, and whitening with them removes the response.
        """
        sums, orthonormal = self._sums[:: self.rho_stride], fit.orthonormal
        now = orthonormal @ sums[:, _X_NOW:_X_BEFORE:SIGNALS]
        before = orthonormal @ sums[:, _X_BEFORE::SIGNALS]
        power = sums[:, _NOW] - np.einsum("brl,brl->bl", now, now)
        lagged = sums[:, _MIXED] / 2 - np.einsum("brl,brl->bl", now, before)
        varies = power > 1
        if varies.any():
            rho = float(fit.bias.rho(np.clip(lagged[varies] / power[varies], -1, 1).mean()))
            self._rho_weight += fit.samples
            self.rho += (rho - self.rho) * fit.samples / self._rho_weight

    def _correlate(self, orthonormal: FloatArray) -> tuple[FloatArray, Array]:
        """Squared correlations, and how many of the five signals were independent."""
        r_squared = np.empty((len(self._sums), _LANES))
        rank = np.zeros(r_squared.shape, np.uint8)
        run_threaded(_whiten, [self._crosses, rank, self._sums], orthonormal, self.rho)
        run_threaded(_largest_squared_singular_value, [r_squared, self._crosses])
        return r_squared.ravel()[: self.count], rank.ravel()[: self.count]


def _neighbour_table(brain: BoolArray, slice_axis: int, blocks: int) -> Array:
    """(blocks, signals, 2, lanes) places in the ring; for a voxel outside the brain, its zero."""
    count = int(brain.sum())
    places = np.full(brain.shape, count, np.uint32)
    places[brain] = np.arange(count)
    places = np.pad(places, 1, constant_values=count)
    table = np.full((2 * SIGNALS, blocks * _LANES), count, np.uint32)
    table[0, :count] = np.arange(count)
    voxels = np.argwhere(brain) + 1
    for row, step in enumerate(_NEIGHBOURS, start=2):
        table[row, :count] = places[tuple((voxels + np.insert(step, slice_axis, 0)).T)]
    return np.moveaxis(table.reshape(SIGNALS, 2, blocks, _LANES), 2, 0).copy()


@kernel
def _update(
    blocks: Array, neighbours: Array, ring: Array, slots: Array, signs: Array, regressors: Array
) -> None:
    _, signals, _, lanes = neighbours.shape
    both = np.empty((slots.shape[1], signals, lanes))
    now, before = both[0], both[1]
    for block in range(len(blocks)):
        sums, places = blocks[block], neighbours[block]
        for sample in range(len(signs)):
            for lag in range(len(both)):
                values = ring[slots[sample, lag]]
                for a in range(signals):
                    for v in range(lanes):
                        both[lag, a, v] = values[places[a, 0, v]] + values[places[a, 1, v]]
            sign = signs[sample]
            for a in range(signals):
                ya, za = now[a], before[a]
                for b in range(a + 1):
                    at, yb, zb = a * (a + 1) // 2 + b, now[b], before[b]
                    yy, yz, zz = sums[_NOW + at], sums[_MIXED + at], sums[_BEFORE + at]
                    for v in range(lanes):
                        y, z, other_y, other_z = sign * ya[v], sign * za[v], yb[v], zb[v]
                        yy[v] += y * other_y
                        yz[v] += y * other_z + z * other_y
                        zz[v] += z * other_z
                for r in range(regressors.shape[1]):
                    at, x = r * signals + a, sign * regressors[sample, r]
                    xy, xz = sums[_X_NOW + at], sums[_X_BEFORE + at]
                    for v in range(lanes):
                        xy[v] += x * ya[v]
                        xz[v] += x * za[v]


@kernel
def _whiten(crosses: Array, ranks: Array, blocks: Array, orthonormal: Array, rho: float) -> None:
    """Cxx^-1/2 Cxy Cyy^-1/2 after detrending, as (blocks, waves, signals, lanes)."""
    _, waves, signals, lanes = crosses.shape
    rows = np.empty((len(orthonormal), signals, lanes))
    # Cholesky factor of Cyy, with reciprocals on its diagonal and zeros for dependent signals.
    factor = np.empty((signals, signals, lanes))
    for block in range(len(blocks)):
        sums, rank = blocks[block], ranks[block]
        for a in range(signals):
            for o in range(len(rows)):
                row = rows[o, a]
                for v in range(lanes):
                    row[v] = 0
                for r in range(o + 1):
                    xy, xz = sums[_X_NOW + r * signals + a], sums[_X_BEFORE + r * signals + a]
                    weight = orthonormal[o, r]
                    for v in range(lanes):
                        row[v] += weight * (xy[v] - rho * xz[v])
            for b in range(a + 1):
                at, left = a * (a + 1) // 2 + b, factor[a, b]
                yy, yz, zz = sums[_NOW + at], sums[_MIXED + at], sums[_BEFORE + at]
                for v in range(lanes):
                    left[v] = yy[v] - rho * (yz[v] - rho * zz[v])
                for trend in range(len(rows) - waves):
                    _subtract_product(left, rows[trend, a], rows[trend, b])
                for c in range(b):
                    _subtract_product(left, factor[a, c], factor[b, c])
                if b < a:
                    _multiply(left, left, factor[b, b])
                    continue
                for v in range(lanes):
                    # A constant voxel is not active, whatever its neighbours do.
                    varies = (left[v] > 1 + 1e-10 * yy[v]) & ((a == 0) | (rank[v] > 0))
                    left[v] = varies / np.sqrt(max(left[v], 1.0))
                    rank[v] += varies
            for wave in range(waves):
                row, cross = rows[TRENDS + wave, a], crosses[block, wave]
                for b in range(a):
                    _subtract_product(row, cross[b], factor[a, b])
                _multiply(cross[a], row, factor[a, a])


@kernel
def _largest_squared_singular_value(out: Array, crosses: Array) -> None:
    """The top root of the quartic det(x - M), M = cross cross^T, by Laguerre's method."""
    _, waves, _, lanes = crosses.shape
    m, traces = np.empty((waves, waves, lanes)), np.empty((waves, lanes))
    t1, t2, t3, t4 = traces[0], traces[1], traces[2], traces[3]  # of M, M^2, M^3 and M^4
    for block in range(len(out)):
        cross, root = crosses[block], out[block]
        for r in range(waves):
            for v in range(lanes):
                traces[r, v] = 0
            for s in range(r + 1):
                entry = m[r, s]
                for v in range(lanes):
                    total = 0.0
                    for a in range(SIGNALS):
                        total += cross[r, a, v] * cross[s, a, v]
                    entry[v] = total
        for r in range(waves):
            for s in range(r + 1):
                diagonal, copies, entry = 1.0 * (r == s), 1.0 + (r != s), m[r, s]
                for v in range(lanes):
                    root[v] = 0
                for t in range(waves):
                    _subtract_product(root, m[max(r, t), min(r, t)], m[max(s, t), min(s, t)])
                for v in range(lanes):
                    once, twice = entry[v], -root[v]
                    t1[v] += diagonal * once
                    t2[v] += diagonal * twice
                    t3[v] += copies * twice * once
                    t4[v] += copies * twice * twice
        for v in range(lanes):
            e1 = t1[v]
            e2 = (e1 * e1 - t2[v]) / 2  # Newton's identities
            e3 = (e2 * e1 - e1 * t2[v] + t3[v]) / 3
            e4 = (e3 * e1 - e2 * t2[v] + e1 * t3[v] - t4[v]) / 4
            root[v] = np.sqrt(np.sqrt(t4[v]))  # no root is larger
            t2[v], t3[v], t4[v] = e2, e3, e4
        for _ in range(waves):  # it converges cubically; as many steps as roots are enough
            for v in range(lanes):
                x, e1, e2, e3, e4 = root[v], t1[v], t2[v], t3[v], t4[v]
                value = max((((x - e1) * x + e2) * x - e3) * x + e4, 0.0)
                slope = ((4 * x - 3 * e1) * x + 2 * e2) * x - e3
                bend = (12 * x - 6 * e1) * x + 2 * e2
                spread = np.sqrt(max(9 * slope * slope - 12 * value * bend, 0.0))
                root[v] = x - 4 * value / max(slope + spread, 1e-12)


@kernel
def _subtract_product(out: Array, a: Array, b: Array) -> None:
    for v in range(len(out)):
        out[v] -= a[v] * b[v]


@kernel
def _multiply(out: Array, a: Array, b: Array) -> None:
    for v in range(len(out)):
        out[v] = a[v] * b[v]
