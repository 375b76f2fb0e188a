"""The back end on the GPU. It allocates all that it needs when it is made."""

from typing import Any

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.signal.backend import Step
from voxglow.signal.cpu import CpuBackend
from voxglow.signal.cuda.aligner import CudaAligner
from voxglow.signal.cuda.gpu import Gpu
from voxglow.signal.cuda.sums import CudaCca, CudaGlm
from voxglow.signal.kernels.cca_sums import CcaSums
from voxglow.signal.kernels.glm_sums import GlmSums

_SUMS: dict[type, Any] = {CcaSums: CudaCca, GlmSums: CudaGlm}


class CudaBackend:
    """Takes its constant tables from `cpu`, which it leaves as it is."""

    def __init__(self, gpu: Gpu, cpu: CpuBackend) -> None:
        self._gpu, self._aligner = gpu, CudaAligner(gpu, cpu)
        count = int(cpu.brain.sum())
        # The brain's values and their z lie side by side, to come down in one copy.
        self._results = gpu.zeros(2 * count, np.float32)
        self._host_results = gpu.pinned(2 * count, np.float32)
        self._values = self._results[:count]
        self._sums = _SUMS[type(cpu.sums)](gpu, cpu.sums, self._values, self._results[count:])

    def load(self, voxels: FloatArray) -> None:
        self._aligner.load(voxels)

    def refine(
        self, pose: FloatArray, scale: int, give_up_below: float
    ) -> tuple[FloatArray, float]:
        return self._aligner.refine(pose, scale, give_up_below)

    def resample(self, pose: FloatArray) -> None:
        self._aligner.resample(pose, self._values)

    def score(self, step: Step | None) -> tuple[FloatArray, FloatArray | None]:
        if step is not None:
            self._sums.score(step)
        values, z = np.split(self._gpu.download(self._results, self._host_results), 2)
        return values, None if step is None or step.fit is None else z
