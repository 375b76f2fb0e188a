"""A layer with all that the GPU needs to draw it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.render.classification import Classified
from voxglow.render.device import Texture
from voxglow.scene.model import Layer


@dataclass(frozen=True, eq=False)
class Light:
    """A cache that spans the same box as the voxels that it was made from."""

    texture: Texture
    world_from_box: FloatArray

    def fits(self, classified: Classified) -> bool:
        return np.array_equal(self.world_from_box, classified.voxels.grid.world_from_box)


@dataclass(frozen=True, eq=False)
class Detail:
    """The bricks of a pyramid's finer levels. See detail.glsl."""

    brick_side: int
    atlas: Texture
    pages: Texture
    fineness: Texture
    lattices: Texture
    block: FloatArray  # for `Material`: the fineness's scale, the background and the shift
    tiers_mm: list[float]  # the size of each tier's voxels
    voxel_mm: float = math.inf  # of the finest that is drawn


@dataclass(frozen=True)
class Drawable:
    key: str
    layer: Layer
    classified: Classified
    light: Texture | None = None
    glow: Texture | None = None
    weights: Texture | None = None  # for fusion
    depth: Texture | None = None
    frame: int | None = None  # that the voxels hold, if it is the layer's
    detail: Detail | None = None

    @cached_property
    def world_from_box(self) -> FloatArray:
        return np.array(self.layer.placement) @ self.classified.voxels.grid.world_from_box

    @cached_property
    def step_mm(self) -> float:
        voxels, step = self.classified.voxels, self.layer.step_voxels
        voxel_mm = float(voxels.grid.spacing_mm.min())
        if self.detail is None:
            return step * voxel_mm
        # The step suits the finest level. On a coarser one, over an optical depth leaves rings.
        finest_mm = float(voxels.preparer.recipe.source.finest.spacing_mm.min())
        most_mm = max(step * finest_mm, 1 / self.classified.transfer.extinction_per_mm)
        return min(step * min(voxel_mm, self.detail.voxel_mm), most_mm)

    @property
    def partner(self) -> str | None:
        return self.layer.fusion.partner if self.layer.fusion else None
