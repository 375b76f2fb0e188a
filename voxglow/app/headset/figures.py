"""The controllers as they are seen: their bodies, their rays and the words beside them."""

import textwrap
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from voxglow.app.headset import ink
from voxglow.app.headset.controls import Controls
from voxglow.app.headset.hands import TIP_M, Hand
from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.shapes import Ball, Color, Label, Rod, Shape
from voxglow.scene.time import frame_count

_OPEN_RAY_M = 1.0
_LINE = 0.028  # of its distance from the head: letters are a little over one degree high
_COLUMNS, _LETTER = 28, 0.36  # a letter is about that much of a line wide


class Figures:
    """The shapes of one frame. Places and sizes go in as metres of the room."""

    def __init__(
        self, controls: Controls, world_from_room: FloatArray, room_from_head: FloatArray
    ) -> None:
        self._controls, self._world_from_room = controls, world_from_room
        self._room_from_head = room_from_head
        self._mm_per_m = float(np.linalg.norm(world_from_room[:3, 0]))
        self.shapes: list[Shape] = []
        self.pointer: tuple[FloatArray, FloatArray] | None = None  # the tool's ray, in the world
        for side, hand in controls.hands.items():
            self._add_body(side, hand)
            on_target = self._add_ray(side, hand)
            self._add_words(side, hand, idle=not on_target and side not in controls.holds)

    def _add_body(self, side: str, hand: Hand) -> None:
        def on_grip(*place_m: float) -> FloatArray:
            return transform_points(hand.room_from_grip, np.array(place_m))

        butt_m, top_m = on_grip(0, 0, 0.05), on_grip(0, 0, -0.025)
        self._rod(butt_m, top_m, 0.013, ink.BODY)
        self._ball(butt_m, 0.013, ink.BODY)
        self._ball(top_m, 0.018, ink.BODY)
        inwards = -1 if side == "right" else 1
        for buttons, place_m in (
            ({"use"}, on_grip(0, -0.015, -0.034)),
            ({"grab"}, on_grip(0.011 * inwards, 0, 0.01)),
            ({"menu", "panel", "click"}, on_grip(0, 0.015, -0.027)),
        ):
            if buttons & hand.names.keys():
                self._ball(place_m, 0.006, ink.ACCENT if buttons & hand.held else ink.FAINT)
        tip_m, back = hand.room_from_tip[:3, 3], hand.room_from_tip[:3, 2]
        self._rod(tip_m + TIP_M * back, tip_m, 0.002, ink.FAINT)
        main = side == self._controls.menus.tool_side
        self._ball(tip_m, 0.004, ink.ACCENT if main else ink.TEXT)

    def _add_ray(self, side: str, hand: Hand) -> bool:
        """True if it ends on a panel or on tissue."""
        controls, tip_m = self._controls, hand.room_from_tip[:3, 3]
        touch = controls.touches.get(side)
        if not touch and not (controls.has_tool(side) and controls.toolbox.pointer):
            if controls.menus.menu.open or controls.menus.panel.open:  # to find them by
                self._rod(tip_m, tip_m - 0.25 * hand.room_from_tip[:3, 2], 0.0006, ink.FAINT)
            return False
        hit = None if touch else controls.toolbox.hit
        length_m = touch.distance_m if touch else _OPEN_RAY_M
        if hit:
            length_m = float(np.linalg.norm(hit.point_mm - self._mm(tip_m))) / self._mm_per_m
        end_m = tip_m - length_m * hand.room_from_tip[:3, 2]
        color = ink.ACCENT if side in controls.holds else ink.TEXT
        self._rod(tip_m, end_m, 0.0008, color, on_top=bool(touch))  # as the panel is
        if touch or hit:
            self._ball(end_m, 0.005 * self._distance_m(end_m), ink.ACCENT, on_top=bool(touch))
        if not touch:
            self.pointer = self._mm(tip_m), self._mm(end_m)
        return bool(touch or hit)

    def _add_words(self, side: str, hand: Hand, idle: bool) -> None:
        """A reading stands clear of the ray. Hints hang between the hands, where they are seen."""
        controls, toolbox = self._controls, self._controls.toolbox
        right, up = self._room_from_head[:3, :2].T
        hand_m = hand.room_from_grip[:3, 3]
        line_m = _LINE * self._distance_m(hand_m)
        if side in controls.touches:
            return

        def beside_m(lines: list[str]) -> FloatArray:
            """Outwards, far enough for the words to clear the controller."""
            offset_m = 0.028 + _LETTER * line_m * max(map(len, lines), default=0) / 2
            return offset_m * (right if side == "right" else -right)

        if side != controls.menus.tool_side:
            reading = textwrap.fill(toolbox.workspace.status, _COLUMNS)
        elif controls.scrubber.active:
            reading = toolbox.tools["time"].readout
        else:
            reading = "\n".join(filter(None, [toolbox.tool.label, toolbox.readout]))
        if reading and (idle or controls.has_tool(side) or controls.scrubber.active):
            at_mm = self._mm(hand_m + 0.03 * up + beside_m(reading.splitlines()))
            height_mm = line_m * self._mm_per_m
            self.shapes.append(Label(reading, at_mm, height_mm, ink.ACCENT, on_top=True))
        if idle and controls.menus.hints and not controls.menus.menu.open:
            lines = hint_lines(controls, side)
            at_m = hand_m + (0.01 - len(lines) * line_m) * up - beside_m(lines)
            self.shapes.append(Label("\n".join(lines), self._mm(at_m), line_m * self._mm_per_m))

    def _mm(self, place_m: ArrayLike) -> FloatArray:
        return transform_points(self._world_from_room, np.asarray(place_m))

    def _distance_m(self, place_m: FloatArray) -> float:
        return max(float(np.linalg.norm(place_m - self._room_from_head[:3, 3])), 0.3)

    def _ball(self, at_m: FloatArray, radius_m: float, color: Color, on_top: bool = False) -> None:
        self.shapes.append(Ball(self._mm(at_m), radius_m * self._mm_per_m, color, on_top=on_top))

    def _rod(
        self,
        start_m: FloatArray,
        end_m: FloatArray,
        radius_m: float,
        color: Color,
        on_top: bool = False,
    ) -> None:
        start_mm, end_mm = self._mm([start_m, end_m])
        self.shapes.append(Rod(start_mm, end_mm, radius_m * self._mm_per_m, color, on_top=on_top))


def hint_lines(controls: Controls, side: str) -> list[str]:
    """What each input that this controller has does now."""
    names, toolbox = dict(controls.hands[side].names), controls.toolbox
    names |= {"click": f"{names['stick']} click"} if "stick" in names else {}
    meanings = {"use": toolbox.hint} if controls.has_tool(side) else {}
    meanings.setdefault("grab" if "grab" in names else "use", "move; both scale")
    if side != controls.menus.tool_side:
        meanings |= {"stick": "undo, redo", "click": "recentre"}
    elif frame_count(toolbox.workspace.scene) > 1:
        meanings |= {"stick": "time", "click": "play"}
    meanings |= {"menu": "tools", "panel": "panel"}
    hints = (f"{names[key]}: {words}" for key, words in meanings.items() if key in names)
    return [line for hint in hints for line in _wrapped(hint)]


@cache
def _wrapped(hint: str) -> list[str]:
    return textwrap.wrap(hint, _COLUMNS, subsequent_indent="    ")
