"""The CPU path's filter matrices, as bands that a kernel can walk."""

from collections.abc import Sequence

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.signal.cuda.gpu import TAP_COST, DeviceArray, Gpu
from voxglow.signal.kernels.separable import MaskedSmoother


class Bands:
    """One or more (rows, size) matrices for one axis, with each row's span of non-zero taps."""

    def __init__(self, gpu: Gpu, matrices: Sequence[FloatArray]) -> None:
        taps = np.stack(matrices, axis=-1)
        self.rows, self.size = taps.shape[:2]
        used = np.abs(taps).max(axis=2) > 0
        spans = np.column_stack([used.argmax(axis=1), self.size - used[:, ::-1].argmax(axis=1)])
        self.cost = int(np.diff(spans).max()) * len(matrices) * TAP_COST
        # As the kernels take them.
        self.arguments = gpu.constant(taps, np.float32), gpu.constant(spans, np.int32), self.size


def filter_axis(
    gpu: Gpu, out: DeviceArray, values: DeviceArray, bands: Bands, outer: int, inner: int
) -> None:
    """From (outer, size, inner) to (outer, rows, inner)."""
    count = outer * bands.rows * inner
    gpu.for_each("filter_axis", count, bands.cost, out, values, *bands.arguments, bands.rows, inner)


class Smoother:
    """Smooths along two axes. The kernel that needs the result does the third, at its own voxel."""

    def __init__(self, gpu: Gpu, cpu: MaskedSmoother) -> None:
        self._gpu, self._shape = gpu, cpu.shape
        self._i, self._j, k = (Bands(gpu, [matrix]) for matrix in cpu.matrices)
        places = np.full(int(np.prod(cpu.shape)), -1)
        places[cpu.inside] = np.arange(len(cpu.inside))
        self._places = gpu.constant(places, np.int32)
        self._once, self._twice = (gpu.zeros(places.size, np.float32) for _ in range(2))
        inside, weight = gpu.constant(cpu.inside, np.int32), gpu.constant(cpu.weight, np.float32)
        self.last_axis = self._twice, *k.arguments, inside, weight

    def start(self, values: DeviceArray) -> None:
        i, j, k = self._shape
        arguments = self._once, values, self._places, *self._i.arguments, j * k
        self._gpu.for_each("filter_masked", i * j * k, self._i.cost, *arguments)
        filter_axis(self._gpu, self._twice, self._once, self._j, i, k)
