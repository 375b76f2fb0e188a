"""The bricks of one frame: reading them, and what is known of them without reading."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voxglow.data.pyramid.grids import Box
from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.render.bricks import BrickRanges, occupied_bricks
from voxglow.render.detail.tiers import Lattice, Tier, Tiers
from voxglow.render.prepare import as_float32, check_label_count
from voxglow.render.voxels import packed
from voxglow.scene.tables import Table

Brick = tuple[int, int, int, int]  # its tier, and its place along each axis


@dataclass(frozen=True, eq=False)
class Loaded:
    texels: FloatArray
    range: FloatArray  # (2, channels)


class LabelIndex:
    """Textures hold indices of ids. Those that only finer levels have are added at the end."""

    def __init__(self, coarse_ids: Array) -> None:
        self.of_id = {int(number): index for index, number in enumerate(coarse_ids.tolist())}
        self.of_id.setdefault(0, len(self.of_id))

    def indices(self, voxels: Array) -> FloatArray:
        ids = np.unique(voxels)
        found = [self.of_id.setdefault(int(number), len(self.of_id)) for number in ids.tolist()]
        check_label_count(len(self.of_id))
        return np.array(found, np.float32)[np.searchsorted(ids, voxels)]


class Contents:
    def __init__(self, tiers: Tiers, frame: int, labels: LabelIndex | None) -> None:
        self.tiers, self.frame, self.labels = tiers, frame, labels
        self._preparer, self._channels = tiers.preparer, tiers.preparer.recipe.channels
        self._seen: dict[int, FloatArray] = {}

    def seen(self, tier: int) -> FloatArray:
        """(x, y, z, 2, channels): the range of each brick that has been read, and else NaN."""
        if tier not in self._seen:
            shape = (*self.tiers.tiers[tier].bricks.counts, 2, self._channels)
            self._seen[tier] = np.full(shape, np.nan, np.float32)
        return self._seen[tier]

    @cached_property
    def bounds(self) -> list[FloatArray] | None:
        """As `seen`, for a brick and all finer ones in it, if the pyramid stores its ranges."""
        stored = [self.tiers.pyramid.ranges(self.frame, n) for n in range(self._channels)]
        ranges = [each for each in stored if each is not None]
        if len(ranges) < len(stored):
            return None
        scale, shift = self.tiers.voxels_in_box(0)
        cubes = Lattice(scale / ranges[0][2], shift / ranges[0][2])
        ends = [as_float32(np.stack([each[end] for each in ranges], axis=-1)) for end in (0, 1)]
        low, high = (np.nan_to_num(each, nan=self._preparer.background) for each in ends)
        bounds = []
        for tier in self.tiers.tiers:
            spans = tier.bricks.spans(cubes, self.tiers.reach(tier) / self.tiers.side)
            pair = _extreme(np.minimum, low, *spans), _extreme(np.maximum, high, *spans)
            bounds.append(np.stack(pair, axis=3))
        return bounds

    def is_void(self, ranges: FloatArray) -> BoolArray:
        """Which of (n, 2, channels) ranges hold nothing but the background."""
        return (ranges == np.float32(self._preparer.background)).all(axis=(1, 2))

    def is_clear(self, ranges: FloatArray, table: Table) -> BoolArray:
        """Which of them are transparent, and so can be drawn as the background."""
        known, empty = ~np.isnan(ranges[:, 0, 0]), np.float32(self._preparer.background)
        low, high = np.fmin(ranges[:, 0], empty).T, np.fmax(ranges[:, 1], empty).T
        each = [BrickRanges(*pair, np.ones(3)) for pair in zip(low, high, strict=True)]
        return known & ~occupied_bricks(each, table)

    def load(self, bricks: list[Brick]) -> dict[Brick, Loaded]:
        loaded = {}
        for number in sorted({brick[0] for brick in bricks}):
            tier, batch = self.tiers.tiers[number], [b for b in bricks if b[0] == number]
            places = [self._place(tier, brick) for brick in batch]
            read = self.tiers.read(tier, [box for box, _ in places], self.frame)
            for brick, (_, kept), channels in zip(batch, places, read, strict=True):
                loaded[brick] = self._texels(tier, kept, channels)
        return loaded

    def _place(self, tier: Tier, brick: Brick) -> tuple[Box, list[Array]]:
        """The voxels to read, and those of them that are the texels. Edges are repeated."""
        side, apron, reach = self.tiers.side, self.tiers.apron, self.tiers.reach(tier)
        last = np.array(self.tiers.pyramid.levels[tier.level].shape) - 1
        first = tier.first_voxel + side * np.array(brick[1:])
        low, high = np.clip([first - reach, first + side - 1 + reach], 0, last).tolist()
        texels = np.arange(-apron, side + apron)
        kept = [np.clip(at + texels, a, b) - a for at, a, b in zip(first, low, high, strict=True)]
        return tuple(slice(a, b + 1) for a, b in zip(low, high, strict=True)), kept

    def _texels(self, tier: Tier, kept: list[Array], channels: list[Array]) -> Loaded:
        if channels[0].shape != (self.tiers.padded_side,) * 3 or tier.sigma.any():
            channels = [each.T[np.ix_(*kept[::-1])].T for each in channels]
        ends = np.array([(each.min(), each.max()) for each in channels], np.float32).T
        return Loaded(self.labels.indices(channels[0]) if self.labels else packed(channels), ends)


def _extreme(extreme: np.ufunc, values: Array, starts: list[Array], stops: list[Array]) -> Array:
    """Over each box of a grid, given each axis's fractional index ranges."""
    for axis, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        rows = np.moveaxis(values, axis, 0)
        spans = zip(np.floor(start).astype(int), np.ceil(stop).astype(int), strict=True)
        values = np.stack([extreme.reduce(rows[a:b]) for a, b in spans], axis)
    return values
