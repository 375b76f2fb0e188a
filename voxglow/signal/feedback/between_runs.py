"""How the head moved from one run to another."""

from typing import Any, cast

import numpy as np

from voxglow.data.resample import resample
from voxglow.data.volume import FloatArray, Volume, finite_float32
from voxglow.signal.cpu import CpuBackend
from voxglow.signal.masks import epi_brain_mask
from voxglow.signal.motion import MotionTracker
from voxglow.signal.register import register_bold_to_anatomy

_LEAST_OVERLAP = 0.9  # of the brain, for the runs to count as scans of the same slab


def moved_between(earlier: Volume, now: Volume) -> FloatArray:
    """`now_from_earlier`, in world millimetres, for the two runs' reference volumes.

    The motion tracker finds it if the subject stayed in place. If they were put in anew, or the
    slices were, it takes the slower search by mutual information.
    """
    voxels = np.ascontiguousarray(finite_float32(now.voxels))
    brain, grid = epi_brain_mask(voxels), (now.shape, now.world_from_voxel)
    field = Volume(np.ones(earlier.shape, np.uint8), earlier.world_from_voxel)
    seen = resample(field, *grid, order=0) > 0
    if seen[brain].mean() >= _LEAST_OVERLAP:
        before = resample(earlier, *grid)
        gain = np.abs(before[seen]).sum() / np.abs(voxels[seen]).sum()
        # The edge of the earlier field of view is no edge of the head.
        before = np.ascontiguousarray(np.where(seen, before, gain * voxels))
        no_model = cast(Any, None)
        backend = CpuBackend(Volume(voxels, now.world_from_voxel), brain, no_model)
        tracker = MotionTracker(backend, now.centre_mm)
        if tracker.track(before):
            return np.linalg.inv(tracker.pose)
    return np.linalg.inv(register_bold_to_anatomy(now, earlier))
