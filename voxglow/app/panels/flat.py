"""Small slices of a volume, made on the CPU for previews."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from voxglow.data.volume import Array, FloatArray, Volume, transform_points

# Columns: the picture's right, its up, and its normal. The subject's left is on the left.
AXES = {
    "Axial": np.eye(3),
    "Coronal": np.array([[1.0, 0, 0], [0, 0, 1], [0, 1, 0]]),
    "Sagittal": np.array([[0.0, 0, 1], [-1, 0, 0], [0, 1, 0]]),
}


@dataclass(frozen=True, eq=False)
class Drawn:
    """A picture that equals only itself, so that its texture is quick to check."""

    pixels: Array


def square_points(
    centre_mm: FloatArray, axes: FloatArray, side_mm: float, pixels: int
) -> FloatArray:
    """(rows, columns, 3) world positions, with the top row first."""
    along = side_mm * ((np.arange(pixels) + 0.5) / pixels - 0.5)
    return centre_mm + along[None, :, None] * axes[:, 0] - along[:, None, None] * axes[:, 1]


def values_at(volume: Volume, points_mm: FloatArray, empty: float) -> FloatArray:
    """Of a 3-D volume. Outside it, and where it is not finite, is `empty`."""
    at = transform_points(np.linalg.inv(volume.world_from_voxel), points_mm)
    inside = ((at >= -0.5) & (at <= np.array(volume.shape) - 0.5)).all(axis=-1)
    voxels = (
        volume.voxels.astype(np.float32) if volume.voxels.dtype == np.float16 else volume.voxels
    )
    values = ndimage.map_coordinates(voxels, np.moveaxis(at, -1, 0), float, 1, "nearest")
    return np.where(inside & np.isfinite(values), values, empty)
