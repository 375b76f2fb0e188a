"""The headset's frame loop: read the hands, edit the scene, draw both eyes."""

import sys
import time
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np
import xr
from OpenGL import GL

from voxglow.app.feed import Feed
from voxglow.app.headset.controllers import Controllers
from voxglow.app.headset.grab import Grab
from voxglow.app.headset.placement import Placement
from voxglow.app.headset.poses import head_matrix, pose_matrix, tangents
from voxglow.app.headset.session import Session
from voxglow.app.headset.swapchain import eye_swapchains
from voxglow.render.pipeline import Pipeline
from voxglow.scene.camera import Eye
from voxglow.scene.fields import IDENTITY
from voxglow.scene.scene import Scene

_IDLE_PAUSE_S = 0.02
_EXIT_PATIENCE_S = 3.0


def run_frames(session: Session, scene: Scene, feed: Feed) -> None:
    with closing(Controllers(session)) as controllers, closing(Pipeline()) as pipeline:
        frames = _Frames(session, controllers, pipeline, scene)
        print(
            f"Showing in {session.headset_name}. Hold either grip to move the brain; "
            "recentre to bring it back. Ctrl+C ends.",
            file=sys.stderr,
        )
        while not session.exiting and feed.advance():
            session.graphics.poll_desktop()
            session.poll()
            if session.running:
                frames.show()
            else:
                frames.rest()
        _leave(session)


class _Frames:
    def __init__(
        self, session: Session, controllers: Controllers, pipeline: Pipeline, scene: Scene
    ) -> None:
        self._session, self._controllers = session, controllers
        self._pipeline, self._scene = pipeline, scene
        self._swapchains = eye_swapchains(session)
        self._grab, self._placement = Grab(), Placement()
        self._worn = False

    def show(self) -> None:
        display_time, visible = self._session.begin_frame()
        views = self._session.locate_eyes(display_time) if visible else []
        self._follow_user(display_time, views)
        self._pipeline.update(self._scene)
        self._session.end_frame(display_time, self._draw(views) if views else [])

    def rest(self) -> None:
        """Nobody wears the headset. Keep the lighting current for when somebody does."""
        self._grab, self._worn = Grab(), False
        self._session.graphics.reclaim()
        self._pipeline.update(self._scene)
        GL.glFlush()
        time.sleep(_IDLE_PAUSE_S)

    def _follow_user(self, display_time: int, views: Sequence[Any]) -> None:
        if self._session.take_recentring(display_time):
            self._grab = Grab()  # the hands' last poses are in a room that is gone
            self._placement.recentre()
        if self._session.focused and not self._worn:
            self._worn = True
            self._placement.review()  # until now, the headset may have been lying on a desk
        if views:
            self._placement.update(self._scene, head_matrix(views), display_time * 1e-9)
        self._grab.update(self._scene, self._controllers.read(display_time))

    def _draw(self, views: Sequence[Any]) -> list[Any]:
        # A scene with no pose has no layers yet, and is black from anywhere.
        room_from_world = self._scene.state.viewer.room_from_world or IDENTITY
        world_from_room = np.linalg.inv(np.array(room_from_world, dtype=float))
        world_from_head = world_from_room @ head_matrix(views)
        drawn = []
        for view, swapchain in zip(views, self._swapchains, strict=True):
            eye = Eye(world_from_room @ pose_matrix(view.pose), tangents(view.fov))
            with swapchain.next_image() as target:
                self._pipeline.draw(eye, world_from_head, target)
            drawn.append(
                xr.CompositionLayerProjectionView(view.pose, view.fov, swapchain.sub_image)
            )
        return drawn


def _leave(session: Session) -> None:
    """Let the runtime wind the session down, so that it fades out and reports no crash."""
    if not session.running:
        return
    xr.request_exit_session(session.handle)
    deadline = time.monotonic() + _EXIT_PATIENCE_S
    while session.running and time.monotonic() < deadline:
        display_time, _ = session.begin_frame()
        session.end_frame(display_time)
        session.poll()
