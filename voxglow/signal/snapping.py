"""The best match of two volumes that are already close, for a user who aligns by hand."""

import numpy as np

from voxglow.data.resample import blurred, coarsened, reoriented, upright
from voxglow.data.summary import summary
from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import VoxglowError
from voxglow.signal.matching import Level, Match, clipped, surround_mm

_HEAD_MM = 220.0
_LEAST_INFORMATION = 0.02


def refine_alignment(moving: Volume, fixed: Volume) -> FloatArray:
    """The rigid 4x4 motion that takes a 3-D volume from where it is to its best match nearby.

    The two may be of any modality and size: they are matched as if the smaller were a head.
    """
    for volume in (moving, fixed):
        if min(volume.shape) < 4:
            raise VoxglowError(
                "A volume of fewer than 4 slices cannot be snapped. Align it by hand."
            )
    scale = _HEAD_MM / min(np.median(volume.extent_mm) for volume in (moving, fixed))
    scaled = np.diag([scale, scale, scale, 1.0])
    moving, fixed = (
        _levelled(coarsened(reoriented(v.moved(scaled)), 2.0)) for v in (moving, fixed)
    )
    # The samples come from the smaller, so that few of them fall outside the other.
    swapped = moving.extent_mm.prod() > fixed.extent_mm.prod()
    small, large = (fixed, moving) if swapped else (moving, fixed)
    room_mm = surround_mm(small, margin_mm=50.0)
    match = Match(np.eye(4), 0.0)
    for spacing_mm, first_step_mm, last_step_mm in ((8, 4, 0.2), (5, 2, 0.05), (3, 0.5, 0.01)):
        level = Level(
            blurred(coarsened(small, spacing_mm), spacing_mm / 4),
            blurred(upright(large, 0.7 * spacing_mm, room_mm), spacing_mm / 3),
        )
        match = level.improve(match.image_from_samples, first_step_mm, last_step_mm)
    if match.information < _LEAST_INFORMATION:
        raise VoxglowError("The two volumes have no match near here. Move them closer by hand.")
    motion = np.linalg.inv(scaled) @ match.image_from_samples @ scaled
    return np.linalg.inv(motion) if swapped else motion


def _levelled(volume: Volume) -> Volume:
    """Distance from empty space, which is not zero in CT and lies between a map's two signs."""
    empty = summary(volume).background
    values = np.nan_to_num(volume.voxels.astype(np.float32), nan=empty, posinf=empty, neginf=empty)
    return clipped(Volume(np.abs(values - empty), volume.world_from_voxel), "volume")
