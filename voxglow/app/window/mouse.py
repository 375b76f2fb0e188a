"""What the mouse does in the views."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from voxglow.app.panels.screen import Rect
from voxglow.app.window.cameras import Tile
from voxglow.app.window.desk import Desk
from voxglow.app.window.events import Button, Wheel
from voxglow.data.geometry import unit
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.edits import Set

CONTROLS = {
    "Drag": "Use the tool. With Move: turn the 3-D view, or move the cursor on a slice",
    "Click": "With Move: put the cursor on that tissue",
    "Shift + drag": "With Move: pan. With Clip or Align: turn what is held",
    "Right drag": "Turn the 3-D view, or pan the slices, with any tool",
    "Middle drag": "Pan",
    "Wheel": "Zoom the 3-D view, or step through a slice",
    "Ctrl + wheel": "Zoom the slices",
    "Shift + wheel": "Slide the newest clip plane",
    "Double click": "With Move: that view alone, and back",
    "Drop files": "Add volumes, or open a scene",
}

_CLICK_PX = 3
_DOUBLE_CLICK_S = 0.35
_RADII_A_NOTCH = 0.02


@dataclass
class _Grip:
    tile: Tile  # as it was at the press, so that a drag is measured in one frame of reference
    press: Button
    start_px: tuple[float, float]
    does: Literal["turn", "pan", "cursor", "tool"]
    moved: bool = False


class Mouse:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._toolbox = desk, desk.toolbox
        self.covered: list[Rect] = []  # by dialogs
        self._at_px: tuple[float, float] | None = None
        self._grip: _Grip | None = None
        self._last_click: _Grip | None = None

    @property
    def dragging(self) -> bool:
        return self._grip is not None

    def move(self, at_px: tuple[float, float] | None) -> None:
        before, self._at_px, grip = self._at_px, at_px, self._grip
        if grip is None or at_px is None or before is None:
            return self.hover()
        grip.moved |= math.dist(at_px, grip.start_px) > _CLICK_PX
        match grip.does:
            case "turn":
                self._desk.cameras.turn(grip.tile, np.subtract(at_px, before))
            case "pan":
                self._desk.cameras.pan(grip.tile, np.subtract(at_px, before))
            case "cursor":
                self._toolbox.update(grip.tile.pointer(at_px))
                self._put_cursor()
            case "tool":
                self._toolbox.update(grip.tile.pointer(at_px, True, grip.press.shift))
        return None

    def hover(self) -> None:
        """Also when the views have changed under a pointer that is still."""
        if self._grip is None:
            at_px, desk = self._at_px, self._desk
            tiles = (tile for tile in desk.tiles if tile.flat or not desk.mirroring)
            if at_px and any(rect.holds(at_px) for rect in self.covered):
                at_px = None
            desk.pointed = next((each for each in tiles if at_px and each.rect.holds(at_px)), None)
            self._toolbox.update(desk.pointed.pointer(at_px) if desk.pointed and at_px else None)

    def button(self, event: Button) -> None:
        if event.down and self._grip is None:
            self.hover()
            if self._desk.pointed and self._at_px:
                self._press(self._desk.pointed, self._at_px, event)
        elif not event.down and self._grip and self._grip.press.index == event.index:
            grip, self._grip = self._grip, None
            if grip.does == "tool" and self._at_px:
                self._toolbox.update(grip.tile.pointer(self._at_px, False, grip.press.shift))
            self.hover()
            if event.index == 0 and not grip.moved and self._toolbox.tool.name == "move":
                self._click(grip)

    def wheel(self, event: Wheel) -> None:
        self.hover()
        tile, cameras = self._desk.pointed, self._desk.cameras
        if tile is None or self._at_px is None or self._grip:
            return
        if event.shift:
            self._slide_clip_plane(event.notches)
        elif event.control or not tile.flat:
            cameras.zoom(tile, self._at_px, event.notches)
        else:
            cameras.step_slice(tile, event.notches)

    def cancel(self, revert: bool = False) -> None:
        self._toolbox.cancel(revert)
        self._grip = None
        self.hover()

    def _press(self, tile: Tile, at_px: tuple[float, float], event: Button) -> None:
        self._grip = grip = _Grip(tile, event, at_px, "pan" if tile.flat else "turn")
        if event.index == 0 and self._toolbox.tool.name != "move":
            self._toolbox.update(tile.pointer(at_px, True, event.shift))
            # A press that takes hold of nothing still moves the view.
            grip.does = "tool" if self._toolbox.dragging else grip.does
        elif event.index == 2 or event.shift:
            grip.does = "pan"
        elif event.index == 0 and tile.flat:
            grip.does = "cursor"
            self._put_cursor()

    def _click(self, grip: _Grip) -> None:
        last, self._last_click, layout = self._last_click, grip, self._desk.layout
        soon = last and grip.press.time_s - last.press.time_s < _DOUBLE_CLICK_S
        if last and soon and math.dist(last.start_px, grip.start_px) <= _CLICK_PX:
            layout.alone, self._last_click = None if layout.alone else grip.tile.view, None
        elif not grip.tile.flat:
            self._put_cursor()

    def _put_cursor(self) -> None:
        if hit := self._toolbox.hit:
            self._toolbox.probe.put(hit.within_mm)

    def _slide_clip_plane(self, notches: float) -> None:
        """Forwards cuts deeper. The plane stops where the scene ends."""
        planes, bounds = self._desk.scene.state.clip_planes, scene_bounds(self._desk.scene)
        if planes and bounds:
            key, plane = next(reversed(planes.items()))
            normal = unit(plane.normal)
            radii = (plane.point_mm - bounds.centre_mm) @ normal / bounds.radius_mm
            offset_mm = np.clip(radii - _RADII_A_NOTCH * notches, -1, 1) * bounds.radius_mm
            edit = Set(f"clip_planes.{key}.point_mm", bounds.centre_mm + offset_mm * normal)
            self._desk.workspace.edit(edit, gesture=("slide", key))
