"""Which voxels of the BOLD grid are brain, and which are the region of interest."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from voxglow.data.readers import read_volume
from voxglow.data.volume import BoolArray, FloatArray, Volume, finite_float32, transform_points
from voxglow.errors import VoxglowError

_TISSUE_FRACTION = 0.25  # of the bright level; low, to keep cortex far from the coil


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


def read_roi(path: Path, bold: Volume) -> FloatArray:
    """The share of each BOLD voxel that the mask's positive voxels cover."""
    mask = read_volume(path)
    if mask.frames > 1:
        raise VoxglowError(f"{path} holds {mask.frames} volumes. Give the ROI as one 3-D mask.")
    inside = (finite_float32(mask.frame(0).voxels) > 0).view(np.uint8)
    if not inside.any():
        raise VoxglowError(f"{path} has no voxel above zero. Give a mask that marks the ROI.")
    mask_from_bold = np.linalg.inv(mask.world_from_voxel) @ bold.world_from_voxel
    # Several points a voxel, so that a small ROI on a fine grid cannot fall between them.
    counts = np.ceil(np.linalg.norm(mask_from_bold[:3, :3], axis=0) - 1e-3).clip(1, 4).astype(int)
    share = np.zeros(bold.shape)
    for point in np.ndindex(*counts):
        offset = transform_points(mask_from_bold, (np.array(point) + 0.5) / counts - 0.5)
        share += ndimage.affine_transform(
            inside, mask_from_bold[:3, :3], offset, bold.shape, order=0, mode="grid-constant"
        )
    if not share.any():
        raise VoxglowError(
            f"{path} covers no voxel of the BOLD run. Give a mask in the run's world coordinates."
        )
    return share / counts.prod()
