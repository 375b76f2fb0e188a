"""The models' running sums on the GPU. Each is a row with an entry a voxel, so reads coalesce."""

import numpy as np

from voxglow.signal.backend import CcaStep, GlmStep
from voxglow.signal.cuda.filters import Smoother
from voxglow.signal.cuda.gpu import FLOAT64_COST, DeviceArray, Gpu, Tables
from voxglow.signal.kernels.cca_loops import SIGNALS
from voxglow.signal.kernels.cca_sums import CcaSums
from voxglow.signal.kernels.glm_sums import GlmSums
from voxglow.signal.nulls import TABLE_POINTS, largest_root_table, t_table
from voxglow.signal.whitening import BIAS_RHOS, BLENDED_SHARE, RHO_STEP, TABLED_RHOS

_CCA_ROWS, _CHANGE = 105, 9  # as in cca.cu
MAX_COLUMNS = 49  # as in glm.cu


class CudaCca:
    def __init__(self, gpu: Gpu, cpu: CcaSums, values: DeviceArray, z: DeviceArray) -> None:
        self._gpu, self._values, self._z = gpu, values, z
        self._count, self._rho_stride = cpu.count, cpu.rho_stride
        self._baseline = gpu.constant(cpu.baseline, np.float32), np.float32(cpu.unit)
        neighbours = np.moveaxis(cpu.neighbours, 0, 2).reshape(2 * SIGNALS, -1)[:, : cpu.count]
        self._neighbours = gpu.constant(neighbours, np.int32)
        self._ring = gpu.zeros(cpu.slots * (cpu.count + 1), np.float32)
        self._sums = gpu.zeros(_CCA_ROWS * cpu.count, np.float64)
        self._rho = gpu.zeros(2, np.float64)  # and its weight so far
        self._tables = Tables(gpu, _CHANGE * cpu.slots + (SIGNALS + 1) * TABLE_POINTS)

    def score(self, step: CcaStep) -> None:
        gpu, count, fit = self._gpu, self._count, step.fit
        changes = np.column_stack([step.slots, step.signs, step.regressors])
        tables = {"changes": changes}
        if fit is not None:
            nulls = [largest_root_table(fit.waves, rank + 1, fit.dof) for rank in range(SIGNALS)]
            tables |= {
                "orthonormal": fit.orthonormal,
                "bias": fit.bias.expected,
                "nulls": np.array(nulls),
            }
        sent = self._tables.send(**tables)

        if step.paired:
            self._store(step.slot)
        for at in range(0, len(changes), 2):  # as a rule one sample leaves and one enters
            two = sent["changes"][_CHANGE * at :], min(2, len(changes) - at)
            arguments = self._sums, count, self._ring, self._neighbours, *two
            gpu.for_each("cca_update", count, 300 * FLOAT64_COST, *arguments)
        if not step.paired:
            self._store(step.slot)
        if fit is not None:
            window = self._rho, self._sums, count, sent["orthonormal"]
            gpu.launch("cca_rho", 1, *window, self._rho_stride, sent["bias"], fit.samples)
            null = sent["nulls"], fit.waves, fit.dof
            gpu.for_each("cca_z", count, 1000 * FLOAT64_COST, self._z, *window, *null)

    def _store(self, slot: int) -> None:
        place = self._ring[slot * (self._count + 1) :]
        self._gpu.for_each("cca_store", self._count, 16, place, self._values, *self._baseline)


class CudaGlm:
    def __init__(self, gpu: Gpu, cpu: GlmSums, values: DeviceArray, z: DeviceArray) -> None:
        if cpu.columns > MAX_COLUMNS:
            raise ValueError(f"the kernels take {MAX_COLUMNS} columns, not {cpu.columns}")
        self._gpu, self._values, self._z = gpu, values, z
        self._count, self._columns = len(cpu.baseline), cpu.columns
        self._smooth, self._pool = Smoother(gpu, cpu.smooth), Smoother(gpu, cpu.pool)
        self._baseline = gpu.constant(cpu.baseline, np.float32), np.float32(cpu.unit)
        self._last = gpu.zeros(self._count, np.float32)
        self._powers = gpu.zeros(3 * self._count, np.float64)
        self._cross = gpu.zeros(4 * cpu.columns * self._count, np.float64)
        self._autocorrelation = gpu.zeros(self._count, np.float32)
        capacity = (len(TABLED_RHOS) + 3) * cpu.columns**2 + len(BIAS_RHOS) + TABLE_POINTS
        self._tables = Tables(gpu, capacity)

    def score(self, step: GlmStep) -> None:
        gpu, count, fit = self._gpu, self._count, step.fit
        rank, used = (0, 0) if fit is None else fit.orthonormal.shape
        # Never empty, so that the kernel gets an address even where it reads nothing.
        tables = {
            "rows": np.zeros(1) if step.rows is None else step.rows,
            "orthonormal": np.zeros(1),
        }
        if step.new_from_old_drift is not None:
            tables["change"] = step.new_from_old_drift
        if fit is not None:
            tables |= {"orthonormal": fit.orthonormal, "whitening": fit.whitening}
            tables |= {"bias": fit.bias.expected, "null": t_table(fit.dof)}
        sent = self._tables.send(**tables)

        if "change" in sent:
            rebase = self._cross, count, self._columns, sent["change"]
            gpu.for_each("glm_rebase", count, 500 * FLOAT64_COST, *rebase)
        sums = self._powers, self._cross, count, self._columns, rank, used
        cost = (2 * rank * used + 4 * self._columns + 200) * FLOAT64_COST
        self._smooth.start(self._values)
        signal = self._last, *self._smooth.last_axis, *self._baseline
        design = int(step.rows is not None), sent["rows"], sent["orthonormal"]
        gpu.for_each("glm_update", count, cost, self._autocorrelation, *sums, *signal, *design)
        if fit is not None:
            self._pool.start(self._autocorrelation)
            whitening = sent["bias"], sent["whitening"], len(TABLED_RHOS), RHO_STEP, BLENDED_SHARE
            arguments = *sums, *self._pool.last_axis, *whitening, sent["null"], fit.dof
            gpu.for_each("glm_z", count, cost, self._z, *arguments)
