"""A frame of a volume made fit for a texture: finite, masked, smoothed and small enough."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from voxglow.data.summary import summary
from voxglow.data.volume import Array, FloatArray, Volume, box_corners, transform_points
from voxglow.errors import VoxglowError, warn
from voxglow.scene.masking import Mask

MAX_LABELS = 2**20


@dataclass(frozen=True)
class Recipe:
    """All that a layer's voxels depend on, but the frame."""

    source: Volume
    mask: Mask | None = None
    smoothing_mm: float = 0.0
    channels: int = 1
    labels: bool = False
    cubic: bool = False


class Preparer:
    """What all frames of a recipe share. `grid` is the result's, and holds no voxels."""

    def __init__(self, recipe: Recipe, max_size: int) -> None:
        self.recipe = recipe
        self.background = 0.0 if recipe.labels else summary(recipe.source).background
        self._volume, self._weights = recipe.source, None
        if recipe.mask is not None:
            self._volume = volume = _cropped(recipe.source, recipe.mask.volume)
            share = recipe.mask.share_on(volume)
            self._weights = share if recipe.labels else recipe.mask.evened(share, volume)
        limits = max_size, max_size, max_size // math.ceil(recipe.channels / 4)
        self.grid = _grid_within(self._volume, limits)

    def values(self, frame: int, channel: int = 0) -> FloatArray:
        values = as_float32(self._volume.channel(channel).frame(frame).voxels)
        empty = self.background
        np.nan_to_num(values, copy=False, nan=empty, posinf=empty, neginf=empty)
        if self._weights is not None:
            values -= empty
            values *= self._weights
            values += empty
        # Smoothing comes after masking, so that no scalp is smeared into the brain.
        shrink = np.divide(values.shape, self.grid.shape)
        sigma = np.hypot(self.recipe.smoothing_mm / self._volume.spacing_mm, (shrink - 1) / 2)
        if sigma.any():
            sigma = np.minimum(sigma, values.shape)[::-1]
            values = ndimage.gaussian_filter(values.T, sigma, mode="nearest", truncate=3).T
        return self._shrunk(values, order=1)

    def labels(self, frame: int) -> tuple[FloatArray, Array]:
        """Each voxel's index among the ids, and the ids. No id goes through a float32."""
        voxels = self._volume.channel(0).frame(frame).voxels
        if voxels.dtype.kind == "f":
            voxels = np.rint(np.nan_to_num(voxels, nan=0, posinf=0, neginf=0))
        if self._weights is not None:
            voxels = voxels * (self._weights > 0.5)
        ids = np.unique(voxels)
        if len(ids) > MAX_LABELS:
            raise VoxglowError(
                f"A volume has {len(ids)} labels, past the limit of {MAX_LABELS}. "
                "Show it with another preset."
            )
        return self._shrunk(as_float32(np.searchsorted(ids, voxels.T).T), order=0), ids

    def _shrunk(self, values: FloatArray, order: int) -> FloatArray:
        if values.shape == self.grid.shape:
            return values
        zoom = np.divide(self.grid.shape, values.shape)[::-1]
        return ndimage.zoom(values.T, zoom, order=order, mode="nearest", grid_mode=True).T


def as_float32(voxels: Array) -> FloatArray:
    """A copy in a texture's memory order."""
    with np.errstate(over="ignore"):
        return np.array(voxels, np.float32, order="F")


def _cropped(volume: Volume, mask: Volume) -> Volume:
    """The part of a volume that the mask's field of view covers."""
    voxel_from_box = np.linalg.inv(volume.world_from_voxel) @ mask.world_from_box
    corners, last = box_corners(voxel_from_box).round(3), np.array(volume.shape) - 1
    low = np.clip(np.floor(corners.min(axis=0)), 0, last).astype(int)
    high = np.clip(np.ceil(corners.max(axis=0)), 0, last).astype(int)
    world_from_voxel = volume.world_from_voxel.copy()
    world_from_voxel[:3, 3] = transform_points(volume.world_from_voxel, low)
    part = tuple(slice(a, b + 1) for a, b in zip(low, high, strict=True))
    return Volume(volume.voxels[part], world_from_voxel)


def _grid_within(volume: Volume, limits: tuple[int, int, int]) -> Volume:
    """The same field of view, with no axis longer than a texture can be."""
    shape = np.ceil(volume.shape / np.ceil(np.divide(volume.shape, limits))).astype(int)
    if tuple(shape) != volume.shape:
        warn(
            f"A volume of {'x'.join(map(str, volume.shape))} voxels is shown reduced to "
            f"{'x'.join(map(str, shape))}: this graphics card takes at most {limits[0]} along an "
            "axis. Crop it to see full detail."
        )
    box_from_voxel = np.diag([*(1 / shape), 1.0])
    box_from_voxel[:3, 3] = 0.5 / shape
    return Volume(np.broadcast_to(np.float32(0), shape), volume.world_from_box @ box_from_voxel)
