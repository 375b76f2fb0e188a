"""A layer's mean opacity in each cell, which is all that light needs to know of it."""

from dataclasses import dataclass

from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.render.cells import CellPass, cells_shape, groups_touching
from voxglow.render.device import R32F, Device, Texture
from voxglow.render.drawable import Drawable
from voxglow.render.jobs import Job, off_thread
from voxglow.render.slots import Slots
from voxglow.render.voxels import filled

_CELLS_PER_RADIUS = 16
_FETCHES_PER_CELL = 40  # eight samples, each through a transfer function


@dataclass(frozen=True, eq=False)
class Opacity:
    texture: Texture
    groups: BoolArray  # the work groups that hold any tissue


def opacity_cells(device: Device, bare: Drawable) -> Job[Opacity]:
    classified = bare.classified
    shape = opacity_shape(bare, classified.voxels.grid.shape)
    groups = yield from off_thread(
        groups_touching, classified.occupied, classified.bricks_per_box, shape
    )
    texture = yield from clear_cells(device, shape)
    yield from fill_cells(device, bare, groups, texture)
    return Opacity(texture, groups)


def opacity_shape(bare: Drawable, voxels: tuple[int, ...] | Array) -> Array:
    cell_mm = bare.layer.light_radius_mm / _CELLS_PER_RADIUS
    return cells_shape(bare.classified.voxels.grid, cell_mm, voxels)


def clear_cells(device: Device, shape: Array) -> Job[Texture]:
    texture = device.texture(shape, R32F, zero_outside=True, nearest=True)
    yield from filled(texture, [0])
    return texture


def fill_cells(
    device: Device,
    bare: Drawable,
    groups: BoolArray,
    texture: Texture,
    voxels_from_box: FloatArray | None = None,
) -> Job[None]:
    """The drawable's voxels may be of a part of its box."""
    slots = Slots([bare], None, "alpha", device)
    shader = CellPass("opacity.comp", _FETCHES_PER_CELL, bare, slots, None, voxels_from_box)
    yield from shader.run(device, groups, texture)
