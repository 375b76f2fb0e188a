"""The uniform blocks of blocks.glsl, member for member.

Positions are taken relative to the eye here, in double precision, so that a micrometre volume far
from the origin is as exact on the GPU as any other.
"""

import numpy as np

from voxglow.data.volume import Array, FloatArray
from voxglow.render.ambient import Emitter
from voxglow.render.classification import window_scale
from voxglow.render.device import pack
from voxglow.render.layers import Drawable
from voxglow.render.stacks import Stack
from voxglow.scene.camera import Eye
from voxglow.scene.model import MAX_CLIP_PLANES, State

LAMP_IN_HEAD = np.array([-0.35, 0.55, 0.76])  # above the left shoulder
CUT_DEPTH = 0.25  # how far light reaches into a cut face, as a share of the light's radius


def view_block(
    state: State,
    emitter: Emitter | None,
    eye: Eye,
    world_from_head: FloatArray,
    normal: FloatArray,
    size: tuple[int, int],
) -> Array:
    eye_mm = eye.world_from_eye[:3, 3]
    planes = np.zeros((MAX_CLIP_PLANES, 4))
    for row, plane in zip(planes, state.clip_planes.values(), strict=False):
        row[:3] = _unit(np.array(plane.normal))
        row[3] = row[:3] @ (plane.point_mm - eye_mm)
    map_from_world, activity_scale, floor = np.eye(4), (1.0, 1.0), 1.0
    if emitter is not None and (activity := state.activity) is not None:
        world_from_map = np.array(activity.placement) @ emitter.voxels.volume.world_from_box
        map_from_world, activity_scale = np.linalg.inv(world_from_map), emitter.scale
        floor = activity.see_through_floor if activity.see_through else 1.0
    light = state.lighting
    return pack(
        _turn(eye.world_from_eye),
        map_from_world @ _shift(eye_mm),
        eye.tangents,
        size,
        normal,
        _unit(world_from_head[:3, :3] @ LAMP_IN_HEAD),
        [light.ambient, light.diffuse, light.specular, light.shininess],
        [light.contrast, light.emission, light.glow, CUT_DEPTH * light.radius_mm],
        [*activity_scale, floor, len(state.clip_planes)],
        planes.ravel(),
    )


def layer_block(drawable: Drawable, stack: Stack, eye: Eye) -> Array:
    classified = drawable.classified
    box_from_offset = np.linalg.inv(drawable.world_from_box) @ _shift(eye.world_from_eye[:3, 3])
    return pack(
        box_from_offset,
        np.linalg.inv(box_from_offset),
        _turn(np.array(drawable.layer.placement, float)),
        [stack.first_mm, stack.step_mm, stack.count],
        [*window_scale(classified.transfer), classified.transfer.extinction_per_mm],
        classified.bricks_per_box,
    )


def _unit(vector: FloatArray) -> FloatArray:
    return vector / np.linalg.norm(vector)


def _shift(offset: FloatArray) -> FloatArray:
    matrix = np.eye(4)
    matrix[:3, 3] = offset
    return matrix


def _turn(matrix: FloatArray) -> FloatArray:
    """The rotation of a matrix that may also scale uniformly and shift."""
    turn = np.eye(4)
    turn[:3, :3] = matrix[:3, :3] / np.linalg.norm(matrix[:3, 0])
    return turn
