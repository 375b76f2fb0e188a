"""The person in the headset: all that they do and see besides the volumes. It knows no OpenXR."""

from collections.abc import Mapping

import numpy as np

from voxglow.app.headset.banner import Banner
from voxglow.app.headset.controls import Controls
from voxglow.app.headset.figures import Figures
from voxglow.app.headset.hands import Reading
from voxglow.app.headset.placement import Placement, in_view, world_from_room
from voxglow.app.workspace import Presence, Workspace
from voxglow.data.volume import FloatArray
from voxglow.scene.shapes import Shape


class Wearer:
    """It outlives sessions, so the tool and its hand are as they were after a reconnection."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.controls = Controls(workspace)
        self._placement, self.banner = Placement(), Banner(workspace)
        self._room_from_head: FloatArray = np.eye(4)
        self._time_s = 0.0
        self._room_is_new = False
        self._opened = workspace.file, workspace.scene.state.viewer

    def arrive(self) -> None:
        """The headset has been put on, in a room whose origin may not be the last one's."""
        self._placement.review()
        self._room_is_new = True

    def recentre(self) -> None:
        self.let_go()  # the hands' last poses are in a room that is gone
        self._placement.recentre()
        self._room_is_new = True

    def let_go(self) -> None:
        """End every drag where it is."""
        if self.controls.hands:
            self.controls.update({}, self._room_from_head, self._time_s)
        if self._workspace.presence.in_headset:
            self._workspace.presence = Presence()

    def update(
        self, readings: Mapping[str, Reading], room_from_head: FloatArray, time_s: float
    ) -> list[Shape]:
        """One frame. Returns what to draw among the volumes."""
        workspace, controls = self._workspace, self.controls
        self._room_from_head, self._time_s = room_from_head, time_s
        controls.update(readings, room_from_head, time_s)
        if self._room_is_new:
            self._room_is_new = False
            controls.menus.gather()
        self._place_scene()
        to_world = world_from_room(workspace.scene)
        figures = Figures(controls, to_world, room_from_head)
        hands = [to_world @ hand.room_from_tip for hand in controls.hands.values()]
        workspace.presence = Presence(to_world @ room_from_head, hands, figures.pointer, True)
        shapes = [*figures.shapes, *controls.toolbox.shapes(), *workspace.shapes()]
        lit = [touch.panel for touch in controls.touches.values() if touch.on_bar]
        for panel in controls.menus.menu, controls.menus.panel:
            shapes += panel.shapes(to_world, panel in lit)
        banner = self.banner.shapes(to_world, room_from_head, time_s)
        pose = controls.menus.panel.room_from_panel
        if pose is not None and in_view(room_from_head, pose[:3, 3]):
            return shapes  # the panel says the same, and the banner would cover it
        return shapes + banner

    def close(self) -> None:
        self.controls.menus.close()

    def _place_scene(self) -> None:
        scene, (file, viewer) = self._workspace.scene, self._opened
        if self._workspace.file != file and scene.state.viewer != viewer:
            self._placement.review()  # a scene file has brought a pose from another room
        if scene.state.layers and any(h.kind == "tool" for h in self.controls.holds.values()):
            self._placement.keep()
        self._placement.update(scene, self._room_from_head, self._time_s)
        self._opened = self._workspace.file, scene.state.viewer
