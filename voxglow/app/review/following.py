"""Seeing the side of the scene that the presenter sees."""

import math

import numpy as np
from msgspec.structs import replace

from voxglow.data.geometry import about
from voxglow.data.volume import FloatArray, transform_points
from voxglow.net.poses import Pose
from voxglow.scene.camera import Sphere, orbit_eye
from voxglow.scene.edits import Set
from voxglow.scene.model import Orbit, Viewer

_SWAY_DEG = 3.0  # a head is never still
_SNAP_DEG = 20.0  # in a headset, a steady turn of something large makes people ill


def seen_from(orbit: Orbit, offset_mm: FloatArray) -> Orbit:
    """Turned to the side on which an offset from the scene's centre lies."""
    x, y, z = offset_mm
    azimuth, elevation = math.atan2(-x, y), math.atan2(z, math.hypot(x, y))
    return replace(orbit, azimuth_deg=math.degrees(azimuth), elevation_deg=math.degrees(elevation))


def follow_at_desk(own: Orbit, presenter: Pose, bounds: Sphere) -> Set | None:
    orbit = presenter.orbit
    if orbit is None and presenter.head is not None:
        offset_mm = presenter.head[:3, 3] - bounds.centre_mm
        back = orbit_eye(own, bounds, (1, 1)).world_from_eye[:3, 2]
        if offset_mm @ back < np.linalg.norm(offset_mm) * math.cos(math.radians(_SWAY_DEG)):
            orbit = seen_from(own, offset_mm)
    return None if orbit in (None, own) else Set("viewer.orbit", orbit)


def follow_in_headset(
    own: Viewer, own_head: FloatArray, presenter: Pose, bounds: Sphere
) -> Set | None:
    """Turns the scene about the room's vertical, in steps. Its place, size and tilt all stay."""
    if own.room_from_world is None or presenter.head is None:
        return None
    room_from_world = np.array(own.room_from_world, float)
    centre_m, *heads_m = transform_points(
        room_from_world, np.array([bounds.centre_mm, own_head[:3, 3], presenter.head[:3, 3]])
    )
    offsets_m = np.array(heads_m) - centre_m
    if any(math.hypot(x, z) <= 0.3 * abs(y) for x, y, z in offsets_m):
        return None  # from straight above or below, there is no side
    mine, theirs = (math.atan2(x, z) for x, _, z in offsets_m)
    angle = math.remainder(mine - theirs, math.tau)
    if abs(angle) < math.radians(_SNAP_DEG):
        return None
    cos, sin = math.cos(angle), math.sin(angle)
    turn = about(np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]]), centre_m)
    return Set("viewer.room_from_world", turn @ room_from_world)
