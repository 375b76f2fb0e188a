"""The cache of bricks: one texture, cut into equal slots."""

import math
from collections import OrderedDict
from collections.abc import Container

from voxglow.data.pyramid.budget import texel_bytes
from voxglow.data.volume import Array
from voxglow.render.detail.contents import Brick
from voxglow.render.device import Device, Texture
from voxglow.render.prepare import Recipe
from voxglow.render.voxels import texel_format

Key = tuple[int, Brick]  # with its frame
Slot = tuple[int, int, int]

_MAX_SLOTS_ALONG = 255  # a page holds a slot's place in bytes


class Atlas:
    """The texture is made when the first brick comes."""

    def __init__(self, device: Device, side: int, recipe: Recipe, most_bytes: float) -> None:
        channels = recipe.channels
        self.texture: Texture | None = None
        self.slots: OrderedDict[Key, Slot] = OrderedDict()  # the least lately wanted is first
        self._device, self._side, self._recipe = device, side, recipe
        self._halves = math.ceil(channels / 4)
        longest = min(device.max_texture_size // (side * self._halves), _MAX_SLOTS_ALONG)
        self._counts = _nearly_cubic(int(most_bytes // (side**3 * texel_bytes(channels))), longest)
        self.room = math.prod(self._counts)

    def put(self, key: Key, texels: Array, kept: Container[Key]) -> None:
        """When all slots are taken, one that is not `kept` gives way."""
        x, y, z = (self._side * n for n in self._counts)
        if self.texture is None:
            shape = x, y, z * self._halves
            self.texture = self._device.texture(
                shape, texel_format(self._recipe.channels), nearest=self._recipe.labels
            )
        if len(self.slots) < self.room:
            row, column = divmod(len(self.slots), self._counts[0])
            slot = column, row % self._counts[1], row // self._counts[1]
        else:
            slot = self.slots.pop(next(old for old in self.slots if old not in kept))
        i, j, k = (self._side * n for n in slot)
        for half in range(self._halves):
            part = texels[:, :, half * self._side : (half + 1) * self._side]
            self.texture.write(part, k + half * z, (i, j))
        self.slots[key] = slot


def _nearly_cubic(most: int, longest: int) -> tuple[int, int, int]:
    """Three numbers whose product comes closest to `most` from below."""
    sides = range(1, min(round(math.cbrt(most)) + 2, longest) + 1)
    counts = ((x, y, min(most // (x * y), longest)) for x in sides for y in sides)
    return max(counts, key=math.prod, default=(0, 0, 0))
