"""How a pyramid's levels are cut into bricks, over the box that a layer draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from voxglow.data.pyramid.grids import Box, blank, box_shape
from voxglow.data.volume import Array, BoolArray, FloatArray, Volume, transform_points
from voxglow.render.bricks import any_between
from voxglow.render.prepare import Preparer, whole_numbers

MAX_TIERS = 15
_LEAST_SIDE = 32
_MAX_BRICKS = 2**20  # in one tier: its tables are dense
_MAX_ALONG = 1000  # and those of all tiers must fit a texture's 2048
_MAX_SIGMA_VOXELS = 4.0  # a level that is smoothed by more holds nothing that a coarser one lacks


@dataclass(frozen=True, eq=False)
class Lattice:
    """Equal cells. A point of the layer's box is `box * scale + shift` cells from their corner."""

    scale: FloatArray
    shift: FloatArray

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(np.ceil(self.scale + self.shift - 1e-6).astype(int).tolist())

    def spans(
        self, other: "Lattice", margin: Array | float = 0.0
    ) -> tuple[list[Array], list[Array]]:
        """Along each axis, where this one's cells start and stop among the other's."""
        starts, stops = [], []
        for axis, count in enumerate(self.counts):
            cells = np.arange(count) - self.shift[axis]
            more = np.broadcast_to(margin, 3)[axis]
            ratio, shift = other.scale[axis] / self.scale[axis], other.shift[axis]
            last = other.counts[axis] - 1e-3
            starts.append(np.clip((cells - more) * ratio + shift + 1e-4, 0, last))
            stops.append(np.clip((cells + 1 + more) * ratio + shift - 1e-4, 1e-3, last))
        return starts, stops

    def touching(self, other: "Lattice", flags: BoolArray) -> BoolArray:
        """Which cells overlap a flagged cell of another lattice."""
        return flags if other is self else any_between(flags, *self.spans(other))


@dataclass(frozen=True, eq=False)
class Tier:
    level: int  # of the pyramid
    bricks: Lattice
    first_voxel: Array  # of the first brick
    world_from_voxel: FloatArray
    sigma: FloatArray  # of the smoothing, in voxels
    voxel_mm: float  # the shortest side
    gain_mm: float  # the size of what the coarser tier cannot show


class Tiers:
    """The levels that are finer than a preparer's grid, from the coarsest."""

    def __init__(self, preparer: Preparer) -> None:
        recipe, grid = preparer.recipe, preparer.grid
        assert recipe.source.detail is not None
        self.preparer, self.pyramid = preparer, recipe.source.detail
        self.apron = 2 if recipe.cubic else 1  # what interpolation reads past a brick
        self.side = _LEAST_SIDE
        shape = np.array(self.pyramid.levels[0].shape)
        while (
            counts := np.ceil(shape / self.side)
        ).prod() > _MAX_BRICKS or counts.max() > _MAX_ALONG:
            self.side *= 2
        self.tiers: list[Tier] = []
        finest_mm, coarser_mm = recipe.source.finest.spacing_mm, grid.spacing_mm
        for level in self._finer_levels()[::-1][:MAX_TIERS]:
            voxel_from_source = self._voxel_from_source(level)
            world_from_voxel = recipe.source.world_from_box @ np.linalg.inv(voxel_from_source)
            spacing_mm = np.linalg.norm(world_from_voxel[:3, :3], axis=0)
            sigma = np.zeros(3) if recipe.labels else recipe.smoothing_mm / spacing_mm
            if sigma.max() > _MAX_SIGMA_VOXELS:
                break
            scale, shift = self.voxels_in_box(level)
            first = np.floor(shift / self.side).astype(int) * self.side
            bricks = Lattice(scale / self.side, (shift - first) / self.side)
            gain_mm = float(coarser_mm[coarser_mm > 1.001 * finest_mm].max(initial=0))
            voxel_mm = float(spacing_mm.min())
            self.tiers.append(
                Tier(level, bricks, first, world_from_voxel, sigma, voxel_mm, gain_mm)
            )
            coarser_mm = spacing_mm

    @property
    def padded_side(self) -> int:
        return self.side + 2 * self.apron

    def reach(self, tier: Tier) -> Array:
        """How many voxels past a brick its values depend on."""
        return self.apron + (3 * tier.sigma + 0.5).astype(int)

    def voxels_in_box(self, level: int) -> tuple[FloatArray, FloatArray]:
        """The scale and shift of a level's voxels. A mask crops the box that the layer draws."""
        source_from_world = np.linalg.inv(self.preparer.recipe.source.world_from_box)
        matrix = (
            self._voxel_from_source(level) @ source_from_world @ self.preparer.grid.world_from_box
        )
        return np.diag(matrix)[:3].round(4), (matrix[:3, 3] + 0.5).round(4)

    def read(self, tier: Tier, boxes: Sequence[Box], frame: int) -> Iterator[list[Array]]:
        """Each box's channels, masked and smoothed as the layer's are. Labels stay ids."""
        preparer, channels = self.preparer, range(self.preparer.recipe.channels)
        stored = [self.pyramid.read(tier.level, boxes, frame, channel) for channel in channels]
        for box, *parts in zip(boxes, *stored, strict=True):
            world_from_voxel = tier.world_from_voxel.copy()
            corner = np.array([part.start for part in box])
            world_from_voxel[:3, 3] = transform_points(tier.world_from_voxel, corner)
            weights = preparer.weights_on(Volume(blank(box_shape(box)), world_from_voxel))
            if preparer.recipe.labels:
                yield [whole_numbers(parts[0], weights)]
            else:
                yield [preparer.cleaned(part, weights, tier.sigma) for part in parts]

    def _finer_levels(self) -> list[int]:
        """With a small budget, the grid is coarser than the level that is in main memory."""
        grid, reduced = self.preparer.grid, self.preparer.reduced
        return [
            level
            for level in range(len(self.pyramid.levels))
            if level < self.pyramid.finer
            or (reduced and (self.voxels_in_box(level)[0] > np.add(grid.shape, 1)).any())
        ]

    def _voxel_from_source(self, level: int) -> FloatArray:
        matrix = np.diag([*self.pyramid.levels[level].scale, 1.0])
        matrix[:3, 3] = self.pyramid.levels[level].shift - 0.5
        return matrix
