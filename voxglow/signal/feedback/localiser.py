"""An ROI from the map of an earlier run."""

import heapq

import numpy as np
from scipy import ndimage

from voxglow.data.volume import BoolArray, FloatArray, Volume
from voxglow.errors import VoxglowError
from voxglow.signal.recording.folders import REFERENCE_FILE
from voxglow.signal.run_folder import THRESHOLD_Z, RunFolder

_FACES = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])


class Localiser:
    def __init__(self, run: RunFolder) -> None:
        final, reference = run.final_map(), run.volume(REFERENCE_FILE)
        if final is None or reference is None or reference.shape != final[1].shape:
            raise VoxglowError(
                f"{run.path} holds no map with its {REFERENCE_FILE}. "
                "Give --localiser the folder of a run that was analysed."
            )
        self._path, self._z, self.reference = run.path, final[1], reference

    def roi(self, most_ml: float, within: BoolArray | None = None) -> Volume:
        """The strongest part of the cluster with the greatest sum of z, on the localiser's grid."""
        z = self._z.voxels if within is None else np.where(within, self._z.voxels, 0)
        labels, clusters = ndimage.label(z > THRESHOLD_Z)
        if not clusters:
            where = "" if within is None else " within --roi"
            raise VoxglowError(
                f"The map in {self._path} has no voxel past z = {THRESHOLD_Z}{where}. "
                "Repeat the localiser, or give a mask."
            )
        best = 1 + np.bincount(labels.ravel(), z.ravel())[1:].argmax()
        voxel_ml = abs(np.linalg.det(self._z.world_from_voxel[:3, :3])) / 1000
        grown = _grown(np.where(labels == best, z, 0), max(1, int(most_ml / voxel_ml + 1e-6)))
        return Volume(grown.view(np.uint8), self._z.world_from_voxel)


def _grown(z: FloatArray, most_voxels: int) -> BoolArray:
    """From the peak, always by the strongest voxel that touches, so that the ROI is one piece."""
    waiting = np.pad(z, 1)
    taken = np.zeros(waiting.shape, bool)
    edge = [(0.0, np.unravel_index(waiting.argmax(), waiting.shape))]
    waiting[edge[0][1]] = 0
    for _ in range(min(most_voxels, int(np.count_nonzero(z)))):
        voxel = heapq.heappop(edge)[1]
        taken[voxel] = True
        for neighbour in map(tuple, voxel + _FACES):
            if waiting[neighbour]:
                heapq.heappush(edge, (-waiting[neighbour], neighbour))
                waiting[neighbour] = 0
    return taken[1:-1, 1:-1, 1:-1].copy()
