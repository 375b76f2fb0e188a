"""A grid of voxels that knows where it is."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
FloatArray: TypeAlias = NDArray[np.floating[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
Modality: TypeAlias = Literal["mr", "ct", "pet", "statistic", "labels", "fluorescence", "em", "rgb"]


@dataclass(frozen=True, eq=False)
class Volume:
    """Voxels in their stored order, never changed once made.

    `voxels` is (i, j, k), (i, j, k, frames) or, with several channels, (i, j, k, frames, channels).
    It is of any real type, with the file's scaling applied, and may hold NaN and infinities.
    `world_from_voxel` takes the centre of voxel (i, j, k) to RAS millimetres. The other fields are
    set only where the file says so.
    """

    voxels: Array
    world_from_voxel: FloatArray
    frame_s: float | None = None  # the time between frames
    modality: Modality | None = None
    channel_colors: tuple[str, ...] = ()  # as #rrggbb

    @property
    def shape(self) -> tuple[int, int, int]:
        i, j, k = self.voxels.shape[:3]
        return i, j, k

    @property
    def frames(self) -> int:
        return self.voxels.shape[3] if self.voxels.ndim >= 4 else 1

    @property
    def channels(self) -> int:
        return self.voxels.shape[4] if self.voxels.ndim == 5 else 1

    @property
    def spacing_mm(self) -> FloatArray:
        return np.linalg.norm(self.world_from_voxel[:3, :3], axis=0)

    @property
    def extent_mm(self) -> FloatArray:
        """The sides of the field of view."""
        return self.spacing_mm * self.shape

    @property
    def centre_mm(self) -> FloatArray:
        """The centre of the field of view."""
        return transform_points(self.world_from_voxel, (np.array(self.shape) - 1) / 2)

    @property
    def world_from_box(self) -> FloatArray:
        """Takes the unit cube to the field of view, which ends at the outer faces of its voxels."""
        voxel_from_box = np.diag([*self.shape, 1.0])
        voxel_from_box[:3, 3] = -0.5
        return self.world_from_voxel @ voxel_from_box

    def frame(self, index: int) -> "Volume":
        """One frame, sharing this volume's memory. It is 3-D unless there are several channels."""
        if self.voxels.ndim == 3:
            return self
        kept = index if self.voxels.ndim == 4 else slice(index, index + 1)
        return replace(self, voxels=self.voxels[:, :, :, kept])

    def moved(self, placement: ArrayLike) -> "Volume":
        """The same voxels, put elsewhere in the world by a 4x4 matrix."""
        return replace(self, world_from_voxel=np.asarray(placement) @ self.world_from_voxel)

    def channel(self, index: int) -> "Volume":
        """One channel, sharing this volume's memory. It is 3-D unless there are several frames."""
        if self.voxels.ndim < 5:
            return self
        frames = 0 if self.frames == 1 else slice(None)
        return replace(self, voxels=self.voxels[:, :, :, frames, index], channel_colors=())


def transform_points(matrix: FloatArray, points: Array) -> FloatArray:
    """Apply a 4x4 affine matrix to points of shape (..., 3)."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def box_corners(world_from_box: FloatArray) -> FloatArray:
    """The (8, 3) corners of the unit cube's image."""
    return transform_points(world_from_box, np.array(list(product((0.0, 1.0), repeat=3))))


def finite_float32(voxels: Array) -> FloatArray:
    """A float32 copy in which NaN and infinities are zero."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = voxels.astype(np.float32)
    if voxels.dtype.kind == "f":
        values[~np.isfinite(values)] = 0
    return values
