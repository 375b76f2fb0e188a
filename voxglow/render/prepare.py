"""A frame of a volume made fit for a texture: finite, masked, smoothed and small enough."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from voxglow.data.pyramid.budget import VARIABLE, gpu_budget_bytes, texel_bytes
from voxglow.data.pyramid.oversize import FULL_DETAIL
from voxglow.data.pyramid.shrinking import fitting_shape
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
        self._volume = recipe.source
        if recipe.mask is not None:
            self._volume = _cropped(recipe.source, recipe.mask.volume)
        self._weights = self.weights_on(self._volume)
        self.grid = _grid_within(self._volume, max_size, recipe.channels)

    def weights_on(self, grid: Volume) -> FloatArray | None:
        """The factor that the mask puts on each voxel."""
        if (mask := self.recipe.mask) is None:
            return None
        share = mask.share_on(grid)
        return share if self.recipe.labels else mask.evened(share, grid)

    def values(self, frame: int, channel: int = 0) -> FloatArray:
        voxels = self._volume.channel(channel).frame(frame).voxels
        shrink = np.divide(voxels.shape, self.grid.shape)
        sigma = np.hypot(self.recipe.smoothing_mm / self._volume.spacing_mm, (shrink - 1) / 2)
        values = self.cleaned(voxels, self._weights, np.minimum(sigma, voxels.shape))
        return self._shrunk(values, order=1)

    def cleaned(self, voxels: Array, weights: FloatArray | None, sigma: FloatArray) -> FloatArray:
        values, empty = as_float32(voxels), self.background
        if voxels.dtype.kind == "f":
            np.nan_to_num(values, copy=False, nan=empty, posinf=empty, neginf=empty)
        if weights is not None:
            values -= empty
            values *= weights
            values += empty
        # Smoothing comes after masking, so that no scalp is smeared into the brain.
        if sigma.any():
            values = ndimage.gaussian_filter(values.T, sigma[::-1], mode="nearest", truncate=3).T
        return values

    def labels(self, frame: int) -> tuple[FloatArray, Array]:
        """Each voxel's index among the ids, and the ids. No id goes through a float32."""
        voxels = whole_numbers(self._volume.channel(0).frame(frame).voxels, self._weights)
        ids = np.unique(voxels)
        check_label_count(len(ids))
        return self._shrunk(as_float32(np.searchsorted(ids, voxels.T).T), order=0), ids

    def _shrunk(self, values: FloatArray, order: int) -> FloatArray:
        if values.shape == self.grid.shape:
            return values
        zoom = np.divide(self.grid.shape, values.shape)[::-1]
        return ndimage.zoom(values.T, zoom, order=order, mode="nearest", grid_mode=True).T


def whole_numbers(voxels: Array, weights: FloatArray | None) -> Array:
    """Label ids, with 0 outside the mask."""
    if voxels.dtype.kind == "f":
        voxels = np.rint(np.nan_to_num(voxels, nan=0, posinf=0, neginf=0))
    return voxels if weights is None else voxels * (weights > 0.5)


def check_label_count(count: int) -> None:
    if count > MAX_LABELS:
        raise VoxglowError(
            f"A volume has {count} labels, past the limit of {MAX_LABELS}. "
            "Show it with another preset."
        )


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


def _grid_within(volume: Volume, max_size: int, channels: int) -> Volume:
    """The same field of view, within the GPU budget and with no axis longer than a texture's."""
    limits = max_size, max_size, max_size // math.ceil(channels / 4)
    affordable = fitting_shape(volume, gpu_budget_bytes() / texel_bytes(channels))
    shape = np.ceil(volume.shape / np.ceil(np.divide(volume.shape, limits))).astype(int)
    cause = f"this graphics card takes at most {max_size} along an axis"
    if affordable != volume.shape:
        shape, cause = np.minimum(shape, affordable), f"it is past the GPU budget ({VARIABLE})"
    if tuple(shape) != volume.shape:
        warn(
            f"A volume of {'x'.join(map(str, volume.shape))} voxels is shown reduced to "
            f"{'x'.join(map(str, shape))}: {cause}. {FULL_DETAIL}"
        )
    box_from_voxel = np.diag([*(1 / shape), 1.0])
    box_from_voxel[:3, 3] = 0.5 / shape
    return Volume(np.broadcast_to(np.float32(0), shape), volume.world_from_box @ box_from_voxel)
