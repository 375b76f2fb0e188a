"""The two light caches of Nguyen et al.: ambient light, and ambient emission."""

import math

import numpy as np
from OpenGL import GL
from scipy import ndimage

from voxglow.data.volume import Array, BoolArray, FloatArray, Volume, transform_points
from voxglow.render.blocks import material_block
from voxglow.render.bricks import any_between
from voxglow.render.classification import Classified
from voxglow.render.device import (
    R32F,
    RGBA8,
    RGBA32F,
    Device,
    Texture,
    await_image_writes,
    bind_image,
    bind_textures,
    pack,
)
from voxglow.render.drawable import Drawable, Light
from voxglow.render.emitter import Emitter
from voxglow.render.jobs import Job, off_thread
from voxglow.render.slots import Slots

RAYS = 32
START = 0.05  # where rays begin, as a share of the radius: a voxel must not shade itself
_OPEN_LIGHT = (128, 128, 128, 255)  # no normal, and nothing in the way

_STEPS = 6
_LIGHT_CELLS_PER_RADIUS = 16
_GLOW_CELLS_PER_RADIUS = 7
_MAX_CELLS = 9_000_000
_GROUP = 4  # cells along each side of a work group
_PIECE_FETCHES = 4_000_000


def ambient_light(device: Device, bare: Drawable) -> Job[Light]:
    """Each cell gets the normal in rgb and, with occlusion, the root of ambient light in alpha."""
    classified, radius_mm = bare.classified, bare.layer.light_radius_mm
    volume = classified.voxels.grid
    shape = _grid_shape(volume, radius_mm / _LIGHT_CELLS_PER_RADIUS)
    groups = yield from off_thread(_groups_with_tissue, classified, shape)
    rays = RAYS if bare.layer.occlusion else 0
    block = _block(bare, shape, 1.0, rays)
    slots = Slots([bare], None, "alpha", device)

    opacity = device.texture(shape, R32F, zero_outside=True, nearest=True)
    opacity.fill([0])
    yield from _run(device, "opacity.comp", 16, block, groups, slots, opacity)
    light = device.texture(shape, RGBA8)
    light.fill(_OPEN_LIGHT)
    fetches = 27 + rays * _STEPS
    yield from _run(device, "ambient_light.comp", fetches, block, groups, opacity, light)
    return Light(light, volume.world_from_box)


def ambient_emission(
    device: Device, bare: Drawable, emitter: Emitter, map_from_layer: FloatArray, dimming: float
) -> Job[Light]:
    """Each cell gets the light that reaches it from active tissue, in rgb.

    `dimming` is the share of the tissue's extinction that this light meets.
    """
    volume, radius_mm = bare.classified.voxels.grid, bare.layer.light_radius_mm
    shape = _grid_shape(volume, radius_mm / _GLOW_CELLS_PER_RADIUS)
    tissue = yield from off_thread(_groups_with_tissue, bare.classified, shape)
    reached = yield from off_thread(
        _groups_near_activity, volume, shape, emitter, map_from_layer, radius_mm
    )
    map_box_from_layer = np.linalg.inv(emitter.volume.world_from_box) @ map_from_layer
    map_from_box = map_box_from_layer @ volume.world_from_box
    block = _block(bare, shape, dimming, RAYS, map_from_box, emitter.scale)

    glow = device.texture(shape, RGBA32F)
    glow.fill([0, 0, 0, 0])
    if reached.any():
        emission = device.texture(shape, RGBA32F, zero_outside=True, nearest=True)
        emission.fill([0, 0, 0, 0])
        slots = Slots([bare], emitter, "alpha", device)
        yield from _run(device, "emission.comp", 32, block, tissue, slots, emission)
        fetches, lit = RAYS * _STEPS, tissue & reached
        yield from _run(device, "ambient_emission.comp", fetches, block, lit, emission, glow)
    return Light(glow, volume.world_from_box)


def _grid_shape(volume: Volume, cell_mm: float) -> Array:
    """Cells of about `cell_mm`, but none finer than a voxel, and not too many."""
    extent_mm = volume.extent_mm
    while True:
        shape = np.minimum(np.ceil(extent_mm / cell_mm - 1e-3), volume.shape).clip(1).astype(int)
        if math.prod(shape.tolist()) <= _MAX_CELLS:
            return shape
        cell_mm *= 1.05


