"""Where the small slices of a preview lie."""

from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import Array, FloatArray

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
