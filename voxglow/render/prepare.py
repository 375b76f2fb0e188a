"""A frame of a volume made fit for a texture: finite, masked, smoothed and small enough."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import ndimage

from voxglow.data.pyramid.budget import VARIABLE, gpu_budget_bytes, texel_bytes
from voxglow.data.pyramid.oversize import FULL_DETAIL
from voxglow.data.pyramid.shrinking import fitting_shape
from voxglow.data.summary import summary
from voxglow.data.volume import Array, FloatArray, Volume, transform_points
from voxglow.errors import VoxglowError, warn
from voxglow.render.bricks import Sampling
from voxglow.render.smoothing import smoothed
from voxglow.scene.masking import Mask

MAX_LABELS = 2**20
_CROP_MARGIN_VOXELS = 2  # cubic sampling reaches that far
_COARSE_SHARE = 1 / 16  # of the GPU budget, for the level that a pyramid's bricks refine

# The values of each channel. For labels, they are indices of the ids that come with them.
Channels: TypeAlias = tuple[list[FloatArray], Array | None]


@dataclass(frozen=True)
class Recipe:
    """All that a layer's voxels depend on, but the frame."""

    source: Volume
    mask: Mask | None = None
    smoothing_mm: float = 0.0
    channels: int = 1
    labels: bool = False
    cubic: bool = False

    @property
    def sampling(self) -> Sampling:
        return "nearest" if self.labels else "cubic" if self.cubic else "linear"


class Preparer:
    """What all frames of a recipe share. `grid` is the result's, and holds no voxels."""

    def __init__(self, recipe: Recipe, max_size: int) -> None:
        self.recipe = recipe
        self.background = 0.0 if recipe.labels else summary(recipe.source).background
        self._volume = recipe.source
        if recipe.mask is not None:
            self._volume = _cropped(recipe.source, recipe.mask, recipe.smoothing_mm)
        self._weights = self.weights_on(self._volume)
        self.grid = _grid_within(self._volume, max_size, recipe)
        self.reduced = self.grid.shape != self._volume.shape

    def weights_on(self, grid: Volume) -> FloatArray | None:
        """The factor that the mask puts on each voxel."""
        if (mask := self.recipe.mask) is None:
            return None
        return mask.share_on(grid) if self.recipe.labels else mask.weights_on(grid)

    def channels(self, frame: int) -> Channels:
        if not self.recipe.labels:
            return [self.values(frame, index) for index in range(self.recipe.channels)], None
        voxels = whole_numbers(self._volume.channel(0).frame(frame).voxels, self._weights)
        indices, ids = label_indices(voxels)
        return [self._shrunk(indices, order=0)], ids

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
        return smoothed(values, sigma) if sigma.any() else values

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


def label_indices(voxels: Array) -> tuple[FloatArray, Array]:
    """Each voxel's index among the ids, and the ids. No id goes through a float32."""
    ids = np.unique(voxels)
    check_label_count(len(ids))
    return as_float32(np.searchsorted(ids, voxels.T).T), ids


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


def _cropped(volume: Volume, mask: Mask, smoothing_mm: float) -> Volume:
    """The part of a volume that the mask keeps, and all that smoothing spreads it to."""
    voxel_from_world, last = np.linalg.inv(volume.world_from_voxel), np.array(volume.shape) - 1
    outline = transform_points(voxel_from_world, mask.outline_mm())
    mask_voxel = np.abs((voxel_from_world @ mask.volume.world_from_voxel)[:3, :3]).sum(axis=1)
    margin = mask_voxel + 3 * smoothing_mm / volume.spacing_mm + _CROP_MARGIN_VOXELS
    low = (
        np.floor((outline.min(axis=0, initial=np.inf) - margin).round(3)).clip(0, last).astype(int)
    )
    high = np.ceil((outline.max(axis=0, initial=0) + margin).round(3)).clip(low, last).astype(int)
    world_from_voxel = volume.world_from_voxel.copy()
    world_from_voxel[:3, 3] = transform_points(volume.world_from_voxel, low)
    part = tuple(slice(a, b + 1) for a, b in zip(low, high, strict=True))
    return Volume(volume.voxels[part], world_from_voxel)


def _grid_within(volume: Volume, max_size: int, recipe: Recipe) -> Volume:
    """The same field of view, within the GPU budget and with no axis longer than a texture's."""
    bricked = recipe.source.detail is not None
    limits = max_size, max_size, max_size // math.ceil(recipe.channels / 4)
    most_bytes = gpu_budget_bytes() * (_COARSE_SHARE if bricked else 1)
    affordable = fitting_shape(volume, most_bytes / texel_bytes(recipe.channels))
    shape = np.ceil(volume.shape / np.ceil(np.divide(volume.shape, limits))).astype(int)
    cause = f"this graphics card takes at most {max_size} along an axis"
    if affordable != volume.shape:
        shape, cause = np.minimum(shape, affordable), f"it is past the GPU budget ({VARIABLE})"
    if tuple(shape) != volume.shape and not bricked:
        warn(
            f"A volume of {'x'.join(map(str, volume.shape))} voxels is shown reduced to "
            f"{'x'.join(map(str, shape))}: {cause}. {FULL_DETAIL}"
        )
    box_from_voxel = np.diag([*(1 / shape), 1.0])
    box_from_voxel[:3, 3] = 0.5 / shape
    return Volume(np.broadcast_to(np.float32(0), shape), volume.world_from_box @ box_from_voxel)
