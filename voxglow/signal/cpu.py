"""The back end that needs no GPU, and the standard for the one that does."""

from typing import Any, Protocol

import numpy as np

from voxglow.data.volume import BoolArray, FloatArray, Volume
from voxglow.signal import motion
from voxglow.signal.backend import Step
from voxglow.signal.kernels.phase import Aligner, Equations
from voxglow.signal.motion import MM_PER_UNIT


class Sums(Protocol):
    def absorb(self, step: Any, values: FloatArray) -> None: ...

    def z(self, fit: Any) -> FloatArray: ...


class CpuBackend:
    def __init__(self, reference: Volume, brain: BoolArray, sums: Sums) -> None:
        self.reference, self.brain, self.sums = reference, brain, sums
        self.aligner = Aligner(reference, brain)
        self.voxel_from_world = np.linalg.inv(reference.world_from_voxel)
        self._centre_mm = reference.centre_mm

    def load(self, voxels: FloatArray) -> None:
        self.aligner.load(voxels)

    def refine(
        self, pose: FloatArray, scale: int, give_up_below: float
    ) -> tuple[FloatArray, float]:
        for iteration in range(motion.MAX_ITERATIONS):
            equations = self.aligner.equations(self._in_voxels(pose), scale)
            if equations.coherence < motion.least_coherence(iteration, give_up_below):
                break
            step = _solve(equations)
            pose = pose @ motion.moved_from_reference(step, self._centre_mm)
            if np.linalg.norm(step * MM_PER_UNIT) < motion.settled_mm(scale):
                break
        return pose, equations.coherence

    def resample(self, pose: FloatArray) -> None:
        self._values = self.aligner.brain_values(self._in_voxels(pose))

    def score(self, step: Step | None) -> tuple[FloatArray, FloatArray | None]:
        if step is None:
            return self._values, None
        self.sums.absorb(step, self._values)
        return self._values, None if step.fit is None else self.sums.z(step.fit)

    def _in_voxels(self, pose: FloatArray) -> FloatArray:
        return self.voxel_from_world @ pose @ self.reference.world_from_voxel


def _solve(equations: Equations) -> FloatArray:
    matrix, vector, _ = equations
    # Shading is eliminated first. The damping leaves to motion what either could explain.
    shading = matrix[6:, 6:] + 0.05 * np.diag(np.diag(matrix[6:, 6:]))
    through_shading = matrix[:6, 6:] @ np.linalg.pinv(shading, rcond=1e-6)
    vector = (vector[:6] - through_shading @ vector[6:]) / MM_PER_UNIT
    matrix = matrix[:6, :6] - through_shading @ matrix[6:, :6]
    # With rotations as arcs in mm, one cut-off finds what a thin slab leaves undetermined.
    matrix /= np.outer(MM_PER_UNIT, MM_PER_UNIT)
    return np.linalg.lstsq(matrix, vector, rcond=1e-4)[0] / MM_PER_UNIT
