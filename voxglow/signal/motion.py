"""Rigid head motion, by optical flow of local phase against a reference volume."""

import numpy as np
from scipy.spatial.transform import Rotation

from voxglow.data.geometry import about
from voxglow.data.volume import FloatArray
from voxglow.signal.backend import Backend
from voxglow.signal.kernels.phase import SCALES

HEAD_RADIUS_MM = 50.0
MM_PER_UNIT = np.repeat([1, HEAD_RADIUS_MM], 3)
_JUMP_COHERENCE = 0.9
_MIN_COHERENCE = 0.6
MAX_ITERATIONS = 10


def moved_from_reference(motion: FloatArray, centre_mm: FloatArray) -> FloatArray:
    """p' = Rz Ry Rx (p - c) + c + t, for `motion` of three translations and three rotations."""
    turn = Rotation.from_euler("xyz", motion[3:]).as_matrix()
    return about(turn, centre_mm, centre_mm + motion[:3])


def motion_parameters(matrix: FloatArray, centre_mm: FloatArray) -> FloatArray:
    """The inverse of `moved_from_reference`."""
    translation_mm = matrix[:3, :3] @ centre_mm + matrix[:3, 3] - centre_mm
    return np.concatenate([translation_mm, Rotation.from_matrix(matrix[:3, :3]).as_euler("xyz")])


def displacement_mm(change: FloatArray) -> float:
    """Framewise displacement for a change in the six parameters."""
    return float(np.abs(change) @ MM_PER_UNIT)


def settled_mm(scale: int) -> float:
    """A step this small is the last, for only about a tenth of it is then left."""
    return 0.05 * scale**2


def least_coherence(iteration: int, give_up_below: float) -> float:
    """Iterating ends below this. A volume that is still unrelated after three steps stays so."""
    return max(give_up_below, _MIN_COHERENCE) if iteration >= 3 else give_up_below


class MotionTracker:
    """Follows the head from volume to volume. Voxels are finite float32, in C order."""

    def __init__(self, backend: Backend, centre_mm: FloatArray) -> None:
        self._backend, self._centre_mm = backend, centre_mm
        self.pose: FloatArray = np.eye(4)  # moved from reference, in world mm

    @property
    def motion(self) -> FloatArray:
        return motion_parameters(self.pose, self._centre_mm)

    def track(self, voxels: FloatArray) -> bool:
        """Take the next volume. False if it does not match the reference: the last pose holds."""
        self._backend.load(voxels)
        pose, coherence = self._backend.refine(self.pose, SCALES[0], _JUMP_COHERENCE)
        if coherence < _JUMP_COHERENCE:
            # Phase wraps beyond half a wave, so a jump needs the longer waves first.
            pose = self.pose
            for scale in reversed(SCALES):
                refined, coherence = self._backend.refine(pose, scale, give_up_below=-1.0)
                if coherence >= _MIN_COHERENCE:
                    pose = refined
        if coherence < _MIN_COHERENCE:
            return False
        self.pose = pose
        return True
