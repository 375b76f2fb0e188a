"""Which voxels of the BOLD grid are brain, and which are the region of interest."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from voxglow.data.readers import read_volume
from voxglow.data.volume import (
    BoolArray,
    FloatArray,
    Volume,
    box_corners,
    finite_float32,
    transform_points,
)
from voxglow.errors import VoxglowError

_TISSUE_FRACTION = 0.25  # of the bright level; low, to keep cortex far from the coil
_MANY_VOXELS = 2**15


def bright_level(voxels: FloatArray) -> float:
    """The brightness of the brightest tissue, whatever share of the grid the head fills."""
    values = np.abs(voxels)
    # A few hot voxels must not lift the floor above the tissue.
    floor = np.minimum(values, np.percentile(values, 99.9) or np.inf).mean(dtype=np.float64) / 2
    return float(np.percentile(values[values >= floor], 95))


def epi_brain_mask(voxels: FloatArray) -> BoolArray:
    """The large bright parts of a finite EPI volume, without the scalp and with holes filled."""
    tissue = np.abs(voxels) > _TISSUE_FRACTION * bright_level(voxels)
    core = ndimage.binary_erosion(tissue, border_value=1)
    if 2 * core.sum() > tissue.sum():  # else the grid is too coarse to have a separate scalp
        labels, _ = ndimage.label(core)
        sizes = np.bincount(labels.ravel())
        sizes[0] = 0
        tissue &= ndimage.binary_dilation((sizes >= sizes.max() / 10)[labels], iterations=2)
    return np.ascontiguousarray(ndimage.binary_fill_holes(tissue) & (voxels != 0))


def read_mask(path: Path) -> Volume:
    mask = read_volume(path)
    if mask.frames > 1 or mask.channels > 1:
        raise VoxglowError(
            f"{path} holds {mask.frames * mask.channels} volumes. Give the ROI as one 3-D mask."
        )
    marked = marked_part(Volume(finite_float32(mask.voxels) > 0, mask.world_from_voxel))
    if marked is None:
        raise VoxglowError(f"{path} has no voxel above zero. Give a mask that marks the ROI.")
    return marked


def marked_part(mask: Volume) -> Volume | None:
    """The box around a 3-D mask's voxels above zero, if there are any, as shares from 0 to 1."""
    for box in ndimage.find_objects((mask.voxels > 0).view(np.uint8)):
        voxel_from_part = np.eye(4)
        voxel_from_part[:3, 3] = [axis.start for axis in box]
        shares = finite_float32(mask.voxels[box]).clip(0, 1)
        return Volume(shares, mask.world_from_voxel @ voxel_from_part)
    return None


def covered_share(mask: Volume, bold: Volume) -> FloatArray:
    """The share of each BOLD voxel that a mask from `marked_part` covers."""
    share = np.zeros(bold.shape, np.float32)
    corners = box_corners(np.linalg.inv(bold.world_from_voxel) @ mask.world_from_box)
    ends = np.rint([corners.min(axis=0) - 1, corners.max(axis=0) + 2])
    start, stop = np.clip(ends, 0, bold.shape).astype(int)
    near = share[tuple(map(slice, start, stop))]
    if not near.size:
        return share
    mask_from_bold = np.linalg.inv(mask.world_from_voxel) @ bold.world_from_voxel
    # Several points a voxel, so that a small ROI on a fine grid cannot fall between them, and a
    # shift by part of a voxel counts.
    counts = np.ceil(np.linalg.norm(mask_from_bold[:3, :3], axis=0) - 1e-3).clip(1, 4).astype(int)
    if not np.allclose(mask_from_bold, np.rint(mask_from_bold), atol=1e-3):
        counts = np.maximum(counts, 4 if near.size < _MANY_VOXELS else 2)
    for point in np.ndindex(*counts):
        offset = transform_points(mask_from_bold, start + (np.array(point) + 0.5) / counts - 0.5)
        near += ndimage.affine_transform(
            mask.voxels, mask_from_bold[:3, :3], offset, near.shape, order=0, mode="grid-constant"
        )
    return share / counts.prod()
