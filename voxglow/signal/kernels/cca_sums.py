"""Running sums over a sliding window, and each voxel's canonical correlation from them.

A sample is a pair of successive volumes, y and y'. The sums of y y, y y' and y' y' give the
covariance of y - rho y' for any rho, so the whole window is whitened with the newest estimate.
Every term is a whole number, small enough for float64 to add exactly: what leaves the window
leaves no trace, however long the run.
"""

import numpy as np

from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.signal.backend import CcaFit, CcaStep
from voxglow.signal.kernels.cca_loops import (
    MIXED,
    NOW,
    ROWS,
    SIGNALS,
    WAVES,
    X_BEFORE,
    X_NOW,
    largest_squared_singular_value,
    update,
    whiten,
)
from voxglow.signal.kernels.changes import BRIGHT_UNITS, change_unit, changes
from voxglow.signal.kernels.jit import run_threaded
from voxglow.signal.nulls import z_from_canonical

MAX_VALUE = BRIGHT_UNITS  # a larger change is an artefact, and is cut off
MAX_WINDOW = 2000  # sums stay below 2 * (2 * MAX_VALUE)^2 * MAX_WINDOW < 2^53
_LANES = 128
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
        self._sums = np.zeros((blocks, ROWS, _LANES))
        self._crosses = np.zeros((blocks, WAVES, SIGNALS, _LANES))

    def absorb(self, step: CcaStep, values: FloatArray) -> None:
        if step.paired:
            self._store(step.slot, values)
        samples = step.slots, step.signs, step.regressors
        run_threaded(update, [self._sums, self.neighbours], self._ring, *samples)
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
        now = orthonormal @ sums[:, X_NOW:X_BEFORE:SIGNALS]
        before = orthonormal @ sums[:, X_BEFORE::SIGNALS]
        power = sums[:, NOW] - np.einsum("brl,brl->bl", now, now)
        lagged = sums[:, MIXED] / 2 - np.einsum("brl,brl->bl", now, before)
        varies = power > 1
        if varies.any():
            rho = float(fit.bias.rho(np.clip(lagged[varies] / power[varies], -1, 1).mean()))
            self._rho_weight += fit.samples
            self.rho += (rho - self.rho) * fit.samples / self._rho_weight

    def _correlate(self, orthonormal: FloatArray) -> tuple[FloatArray, Array]:
        """Squared correlations, and how many of the five signals were independent."""
        r_squared = np.empty((len(self._sums), _LANES))
        rank = np.zeros(r_squared.shape, np.uint8)
        run_threaded(whiten, [self._crosses, rank, self._sums], orthonormal, self.rho)
        run_threaded(largest_squared_singular_value, [r_squared, self._crosses])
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
