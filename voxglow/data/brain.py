"""Brain extraction: decides whether a volume is a T1-weighted head, and masks its brain."""

from dataclasses import dataclass, replace

import numpy as np

from voxglow.data.pial import REACH_MM, pial_mask
from voxglow.data.resample import coarsened, reoriented, resample, upright
from voxglow.data.shading import white_level
from voxglow.data.template import TemplateFit, fit_template, template_depth_mm
from voxglow.data.volume import BoolArray, FloatArray, Volume, finite_float32, transform_points
from voxglow.errors import warn

_FIELD_OF_VIEW_MM = (90.0, 600.0)
_LARGEST_VOXEL_MM3 = 9.0
_HEAD_LIKENESS = 0.35
_SURE_LIKENESS = 0.55
_LEAST_OVERLAP = 0.85  # Dice, of the mask and the fitted template
_REMEDY = "so it is shown whole. To see the cortex, give a brain mask with --mask."


@dataclass(frozen=True, eq=False)
class Brain:
    """`shading` is the coil's smooth gain, 1 in the median: divide the head by it to even it."""

    mask: Volume
    shading: Volume


def extract_brain(head: Volume) -> Brain | None:
    """The mask is soft, on its own 1 mm grid, with its edge just outside the cortex.

    None for anything but a T1-weighted head with its skull, and for a head on which extraction
    fails; only the second warns.
    """
    if not _sized_like_a_head_scan(head):
        return None
    head = reoriented(head)
    blocks = coarsened(head, 3.0)
    values = finite_float32(blocks.voxels)
    peak = float(np.abs(values).max()) or 1.0
    air = float(np.percentile(values / peak, 2))
    coarse = _above_air(upright(blocks, 3.0), peak, air)
    if not _holds_enough_tissue(coarse):
        return None
    fit = fit_template(coarse)
    if fit.likeness < _HEAD_LIKENESS or not _has_scalp(coarse, fit):
        return None
    if fit.likeness < _SURE_LIKENESS:
        warn(f"The volume looks like a head, but no brain could be located in it, {_REMEDY}")
        return None

    depth = template_depth_mm().moved(fit.world_from_template)
    near = np.argwhere(depth.voxels > -REACH_MM - 3)
    scan = _above_air(upright(head, 1.0, transform_points(depth.world_from_voxel, near)), peak, air)
    level = white_level(scan, fit)
    white = resample(level, scan.shape, scan.world_from_voxel)
    depth_mm = _depth_mm(scan, fit)
    mask = pial_mask(scan.voxels / np.maximum(white, 1e-30), depth_mm, _hindbrain(scan, fit))

    expected = (depth_mm > 0) & (scan.voxels != 0)
    overlap = 2 * mask.sum(where=expected) / (mask.sum() + expected.sum())
    if not overlap > _LEAST_OVERLAP:
        warn(f"The brain in this head could not be told from what surrounds it, {_REMEDY}")
        return None
    shading = (level.voxels / np.median(white.T[expected.T][::9])).astype(np.float32)
    return Brain(Volume(mask, scan.world_from_voxel), replace(level, voxels=shading))


def _sized_like_a_head_scan(volume: Volume) -> bool:
    extent_mm = volume.extent_mm
    return bool(
        volume.voxels.ndim == 3
        and _FIELD_OF_VIEW_MM[0] <= extent_mm.min()
        and extent_mm.max() <= _FIELD_OF_VIEW_MM[1]
        and 0 < abs(np.linalg.det(volume.world_from_voxel[:3, :3])) <= _LARGEST_VOXEL_MM3
    )


def _above_air(volume: Volume, peak: float, air: float) -> Volume:
    """Shares of `peak`, less that of air. Exact zeros are where nothing was measured, and stay."""
    return replace(volume, voxels=np.maximum(volume.voxels / peak - air, 0) * (volume.voxels != 0))


def _holds_enough_tissue(coarse: Volume) -> bool:
    """Whether over half a litre of something uneven stands out from a dark surround."""
    values = coarse.voxels
    bright = values > values.mean(dtype=float)
    if bright.sum() * coarse.spacing_mm.prod() < 5e5:
        return False
    level = np.median(values[bright])
    step = np.median(np.abs(np.diff(values, axis=0, append=0)[bright]))
    return bool((values < 0.3 * level).mean() > 0.1 and step > 0.01 * level)


def _has_scalp(coarse: Volume, fit: TemplateFit) -> bool:
    depth_mm = _depth_mm(coarse, fit)
    around = coarse.voxels[(depth_mm < -7) & (depth_mm > -18)]
    brain = np.median(coarse.voxels[depth_mm > 5])
    return bool(around.size and (around > 0.2 * brain).mean() > 0.1)


def _hindbrain(grid: Volume, fit: TemplateFit) -> BoolArray:
    """The voxels behind y = -25 mm and below z = -25 mm in the template."""
    template_from_voxel = np.linalg.inv(fit.world_from_template) @ grid.world_from_voxel
    k, j, i = np.ogrid[tuple(map(slice, grid.shape[::-1]))]
    behind, below = (a * i + b * j < -25 - c * k - d for a, b, c, d in template_from_voxel[1:3])
    return (behind & below).T


def _depth_mm(grid: Volume, fit: TemplateFit) -> FloatArray:
    """Depth in the fitted template at each voxel of `grid`."""
    far_mm = 100  # resampling gives zero beyond the template's box, which must mean far outside
    depth = template_depth_mm().moved(fit.world_from_template)
    raised = replace(depth, voxels=depth.voxels + far_mm)
    return resample(raised, grid.shape, grid.world_from_voxel) - far_mm
