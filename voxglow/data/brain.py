"""Brain extraction: decides whether a volume is a T1-weighted head, and masks its brain."""

from dataclasses import replace

import numpy as np

from voxglow.data.pial import REACH_MM, pial_mask
from voxglow.data.resample import reoriented, resample, upright
from voxglow.data.shading import white_level
from voxglow.data.template import SURE_LIKENESS, TemplateFit, fit_template, template_depth_mm
from voxglow.data.volume import FloatArray, Volume, transform_points
from voxglow.errors import warn

_FIELD_OF_VIEW_MM = (90.0, 600.0)
_LARGEST_VOXEL_MM3 = 9.0
_HEAD_LIKENESS = 0.35
_REMEDY = "so it is shown whole. To see the cortex, open a copy with the skull removed."


def brain_mask(head: Volume) -> Volume | None:
    """A soft mask (float32, 0 to 1, on its own 1 mm grid) whose edge lies just outside the cortex.

    None for anything but a T1-weighted head with its skull, and for a head on which extraction
    fails; only the second warns.
    """
    if not _sized_like_a_head_scan(head):
        return None
    head = reoriented(head)
    coarse = upright(head, 3.0)
    if not _holds_enough_tissue(coarse):
        return None
    fit = fit_template(coarse)
    if fit.likeness < _HEAD_LIKENESS or not _has_scalp(coarse, fit):
        return None
    if fit.likeness < SURE_LIKENESS:
        warn(f"The volume looks like a head, but no brain could be located in it, {_REMEDY}")
        return None

    depth = fit.placed(template_depth_mm())
    near = np.argwhere(depth.voxels > -REACH_MM - 3)
    scan = upright(head, 1.0, around_mm=transform_points(depth.world_from_voxel, near))
    white = resample(white_level(scan, fit), scan.shape, scan.world_from_voxel)
    depth_mm = _depth_mm(scan, fit)
    mask = pial_mask(scan.voxels / np.maximum(white, 1e-30), depth_mm)

    expected = (depth_mm > 0) & (scan.voxels != 0)
    overlap = 2 * mask[expected].sum() / (mask.sum() + expected.sum())
    if not overlap > 0.85:
        warn(f"The brain in this head could not be told from what surrounds it, {_REMEDY}")
        return None
    return Volume(mask, scan.world_from_voxel)


def _sized_like_a_head_scan(volume: Volume) -> bool:
    extent_mm = volume.spacing_mm * volume.shape
    return bool(
        volume.voxels.ndim == 3
        and _FIELD_OF_VIEW_MM[0] <= extent_mm.min()
        and extent_mm.max() <= _FIELD_OF_VIEW_MM[1]
        and 0 < abs(np.linalg.det(volume.world_from_voxel[:3, :3])) <= _LARGEST_VOXEL_MM3
    )


def _holds_enough_tissue(coarse: Volume) -> bool:
    """MR magnitudes are positive, unlike CT and statistics, and a head fills over half a litre."""
    values = coarse.voxels
    if -values[values < 0].sum(dtype=float) >= 0.1 * values[values > 0].sum(dtype=float):
        return False
    return bool((values > values.mean(dtype=float)).sum() * coarse.spacing_mm.prod() > 5e5)


def _has_scalp(coarse: Volume, fit: TemplateFit) -> bool:
    depth_mm = _depth_mm(coarse, fit)
    around = coarse.voxels[(depth_mm < -7) & (depth_mm > -18)]
    brain = np.median(coarse.voxels[depth_mm > 5])
    return bool(around.size and (around > 0.2 * brain).mean() > 0.1)


def _depth_mm(grid: Volume, fit: TemplateFit) -> FloatArray:
    """Depth in the fitted template at each voxel of `grid`."""
    far_mm = 100  # resampling gives zero beyond the template's box, which must mean far outside
    depth = fit.placed(template_depth_mm())
    raised = replace(depth, voxels=depth.voxels + far_mm)
    return resample(raised, grid.shape, grid.world_from_voxel) - far_mm