def _groups_with_tissue(classified: Classified, shape: Array) -> BoolArray:
    """The work groups that hold a cell which a visible sample can read."""
    firsts = [np.arange(0, cells, _GROUP) for cells in shape]
    bricks_per_cell = classified.bricks_per_box / shape
    starts = [(first - 0.5) * scale for first, scale in zip(firsts, bricks_per_cell, strict=True)]
    stops = [at + (_GROUP + 1) * scale for at, scale in zip(starts, bricks_per_cell, strict=True)]
    return any_between(classified.occupied, starts, stops)


def _groups_near_activity(
    volume: Volume, shape: Array, emitter: Emitter, map_from_layer: FloatArray, radius_mm: float
) -> BoolArray:
    """The work groups with a cell that may be within the radius of an emitting voxel."""
    values = emitter.volume
    counts = -(-shape // _GROUP)
    quiet = np.abs(values.voxels) <= emitter.settings.threshold
    if quiet.all():
        return np.zeros(counts, bool)
    distance_mm = ndimage.distance_transform_edt(quiet, sampling=values.spacing_mm)
    centres = (np.moveaxis(np.indices(tuple(counts)), 0, -1) + 0.5) * _GROUP / shape
    voxel_from_box = np.linalg.inv(values.world_from_voxel) @ map_from_layer @ volume.world_from_box
    at = np.moveaxis(transform_points(voxel_from_box, centres), -1, 0)
    # Outside the map's grid, the distance at its edge is a lower bound.
    nearest_mm = ndimage.map_coordinates(distance_mm, at, order=1, mode="nearest")
    half_group_mm = np.linalg.norm(volume.extent_mm / shape) * (_GROUP - 1) / 2
    return nearest_mm <= radius_mm + half_group_mm + values.spacing_mm.max()


def _block(
    bare: Drawable,
    shape: Array,
    dimming: float,
    rays: int,
    map_from_box: FloatArray | None = None,
    activity_scale: tuple[float, float] = (0, 0),
) -> Array:
    """`GridBlock` of grid.glsl."""
    box_from_layer = np.linalg.inv(bare.classified.voxels.grid.world_from_box)
    radius_mm, extinction = bare.layer.light_radius_mm, bare.classified.transfer.extinction_per_mm
    return pack(
        box_from_layer,
        np.eye(4) if map_from_box is None else map_from_box,
        shape,
        [*activity_scale, rays],
        [radius_mm, dimming * extinction],
        material_block(bare),
        np.pad(radius_mm * ray_directions() @ box_from_layer[:3, :3].T, ((0, 0), (0, 1))).ravel(),
    )


def ray_directions() -> FloatArray:
    """The 20 corners of a dodecahedron, a cube's first, and the centres of its 12 faces.

    They are evenly spread and the same in a mirror, so neither side of a brain is favoured.
    """
    golden = (1 + math.sqrt(5)) / 2
    signs = np.array([(x, y, z) for x in (1, -1) for y in (1, -1) for z in (1, -1)])
    rolled = [np.roll(v, n) for v in ((0, 1, golden), (0, golden, 1 / golden)) for n in range(3)]
    points = np.concatenate([np.unique(signs * v + 0.0, axis=0) for v in (np.ones(3), *rolled)])
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _run(
    device: Device,
    shader: str,
    fetches_per_cell: int,
    block: Array,
    groups: BoolArray,
    source: Slots | Texture,
    result: Texture,
) -> Job[None]:
    """Run a compute shader over the chosen work groups, a piece at a time."""
    listed = np.pad(np.argwhere(groups.T)[:, ::-1], ((0, 0), (0, 1))).astype(np.int32, order="C")
    slots = source if isinstance(source, Slots) else Slots([], None, "alpha", device)
    textures = slots.textures if isinstance(source, Slots) else [*slots.textures, source]
    constants = {"RAYS": RAYS, "STEPS": _STEPS, "START": START, "GROUP": _GROUP}
    preamble = slots.preamble + "".join(f"\n#define {k} {v}" for k, v in constants.items())
    fetches_per_group = fetches_per_cell * _GROUP**3
    count = _PIECE_FETCHES // fetches_per_group
    for first in range(0, len(listed), count):
        piece = listed[first : first + count]
        # Frames are drawn between the pieces, so each piece binds all that it needs.
        device.program(shader, preamble=preamble)
        device.set_block(2, block)
        device.set_block(0, piece, GL.GL_SHADER_STORAGE_BUFFER)
        bind_textures(textures)
        bind_image(0, result)
        GL.glDispatchCompute(len(piece), 1, 1)
        yield len(piece) * fetches_per_group
    await_image_writes()
