"""The two light caches of Nguyen et al.: ambient light, and ambient emission."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from voxglow.data.volume import Array, BoolArray, FloatArray, Volume, transform_points
from voxglow.render.cells import GROUP, RAYS, STEPS, CellPass, cells_shape, groups_touching
from voxglow.render.device import RGBA8, RGBA16F, RGBA32F, Device
from voxglow.render.drawable import Drawable, Light
from voxglow.render.emitter import Emitter
from voxglow.render.jobs import Job, off_thread
from voxglow.render.opacity import Opacity, opacity_cells
from voxglow.render.slots import Slots
from voxglow.render.voxels import filled

_OPEN_LIGHT = (128, 128, 128, 255)  # no normal, and nothing in the way
_GLOW_CELLS_PER_RADIUS = 7


@dataclass(frozen=True, eq=False)
class AmbientLight(Light):
    """Each cell has the normal in rgb and, with occlusion, the root of ambient light in alpha."""

    opacity: Opacity


def ambient_light(
    device: Device,
    bare: Drawable,
    find_opacity: Callable[[Device, Drawable], Job[Opacity]] = opacity_cells,
) -> Job[AmbientLight]:
    opacity = yield from find_opacity(device, bare)
    light = device.texture(opacity.texture.shape, RGBA8)
    yield from filled(light, _OPEN_LIGHT)
    fetches = 27 + (RAYS * STEPS if bare.layer.occlusion else 0)
    slots = Slots([], None, "alpha", device)
    shader = CellPass("ambient_light.comp", fetches, bare, slots, opacity.texture)
    yield from shader.run(device, opacity.groups, light)
    return AmbientLight(light, bare.classified.voxels.grid.world_from_box, opacity)


def ambient_emission(
    device: Device,
    bare: Drawable,
    opacity: Opacity,
    emitter: Emitter,
    map_from_layer: FloatArray,
    dimming: float,
) -> Job[Light]:
    """Each cell gets the light that reaches it from active tissue, in rgb.

    `dimming` is the share of the tissue's extinction that this light meets.
    """
    grid, radius_mm = bare.classified.voxels.grid, bare.layer.light_radius_mm
    shape = cells_shape(grid, radius_mm / _GLOW_CELLS_PER_RADIUS, opacity.texture.shape)
    lit = yield from off_thread(
        _lit_groups, grid, shape, opacity, emitter, map_from_layer, radius_mm
    )
    glow = device.texture(shape, RGBA16F)
    yield from filled(glow, [0, 0, 0, 0])
    if lit.any():
        # What lies between a cell and active tissue is nearer to that, so `lit` serves both passes.
        emission = device.texture(shape, RGBA32F, zero_outside=True, nearest=True)
        yield from filled(emission, [0, 0, 0, 0])
        map_box_from_layer = np.linalg.inv(emitter.volume.world_from_box) @ map_from_layer
        slots = Slots([], emitter, "alpha", device)
        rest = map_box_from_layer @ grid.world_from_box, emitter.scale, dimming
        shader = CellPass("emission.comp", 40, bare, slots, opacity.texture, *rest)
        yield from shader.run(device, lit, emission)
        shader = CellPass("ambient_emission.comp", 2 * RAYS * STEPS, bare, slots, emission, *rest)
        yield from shader.run(device, lit, glow)
    return Light(glow, grid.world_from_box)


def _lit_groups(
    volume: Volume,
    shape: Array,
    opacity: Opacity,
    emitter: Emitter,
    map_from_layer: FloatArray,
    radius_mm: float,
) -> BoolArray:
    """The work groups with tissue that may be within the radius of an emitting voxel."""
    values = emitter.volume
    counts = -(-shape // GROUP)
    quiet = np.abs(values.voxels) <= emitter.settings.threshold
    if quiet.all():
        return np.zeros(counts, bool)
    distance_mm = ndimage.distance_transform_edt(quiet, sampling=values.spacing_mm)
    centres = (np.moveaxis(np.indices(tuple(counts)), 0, -1) + 0.5) * GROUP / shape
    voxel_from_box = np.linalg.inv(values.world_from_voxel) @ map_from_layer @ volume.world_from_box
    at = np.moveaxis(transform_points(voxel_from_box, centres), -1, 0)
    # Outside the map's grid, the distance at its edge is a lower bound.
    nearest_mm = ndimage.map_coordinates(distance_mm, at, order=1, mode="nearest")
    half_group_mm = np.linalg.norm(volume.extent_mm / shape) * (GROUP - 1) / 2
    tissue = groups_touching(opacity.groups, np.divide(opacity.texture.shape, GROUP), shape)
    return tissue & (nearest_mm <= radius_mm + half_group_mm + values.spacing_mm.max())
