"""Grids of cells over a layer's box, and compute shaders run on chosen parts of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from OpenGL import GL

from voxglow.data.volume import Array, BoolArray, FloatArray, Volume
from voxglow.render.blocks import material_block
from voxglow.render.bricks import any_between
from voxglow.render.device import (
    Device,
    Texture,
    await_image_writes,
    bind_image,
    bind_textures,
    pack,
)
from voxglow.render.drawable import Drawable
from voxglow.render.jobs import Job
from voxglow.render.slots import Slots

GROUP = 4  # cells along each side of a work group
RAYS, STEPS = 32, 6
START = 0.05  # where rays begin, as a share of the radius: a voxel must not shade itself

_MAX_CELLS = 9_000_000
_PIECE_FETCHES = 1_000_000


def cells_shape(grid: Volume, cell_mm: float, finest: Sequence[int] | Array) -> Array:
    """Cells of about `cell_mm` over a grid's box, but no more than `finest`, and not too many."""
    while True:
        shape = np.minimum(np.ceil(grid.extent_mm / cell_mm - 1e-3), finest).clip(1).astype(int)
        if math.prod(shape.tolist()) <= _MAX_CELLS:
            return shape
        cell_mm *= 1.05


def groups_touching(
    flags: BoolArray, per_box: FloatArray, shape: Array, shift: FloatArray | float = 0.0
) -> BoolArray:
    """The work groups with a cell that a sample in a flagged brick can read.

    A point of the box is `box * per_box + shift` bricks from their corner.
    """
    starts, stops = [], []
    for cells, scale, at in zip(shape, per_box / shape, np.broadcast_to(shift, 3), strict=True):
        starts.append((np.arange(0, cells, GROUP) - 0.5) * scale + at)
        stops.append(starts[-1] + (GROUP + 1) * scale)
    return any_between(flags, starts, stops)


@cache
def ray_directions() -> FloatArray:
    """The 20 corners of a dodecahedron, a cube's first, and the centres of its 12 faces.

    They are evenly spread and the same in a mirror, so neither side of a brain is favoured.
    """
    golden = (1 + math.sqrt(5)) / 2
    signs = np.array([(x, y, z) for x in (1, -1) for y in (1, -1) for z in (1, -1)])
    rolled = [np.roll(v, n) for v in ((0, 1, golden), (0, golden, 1 / golden)) for n in range(3)]
    points = np.concatenate([np.unique(signs * v + 0.0, axis=0) for v in (np.ones(3), *rolled)])
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class CellPass:
    """A compute shader over cells of a layer. grid.glsl has what such shaders share."""

    shader: str
    fetches_per_cell: int
    bare: Drawable
    slots: Slots
    source: Texture | None = None  # on the unit after the slots'
    other_from_box: FloatArray | None = None  # to the box of what the shader samples
    activity_scale: tuple[float, float] = 0.0, 0.0
    dimming: float = 1.0  # the share of the tissue's extinction that the light meets

    def run(self, device: Device, groups: BoolArray, result: Texture) -> Job[None]:
        """On the chosen work groups, a piece at a time."""
        constants = {"RAYS": RAYS, "STEPS": STEPS, "START": START, "GROUP": GROUP}
        preamble = "\n#define ".join(
            [self.slots.preamble, *(f"{k} {v}" for k, v in constants.items())]
        )
        program, is_new = device.compile(self.shader, preamble=preamble)
        if is_new:
            yield math.inf  # not all drivers compile in the background
        yield program
        listed, block = np.flatnonzero(groups.T).astype(np.int32), self._block(result)
        textures = [*self.slots.textures, self.source or device.blank_volume]
        fetches_per_group = self.fetches_per_cell * GROUP**3
        count = max(_PIECE_FETCHES // fetches_per_group, 1)
        for first in range(0, len(listed), count):
            piece = listed[first : first + count]
            # Frames are drawn between the pieces, so each piece binds all that it needs.
            device.program(self.shader, preamble=preamble)
            device.set_block(2, block)
            device.set_block(0, piece, GL.GL_SHADER_STORAGE_BUFFER)
            bind_textures(textures)
            bind_image(0, result)
            GL.glDispatchCompute(len(piece), 1, 1)
            yield len(piece) * fetches_per_group
        await_image_writes()

    def _block(self, result: Texture) -> Array:
        """`GridBlock` of grid.glsl."""
        layer, classified = self.bare.layer, self.bare.classified
        box_from_layer = np.linalg.inv(classified.voxels.grid.world_from_box)
        rays_in_box = layer.light_radius_mm * ray_directions() @ box_from_layer[:3, :3].T
        return pack(
            box_from_layer,
            np.eye(4) if self.other_from_box is None else self.other_from_box,
            result.shape,
            [*self.activity_scale, RAYS if layer.occlusion else 0],
            [layer.light_radius_mm, self.dimming * classified.transfer.extinction_per_mm],
            material_block(self.bare),
            np.pad(rays_in_box, ((0, 0), (0, 1))).ravel(),
        )
