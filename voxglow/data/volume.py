"""A grid of voxels that knows where it is."""

from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from voxglow.data.pyramid.levels import Pyramid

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

    Of a volume too large for memory, `voxels` is a coarse copy over the same field of view, and
    `detail` reads the finer levels in parts.
    """

    voxels: Array
    world_from_voxel: FloatArray
    frame_s: float | None = None  # the time between frames
    modality: Modality | None = None
    channel_colors: tuple[str, ...] = ()  # as #rrggbb
    value_unit: str = ""  # such as Bq/ml
    detail: "Pyramid | None" = None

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

    @property
    def is_coarse(self) -> bool:
        """With a small GPU budget, even a pyramid's finest level has `detail`."""
        return self.detail is not None and self.detail.finer > 0

    @property
    def finest(self) -> "Volume":
        """The finest level, for its shape and place only: with `detail`, its values are 0."""
        if self.detail is None:
            return self
        shape = (*self.detail.levels[0].shape, *self.voxels.shape[3:])
        return same_field(self, np.broadcast_to(np.zeros((), self.voxels.dtype), shape))

    def frame(self, index: int) -> "Volume":
        """One frame, sharing this volume's memory. It is 3-D unless there are several channels."""
        if self.voxels.ndim == 3:
            return self
        kept = index if self.voxels.ndim == 4 else slice(index, index + 1)
        return replace(self, voxels=self.voxels[:, :, :, kept], detail=None)

    def moved(self, placement: ArrayLike) -> "Volume":
        """The same voxels, put elsewhere in the world by a 4x4 matrix."""
        return replace(self, world_from_voxel=np.asarray(placement) @ self.world_from_voxel)

    def channel(self, index: int) -> "Volume":
        """One channel, sharing this volume's memory. It is 3-D unless there are several frames."""
        if self.voxels.ndim < 5:
            return self
        frames = 0 if self.frames == 1 else slice(None)
        voxels = self.voxels[:, :, :, frames, index]
        return replace(self, voxels=voxels, channel_colors=(), detail=None)


def same_field(volume: Volume, voxels: Array) -> Volume:
    """Other voxels, of any number, that fill a volume's field of view."""
    step = np.divide(volume.shape, voxels.shape[:3])
    old_from_new = np.diag([*step, 1.0])
    old_from_new[:3, 3] = (step - 1) / 2
    world_from_voxel = volume.world_from_voxel @ old_from_new
    return replace(volume, voxels=voxels, world_from_voxel=world_from_voxel, detail=None)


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
