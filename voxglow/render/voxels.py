"""A layer's voxels on the GPU, one frame at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from voxglow.data.volume import Array, FloatArray, Volume
from voxglow.render.bricks import BrickRanges, brick_ranges
from voxglow.render.device import R32F, RG32F, RGBA32F, Device, Format, Texture
from voxglow.render.jobs import Job, off_thread
from voxglow.render.prepare import Channels, Preparer, Recipe

_UPLOAD_TEXELS = 2**18  # in one piece
FETCHES_PER_UPLOADED_TEXEL = 16
_FETCHES_PER_FILLED_TEXEL = 2


@dataclass(frozen=True, eq=False)
class Voxels:
    """A texture, and what is known of its values. It holds indices of `ids` if those are given."""

    preparer: Preparer
    texture: Texture
    ranges: list[BrickRanges]  # a channel
    ids: Array | None = None

    @property
    def grid(self) -> Volume:
        return self.preparer.grid


def load_voxels(device: Device, preparer: Preparer, frame: int) -> Job[Voxels]:
    return (yield from voxels_of(device, preparer, partial(preparer.channels, frame)))


def voxels_of(device: Device, preparer: Preparer, prepare: Callable[[], Channels]) -> Job[Voxels]:
    texels, ranges, ids = yield from off_thread(_texels, preparer.recipe, prepare)
    form = texel_format(preparer.recipe.channels)
    texture = yield from upload(device, texels, form, nearest=ids is not None)
    return Voxels(preparer, texture, ranges, ids)


def upload(
    device: Device, texels: Array, form: Format, zero_outside: bool = False, nearest: bool = False
) -> Job[Texture]:
    shape = texels.shape[:-1] if form.components > 1 else texels.shape
    texture = device.texture(shape, form, zero_outside, nearest)
    depth = max(1, _UPLOAD_TEXELS // math.prod(shape[:-1]))
    for first in range(0, shape[-1], depth):
        piece = texels[(slice(None),) * (len(shape) - 1) + (slice(first, first + depth),)]
        texture.write(piece, first)
        yield piece.size * FETCHES_PER_UPLOADED_TEXEL
    return texture


def filled(texture: Texture, value: Sequence[float]) -> Job[None]:
    plane = texture.shape[0] * texture.shape[1]
    depth = max(1, _UPLOAD_TEXELS // plane)
    for first in range(0, texture.shape[2], depth):
        texture.fill(value, first, depth)
        yield depth * plane * _FETCHES_PER_FILLED_TEXEL


def _texels(
    recipe: Recipe, prepare: Callable[[], Channels]
) -> tuple[FloatArray, list[BrickRanges], Array | None]:
    channels, ids = prepare()
    ranges = [brick_ranges(values, values, recipe.sampling) for values in channels]
    return packed(channels), ranges, ids


def texel_format(channels: int) -> Format:
    return R32F if channels == 1 else RG32F if channels == 2 else RGBA32F


def packed(channels: list[FloatArray]) -> FloatArray:
    """Channels 5 to 8 lie behind the first four. The array is made in the texture's order."""
    if len(channels) == 1:
        return channels[0]
    x, y, z = channels[0].shape
    texels = np.zeros(
        (z * math.ceil(len(channels) / 4), y, x, 2 if len(channels) == 2 else 4), "f4"
    )
    for index, values in enumerate(channels):
        texels[index // 4 * z : (index // 4 + 1) * z, ..., index % 4] = values.T
    return texels.swapaxes(0, 2)
