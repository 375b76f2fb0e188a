"""The compiled loops over the sums of cca_sums.py.

Voxels lie in blocks of lanes, and each inner loop runs across a block so that it vectorises.
The kernels read their lengths from their arrays, because unrolled loops take long to compile.
"""

import numpy as np

from voxglow.data.volume import Array
from voxglow.signal.kernels.jit import kernel

TRENDS, WAVES, SIGNALS = 2, 4, 5
# Rows of a block: three lower triangles, then regressors times y and times y'.
NOW, MIXED, BEFORE, X_NOW, X_BEFORE, ROWS = 0, 15, 30, 45, 75, 105


@kernel
def update(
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
                    yy, yz, zz = sums[NOW + at], sums[MIXED + at], sums[BEFORE + at]
                    for v in range(lanes):
                        y, z, other_y, other_z = sign * ya[v], sign * za[v], yb[v], zb[v]
                        yy[v] += y * other_y
                        yz[v] += y * other_z + z * other_y
                        zz[v] += z * other_z
                for r in range(regressors.shape[1]):
                    at, x = r * signals + a, sign * regressors[sample, r]
                    xy, xz = sums[X_NOW + at], sums[X_BEFORE + at]
                    for v in range(lanes):
                        xy[v] += x * ya[v]
                        xz[v] += x * za[v]


@kernel
def whiten(crosses: Array, ranks: Array, blocks: Array, orthonormal: Array, rho: float) -> None:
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
                    xy, xz = sums[X_NOW + r * signals + a], sums[X_BEFORE + r * signals + a]
                    weight = orthonormal[o, r]
                    for v in range(lanes):
                        row[v] += weight * (xy[v] - rho * xz[v])
            for b in range(a + 1):
                at, left = a * (a + 1) // 2 + b, factor[a, b]
                yy, yz, zz = sums[NOW + at], sums[MIXED + at], sums[BEFORE + at]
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
def largest_squared_singular_value(out: Array, crosses: Array) -> None:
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
