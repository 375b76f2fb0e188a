"""One session's frames: read the hands, edit the scene, draw both eyes."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from voxglow.app.headset.controllers import Controllers
from voxglow.app.headset.lenses import hidden_triangles
from voxglow.app.headset.pace import Pace
from voxglow.app.headset.placement import world_from_room
from voxglow.app.headset.poses import head_matrix, pose_matrix, tangents
from voxglow.app.headset.session import Session
from voxglow.app.headset.station import Station
from voxglow.app.headset.swapchain import eye_swapchains
from voxglow.app.headset.wearer import Wearer
from voxglow.data.volume import FloatArray
from voxglow.scene.camera import Eye
from voxglow.scene.shapes import Shape


def run_frames(session: Session, station: Station, wearer: Wearer) -> None:
    """Until the station closes, or the runtime ends the session."""
    with ExitStack() as stack:
        stack.callback(station.drop_mirror)
        stack.callback(wearer.let_go)
        frames = _Frames(session, station, wearer, stack)
        while not session.exiting and station.advance():
            session.poll()
            if session.running:
                frames.show()
            else:
                wearer.let_go()
                station.finish_unworn()
        session.leave()


class _Frames:
    def __init__(
        self, session: Session, station: Station, wearer: Wearer, stack: ExitStack
    ) -> None:
        self._session, self._station, self._wearer = session, station, wearer
        self._controllers = stack.enter_context(closing(Controllers(session)))
        chains = eye_swapchains(session, depth=True)
        self._swapchains = [stack.enter_context(closing(chain)) for chain in chains]
        self._arrived = False
        self._hidden: list[FloatArray] = []
        self._pace = stack.enter_context(closing(Pace(station.pipeline.device.software)))
        stack.callback(station.graphics.reclaim)
        station.workspace.panels.append(self._pace)
        stack.callback(station.workspace.panels.remove, self._pace)

    def show(self) -> None:
        session, station = self._session, self._station
        display_time, visible = session.begin_frame()
        if views := session.locate_eyes(display_time) if visible else []:
            shapes = self._follow_user(display_time, views)
            station.update()
            session.end_frame(display_time, self._draw(views, shapes))
            station.finish_worn()
        else:
            session.end_frame(display_time)
            self._wearer.let_go()
            self._pace.rest()
            station.finish_unworn(pause=False)  # the runtime sets the pace

    def _follow_user(self, display_time: int, views: Sequence[Any]) -> list[Shape]:
        wearer, controllers = self._wearer, self._controllers
        if self._session.take_recentring(display_time):
            wearer.recentre()
        if self._session.focused and not self._arrived:
            self._arrived = True
            wearer.arrive()  # until now, the headset may have been lying on a desk
        wearer.banner.preparing = self._station.preparing
        readings = controllers.read(display_time)
        shapes = wearer.update(readings, head_matrix(views), display_time * 1e-9)
        for side, strength in wearer.controls.ticks.items():
            controllers.tick(side, strength)
        return shapes

    def _draw(self, views: Sequence[Any], shapes: Sequence[Shape]) -> list[Any]:
        to_world = world_from_room(self._station.workspace.scene)
        world_from_head = to_world @ head_matrix(views)
        drawn: list[Any] = []
        if self._session.masks_changed:
            self._session.masks_changed = False
            self._hidden = [hidden_triangles(self._session, eye) for eye in range(len(views))]
        level = self._pace.begin_frame(self._session.period_s)
        eyes = [Eye(to_world @ pose_matrix(view.pose), tangents(view.fov)) for view in views]
        each = zip(views, eyes, self._swapchains, self._hidden, strict=True)
        for view, eye, swapchain, hidden in each:
            with swapchain.next_image(level.scale) as image:
                target = level.for_eye(replace(image, hidden=hidden), eyes[0], self._pace.fovea_deg)
                with self._pace.timer.timing():
                    self._station.pipeline.draw(eye, world_from_head, target, shapes=shapes)
                if not drawn:
                    self._station.offer(target)
            drawn.append(swapchain.as_seen_from(view))
        return drawn
