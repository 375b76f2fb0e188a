"""A volume made ready for sampling, and sent to the GPU."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from voxglow.data.resample import resample
from voxglow.data.summary import summary
from voxglow.data.volume import Array, FloatArray, Volume, box_corners, transform_points
from voxglow.errors import warn
from voxglow.render.device import R32F, Device, Texture
from voxglow.render.jobs import Job, off_thread

_UPLOAD_VOXELS = 2**18  # in one piece
_FETCHES_PER_UPLOADED_VOXEL = 16


@dataclass(frozen=True, eq=False)
class Voxels:
    """`volume` is what the texture holds: one frame, finite, masked and small enough."""

    volume: Volume
    texture: Texture

    @cached_property
    def fingerprint(self) -> float:
        """A number that tells volumes apart by their content and place."""
        probes = self.volume.voxels[
            tuple(slice(n // 32, None, n // 16 + 1) for n in self.volume.shape)
        ]
        return float(probes.sum(dtype=np.float64) + self.volume.centre_mm @ (1, math.e, math.pi))


@dataclass(frozen=True)
class Recipe:
    """All that a layer's voxels depend on."""

    source: Volume
    frame: int
    mask: Volume | None
    smoothing_mm: float


def load_voxels(device: Device, recipe: Recipe) -> Job[Voxels]:
    volume = yield from off_thread(_prepared, recipe, device.max_texture_size)
    return Voxels(volume, (yield from _upload(device, volume.voxels, zero_outside=False)))


def load_map(device: Device, source: Volume, frame: int) -> Job[Voxels]:
    """A statistical map: zero outside its grid, and as strong as can be where it is infinite."""
    volume = yield from off_thread(_prepared_map, source.frame(frame), device.max_texture_size)
    return Voxels(volume, (yield from _upload(device, volume.voxels, zero_outside=True)))


def _upload(device: Device, values: FloatArray, zero_outside: bool) -> Job[Texture]:
    texture = device.texture(values.shape, R32F, zero_outside)
    depth = max(1, _UPLOAD_VOXELS // (values.shape[0] * values.shape[1]))
    for z in range(0, values.shape[2], depth):
        slab = values[:, :, z : z + depth]
        texture.write(slab, z)
        yield slab.size * _FETCHES_PER_UPLOADED_VOXEL
    return texture


def _prepared(recipe: Recipe, max_size: int) -> Volume:
    background, mask = summary(recipe.source).background, recipe.mask
    volume = recipe.source.frame(recipe.frame)
    volume = volume if mask is None else _cropped(volume, mask)
    values = _as_float32(volume.voxels)
    np.nan_to_num(values, copy=False, nan=background, posinf=background, neginf=background)
    if mask is not None:
        values -= background
        values *= np.clip(resample(mask.frame(0), volume.shape, volume.world_from_voxel), 0, 1)
        values += background
    if recipe.smoothing_mm > 0:  # after masking, so that no scalp is smeared into the brain
        sigma = np.minimum(recipe.smoothing_mm / volume.spacing_mm, volume.shape)
        values = ndimage.gaussian_filter(values.T, sigma[::-1], mode="nearest", truncate=3).T
    return _reduced(Volume(values, volume.world_from_voxel), max_size)


def _prepared_map(volume: Volume, max_size: int) -> Volume:
    values = _as_float32(volume.voxels)
    largest = np.abs(values).max(where=np.isfinite(values), initial=10.0)
    np.nan_to_num(values, copy=False, nan=0.0, posinf=largest, neginf=-largest)
    return _reduced(Volume(values, volume.world_from_voxel), max_size)


def _as_float32(voxels: Array) -> FloatArray:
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


def _reduced(volume: Volume, max_size: int) -> Volume:
    """The same field of view, with no axis longer than a texture can be."""
    if max(volume.shape) <= max_size:
        return volume
    factors = [math.ceil(n / max_size) for n in volume.shape]
    shape = np.ceil(np.divide(volume.shape, factors)).astype(int)
    warn(
        f"A volume of {'x'.join(map(str, volume.shape))} voxels is shown reduced to "
        f"{'x'.join(map(str, shape))}: this graphics card takes at most {max_size} along an axis. "
        "Crop it to see full detail."
    )
    smooth = ndimage.gaussian_filter(volume.voxels, [(factor - 1) / 2 for factor in factors])
    box_from_voxel = np.diag([*(1 / shape), 1.0])
    box_from_voxel[:3, 3] = 0.5 / shape
    world_from_voxel = volume.world_from_box @ box_from_voxel
    values = ndimage.zoom(smooth, shape / volume.shape, order=1, mode="nearest", grid_mode=True)
    return Volume(np.asfortranarray(values), world_from_voxel)
