"""`View` of blocks.glsl, member for member."""

import math
from typing import Literal

import numpy as np

from voxglow.data.geometry import affine, scale_of, unit, unscaled
from voxglow.data.volume import Array, FloatArray
from voxglow.render.device import pack
from voxglow.render.snapshot import Snapshot
from voxglow.render.target import Target
from voxglow.scene.camera import Eye

LAMP_IN_HEAD = np.array([-0.35, 0.55, 0.76])  # above the left shoulder
FOVEA_FADE_DEG = 5.0
_JITTER_CYCLES_PER_PX = np.array([[0.27, 0.12], [-0.11, 0.23]])


class View:
    """One eye's picture, of which each pass gets its own `block`."""

    def __init__(
        self,
        shown: Snapshot,
        eye: Eye,
        world_from_head: FloatArray,
        normal: FloatArray,
        target: Target,
        has_solids: bool,
    ) -> None:
        self._eye, self._target, self._has_solids = eye, target, has_solids
        state, bounds, eye_mm = shown.state, shown.bounds, eye.world_from_eye[:3, 3]
        map_from_world, activity_scale, floor = np.eye(4), (1.0, 1.0), 1.0
        if (emitter := shown.emitter) is not None and (activity := state.activity) is not None:
            world_from_map = np.array(activity.placement) @ emitter.volume.world_from_box
            map_from_world, activity_scale = np.linalg.inv(world_from_map), emitter.scale
            floor = activity.see_through_floor if activity.see_through else 1.0
        light = state.lighting
        front_mm = (bounds.centre_mm - eye_mm) @ normal - bounds.radius_mm
        head, from_head_mm = unscaled(world_from_head)[:3, :3], eye_mm - world_from_head[:3, 3]
        across = target.jitter_px * _JITTER_CYCLES_PER_PX @ _across(normal, head)
        self._common = pack(
            unscaled(eye.world_from_eye),
            map_from_world @ affine(np.eye(3), eye_mm),
            eye.tangents,
            [*normal, from_head_mm @ normal],
            lamp_direction(world_from_head),
            [light.ambient, light.diffuse, light.specular, light.shininess],
            [light.contrast, light.emission, light.glow, floor],
            [*activity_scale, front_mm, light.depth_cue / (2 * bounds.radius_mm)],
            np.column_stack([across, across @ from_head_mm]).ravel(),
            [*-head[:, 2], 0.5 if target.jitter_px else 0.0],
        )

    def block(self, stage: Literal["sums", "periphery", "last"] = "sums") -> Array:
        target, (left, right, lower, upper) = self._target, self._eye.tangents
        pixels, traced, sharp_from = 2 if stage == "periphery" else 1, (-2.0, 2.0), -2.0
        if stage != "sums" and target.fovea_deg is not None:
            sharp = math.radians(target.fovea_deg)
            traced, sharp_from = (
                (math.cos(sharp + math.radians(FOVEA_FADE_DEG)), 2),
                math.cos(sharp),
            )
            if stage == "periphery":  # and as far inwards as interpolation reads
                pixel = max((right - left) / target.size[0], (upper - lower) / target.size[1])
                traced = -2, math.cos(sharp - 3 * pixel) if sharp > 3 * pixel else 2
        mm_per_unit = scale_of(self._eye.world_from_eye)
        near_mm, far_mm = (mm_per_unit * end for end in target.depth_range or (0, 0))
        own = (
            *(side / pixels for side in target.size),
            *(pixels * self._has_solids, stage == "last"),
            *(*traced, sharp_from, target.encode_srgb),
            *(near_mm, far_mm, 0, 0),
        )
        return np.concatenate([self._common, own], dtype=np.float32)


def lamp_direction(world_from_head: FloatArray) -> FloatArray:
    return unit(world_from_head[:3, :3] @ LAMP_IN_HEAD)


def _across(normal: FloatArray, head: FloatArray) -> FloatArray:
    """The head's right and up, laid into the slabs' plane."""
    sides = head.T[:2]
    return sides - np.outer(sides @ normal, normal)
