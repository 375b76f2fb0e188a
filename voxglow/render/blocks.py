"""A layer's uniform block of blocks.glsl, member for member.

Positions are taken relative to the eye here, in double precision, so that a micrometre volume far
from the origin is as exact on the GPU as any other.
"""

import numpy as np

from voxglow.data.geometry import affine, unscaled
from voxglow.data.volume import Array
from voxglow.render.device import pack
from voxglow.render.drawable import Drawable
from voxglow.render.stacks import Stack
from voxglow.scene.camera import Eye
from voxglow.scene.model import State
from voxglow.scene.planes import cutting_planes
from voxglow.scene.transfer import MAX_CHANNELS

CUT_DEPTH = 0.25  # how far light reaches into a cut face, as a share of the light's radius
_VOXELS_PER_CELL = 4  # of the light cache, from where its normals would hide a pyramid's detail
_MAX_PLANES = 12


def layer_block(state: State, drawable: Drawable, stack: Stack, eye: Eye) -> Array:
    classified, layer, eye_mm = drawable.classified, drawable.layer, eye.world_from_eye[:3, 3]
    box_from_offset = np.linalg.inv(drawable.world_from_box) @ affine(np.eye(3), eye_mm)
    planes = cutting_planes(state, drawable.key)
    planes[:, 3] -= planes[:, :3] @ eye_mm
    return pack(
        box_from_offset,
        np.linalg.inv(box_from_offset),
        unscaled(layer.placement),
        classified.bricks_per_box,
        # A partner can be seen where this layer is empty.
        *((np.zeros(3), np.ones(3)) if layer.fusion else classified.filled),
        [stack.first_mm, stack.step_mm, stack.count, len(planes)],
        [_density_per_mm(state, drawable), layer.fusion.depth_mm if layer.fusion else 0],
        material_block(drawable),
        np.pad(planes.ravel(), (0, 4 * (_MAX_PLANES - len(planes)))),
    )


def material_block(drawable: Drawable) -> Array:
    """`Material` of slots.glsl."""
    tones, layer = drawable.classified.table.tones, drawable.layer
    rows = np.zeros((MAX_CHANNELS, 4))
    for row, tone in zip(rows, tones, strict=False):
        row[:] = tone.window[0], 1 / (tone.window[1] - tone.window[0]), tone.a, tone.b
    rest = [tones[0].c if tones else 0, layer.iso_opacity, CUT_DEPTH * layer.light_radius_mm]
    return pack(rows.ravel(), rest, _detail_block(drawable))


def _detail_block(drawable: Drawable) -> Array:
    if (detail := drawable.detail) is None:
        return np.zeros(8)
    extent_mm = drawable.classified.voxels.grid.extent_mm
    cell_mm = (extent_mm / drawable.light.shape).min() if drawable.light else 0.0
    lit_by_cache = sum(size_mm > cell_mm / _VOXELS_PER_CELL for size_mm in detail.tiers_mm)
    return np.append(detail.block, lit_by_cache)


def _density_per_mm(state: State, drawable: Drawable) -> float:
    """What an opacity of 1 amounts to, under the scene's blending."""
    grid = drawable.classified.voxels.grid
    match state.blend:
        case "alpha":
            return drawable.classified.transfer.extinction_per_mm
        case "xray":
            return state.lighting.xray_exposure / float(grid.extent_mm.max())
    return 1.0
