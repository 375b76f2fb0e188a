"""Rigid head motion, by optical flow of local phase against a reference volume."""

import numpy as np
from scipy.spatial.transform import Rotation

from voxglow.data.volume import BoolArray, FloatArray, Volume
from voxglow.signal.kernels.phase import SCALES, Aligner, Equations

HEAD_RADIUS_MM = 50.0
_MM_PER_UNIT = np.repeat([1, HEAD_RADIUS_MM], 3)
_SETTLED_MM = 0.05  # after a step this small, about a tenth of it is left
_JUMP_COHERENCE = 0.9
_MIN_COHERENCE = 0.6
_MAX_ITERATIONS = 10


def moved_from_reference(motion: FloatArray, centre_mm: FloatArray) -> FloatArray:
    """p' = Rz Ry Rx (p - c) + c + t, for `motion` of three translations and three rotations."""
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", motion[3:]).as_matrix()
    matrix[:3, 3] = centre_mm + motion[:3] - matrix[:3, :3] @ centre_mm
    return matrix


def motion_parameters(matrix: FloatArray, centre_mm: FloatArray) -> FloatArray:
    """The inverse of `moved_from_reference`."""
    translation_mm = matrix[:3, :3] @ centre_mm + matrix[:3, 3] - centre_mm
    return np.concatenate([translation_mm, Rotation.from_matrix(matrix[:3, :3]).as_euler("xyz")])


def displacement_mm(change: FloatArray) -> float:
    """Framewise displacement for a change in the six parameters."""
    return float(np.abs(change) @ _MM_PER_UNIT)


class MotionTracker:
    """Follows the head from volume to volume. Voxels are finite float32, in C order."""

    def __init__(self, reference: Volume, brain: BoolArray) -> None:
        self._aligner = Aligner(reference, brain)
        self._centre_mm = reference.centre_mm
        self._world_from_voxel = reference.world_from_voxel
        self._voxel_from_world = np.linalg.inv(reference.world_from_voxel)
        self._pose: FloatArray = np.eye(4)  # moved from reference, in world mm

    @property
    def motion(self) -> FloatArray:
        return motion_parameters(self._pose, self._centre_mm)

    def track(self, voxels: FloatArray) -> bool:
        """Take the next volume. False if it does not match the reference: the last pose holds."""
        self._aligner.load(voxels)
        pose, coherence = self._refine(self._pose, SCALES[0], give_up_below=_JUMP_COHERENCE)
        if coherence < _JUMP_COHERENCE:
            # Phase wraps beyond half a wave, so a jump needs the longer waves first.
            pose = self._pose
            for scale in reversed(SCALES):
                refined, coherence = self._refine(pose, scale)
                if coherence >= _MIN_COHERENCE:
                    pose = refined
        if coherence < _MIN_COHERENCE:
            return False
        self._pose = pose
        return True

    def brain_values(self) -> FloatArray:
        """The last volume with its motion undone, at the voxels of the brain."""
        return self._aligner.brain_values(self._in_voxels(self._pose))

    def _refine(
        self, pose: FloatArray, scale: int, give_up_below: float = -1.0
    ) -> tuple[FloatArray, float]:
        for iteration in range(_MAX_ITERATIONS):
            equations = self._aligner.equations(self._in_voxels(pose), scale)
            hopeless = iteration >= 3 and equations.coherence < _MIN_COHERENCE
            if hopeless or equations.coherence < give_up_below:
                break
            step = _solve(equations)
            pose = pose @ moved_from_reference(step, self._centre_mm)
            if np.linalg.norm(step * _MM_PER_UNIT) < _SETTLED_MM * scale**2:
                break
        return pose, equations.coherence

    def _in_voxels(self, pose: FloatArray) -> FloatArray:
        return self._voxel_from_world @ pose @ self._world_from_voxel


def _solve(equations: Equations) -> FloatArray:
    matrix, vector, _ = equations
    # Shading is eliminated first. The damping leaves to motion what either could explain.
    shading = matrix[6:, 6:] + 0.05 * np.diag(np.diag(matrix[6:, 6:]))
    through_shading = matrix[:6, 6:] @ np.linalg.pinv(shading, rcond=1e-6)
    vector = (vector[:6] - through_shading @ vector[6:]) / _MM_PER_UNIT
    matrix = matrix[:6, :6] - through_shading @ matrix[6:, :6]
    # With rotations as arcs in mm, one cut-off finds what a thin slab leaves undetermined.
    matrix /= np.outer(_MM_PER_UNIT, _MM_PER_UNIT)
    return np.linalg.lstsq(matrix, vector, rcond=1e-4)[0] / _MM_PER_UNIT
