"""Putting the scene where the person in the headset can see and reach it."""

import math

import numpy as np

from voxglow.data.geometry import about, cross, scale_of
from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import Sphere, orbit_eye
from voxglow.scene.edits import Set
from voxglow.scene.fields import Matrix
from voxglow.scene.model import Orbit
from voxglow.scene.scene import Scene

DISTANCE_M = 0.6  # to the centre: the near side is in reach, and the eyes converge with ease
RADIUS_M = 0.22  # the whole scene is in view without turning the head

_UP = np.array([0.0, 1.0, 0.0])
_MAX_PITCH = math.radians(20)  # someone who glances at their feet does not want the brain there
_MAX_OFF_GAZE = math.radians(35)
_MIN_ANGULAR_RADIUS = math.radians(3)
_PATIENCE_S = 3.0


class Placement:
    """Chooses `viewer.room_from_world` until the user does."""

    def __init__(self) -> None:
        self._must_review = True
        self._must_recentre = False
        self._seen_s = 0.0
        self._room_from_head: FloatArray = np.eye(4)  # when the scene was last placed
        self._placed: Matrix | None = None
        self._bounds = Sphere(np.zeros(3), 0.0)

    def review(self) -> None:
        """At the next update, bring the scene to the user unless they can see it."""
        self._must_review = True

    def recentre(self) -> None:
        self._must_recentre = True

    def keep(self) -> None:
        """The user is at work on the scene, so it must stay where it is."""
        self._placed = None

    def update(self, scene: Scene, room_from_head: FloatArray, time_s: float = 0.0) -> None:
        pose = scene.state.viewer.room_from_world
        untouched = pose == self._placed
        users_choice = not (pose is None or untouched or self._must_review or self._must_recentre)
        if users_choice or (bounds := scene_bounds(scene)) is None:
            return
        if (
            pose is None
            or self._must_recentre
            or self._is_lost(pose, bounds, room_from_head, time_s)
        ):
            self._room_from_head, self._seen_s = room_from_head, time_s
            self._place(scene, bounds)
        elif untouched and not _same(bounds, self._bounds):
            self._place(scene, bounds)  # a live scene's anatomy and mask come after its first layer
        self._must_review = self._must_recentre = False

    def _is_lost(
        self, pose: Matrix, bounds: Sphere, room_from_head: FloatArray, time_s: float
    ) -> bool:
        off_gaze, angular_radius = _as_seen(np.linalg.inv(room_from_head) @ np.array(pose), bounds)
        if self._must_review:
            self._seen_s = time_s
            return off_gaze > _MAX_OFF_GAZE or not _MIN_ANGULAR_RADIUS < angular_radius < math.pi
        # People start Voxglow at the keyboard and then pick up the headset, which not every
        # runtime reports. So a scene that nobody has moved yet comes after them.
        if off_gaze - angular_radius < _MAX_OFF_GAZE:
            self._seen_s = time_s
        return time_s - self._seen_s > _PATIENCE_S

    def _place(self, scene: Scene, bounds: Sphere) -> None:
        pose = in_front(self._room_from_head, bounds, scene.state.viewer.orbit.azimuth_deg)
        scene.apply(Set("viewer.room_from_world", pose))
        self._placed, self._bounds = scene.state.viewer.room_from_world, bounds


def world_from_room(scene: Scene) -> FloatArray:
    """A scene with no pose has no layers yet, and any scale will do."""
    pose = scene.state.viewer.room_from_world
    return np.diag([1e3, 1e3, 1e3, 1]) if pose is None else np.linalg.inv(np.array(pose, float))


def ahead_of(
    room_from_head: FloatArray, distance_m: float, right_deg: float = 0.0, up_deg: float = 0.0
) -> FloatArray:
    """A place at some angles from the gaze, which is taken as nearly level."""
    heading, pitch = _heading_and_pitch(room_from_head)
    heading, pitch = heading - math.radians(right_deg), pitch + math.radians(up_deg)
    ahead = math.sin(pitch) * _UP - math.cos(pitch) * _level_back(heading)
    return room_from_head[:3, 3] + distance_m * ahead


def in_view(room_from_head: FloatArray, place_m: FloatArray) -> bool:
    x, y, z = transform_points(np.linalg.inv(room_from_head), place_m)
    return math.atan2(math.hypot(x, y), -z) < _MAX_OFF_GAZE


def in_front(room_from_head: FloatArray, bounds: Sphere, azimuth_deg: float) -> FloatArray:
    """`room_from_world` for an upright scene that shows the head the side at an azimuth."""
    level_back = _level_back(_heading_and_pitch(room_from_head)[0])
    room_from_view = np.column_stack([cross(_UP, level_back), _UP, level_back])
    world_from_view = orbit_eye(Orbit(azimuth_deg=azimuth_deg), bounds, (1, 1)).world_from_eye
    linear = RADIUS_M / bounds.radius_mm * room_from_view @ world_from_view[:3, :3].T
    return about(linear, bounds.centre_mm, ahead_of(room_from_head, DISTANCE_M))


def _heading_and_pitch(room_from_head: FloatArray) -> tuple[float, float]:
    right, _, back = room_from_head[:3, :3].T
    # Looking straight up or down, only the ears tell the heading.
    level_back = back if abs(back[1]) < 0.95 else cross(right, _UP)
    pitch = math.atan2(-back[1], math.hypot(back[0], back[2]))
    return math.atan2(level_back[0], level_back[2]), min(max(pitch, -_MAX_PITCH), _MAX_PITCH)


def _level_back(heading: float) -> FloatArray:
    return np.array([math.sin(heading), 0.0, math.cos(heading)])


def _as_seen(head_from_world: FloatArray, bounds: Sphere) -> tuple[float, float]:
    """The angle from the gaze to the scene's centre, and its angular radius: pi from inside."""
    x, y, z = transform_points(head_from_world, bounds.centre_mm)
    sine = bounds.radius_mm * scale_of(head_from_world) / (math.hypot(x, y, z) or 1e-9)
    return math.atan2(math.hypot(x, y), -z), math.asin(sine) if sine < 1 else math.pi


def _same(first: Sphere, second: Sphere) -> bool:
    return first.radius_mm == second.radius_mm and np.array_equal(first.centre_mm, second.centre_mm)
