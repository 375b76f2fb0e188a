"""The people in a session: telling them where one is, showing where they are, and following."""

import time
from functools import lru_cache

from voxglow.app.review.avatars import avatar, color_of
from voxglow.app.review.following import follow_at_desk, follow_in_headset
from voxglow.app.workspace import Presence, Workspace
from voxglow.net.poses import Pose, decode_pose, encode_pose
from voxglow.net.seat import POSES_PER_S, Seat
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.model import Viewer
from voxglow.scene.shapes import Shape

_REPEAT_S = 1.0  # a pose may be left out on a busy line, and the last one must not be

_decoded = lru_cache(maxsize=128)(decode_pose)


class Company:
    def __init__(self, workspace: Workspace, seat: Seat) -> None:
        self._workspace, self._seat = workspace, seat
        self.following = False
        self._led_to: Viewer | None = None
        self._stale: Presence | None = None
        self._people = seat.people
        self._pose, self._posed_s = b"", 0.0
        self._drawn: tuple[object, list[Shape]] = None, []

    def advance(self) -> None:
        self._tell_pose()
        self._greet()
        if self.following and self._seat.presenter != self._seat.me:
            self._follow()
        else:
            self._led_to = None

    def shapes(self) -> list[Shape]:
        """The same objects while nothing has moved, so that a window need not draw again."""
        seat, head = self._seat, self._workspace.presence.head
        people, bounds = seat.people, scene_bounds(self._workspace.scene) or NOWHERE
        poses = {n: pose for n, pose in seat.poses.items() if n != seat.me and n in people}
        inputs = poses, people, head is not None and head.tobytes(), bounds.radius_mm
        if inputs != self._drawn[0]:
            avatars = (
                avatar(people[n].name, color_of(n), _decoded(pose), bounds, head)
                for n, pose in poses.items()
            )
            self._drawn = inputs, [shape for each in avatars for shape in each]
        return self._drawn[1]

    def _tell_pose(self) -> None:
        now_s, here = time.monotonic(), self._workspace.presence
        if int(now_s * POSES_PER_S) == int(self._posed_s * POSES_PER_S):
            return
        orbit = None if here.in_headset else self._workspace.scene.state.viewer.orbit
        pose = encode_pose(Pose(here.head, here.hands, here.pointer, orbit))
        if pose != self._pose or now_s - self._posed_s > _REPEAT_S:
            self._pose, self._posed_s = pose, now_s
            self._seat.set_pose(pose)

    def _greet(self) -> None:
        before, self._people = self._people, self._seat.people
        for these, those, verb in (self._people, before, "joined"), (before, self._people, "left"):
            for person in these.keys() - those.keys():
                self._workspace.notify(f"{these[person].name} has {verb}.")

    def _follow(self) -> None:
        scene, here = self._workspace.scene, self._workspace.presence
        if self._led_to not in (None, scene.state.viewer):
            self.following = False
            self._workspace.notify("You moved the view yourself, and no longer follow.")
            return
        pose, bounds = self._seat.poses.get(self._seat.presenter), scene_bounds(scene)
        if pose is None or bounds is None:
            return
        if here.in_headset and here.head is not None:
            if here is self._stale:  # it is in the world, which has turned since
                return
            edit = follow_in_headset(scene.state.viewer, here.head, _decoded(pose), bounds)
        else:
            edit = follow_at_desk(scene.state.viewer.orbit, _decoded(pose), bounds)
        if edit:
            scene.apply(edit)
            self._stale = here
        self._led_to = scene.state.viewer
