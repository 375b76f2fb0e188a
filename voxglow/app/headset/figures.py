"""The controllers as they are seen: their bodies, their rays and the words beside them."""

import math
import textwrap
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from voxglow.app.headset import ink
from voxglow.app.headset.controls import Controls
from voxglow.app.headset.hands import TIP_M, Hand
from voxglow.data.geometry import scale_of
from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.shapes import Ball, Color, Label, Rod, Shape
from voxglow.scene.time import frame_count

_OPEN_RAY_M = 1.0
_LINE = 0.028  # of its distance from the head: letters are a little over one degree high
_COLUMNS, _LETTER = 28, 0.36  # a letter is about that much of a line wide
_BUTTONS = {"use"}, {"grab"}, {"menu", "panel", "click"}
# From the grip: the butt, the top, and then each of those buttons.
_BODY_M = {
    side: np.array([(0, 0, 50), (0, 0, -25), (0, -15, -34), (inwards, 0, 10), (0, 15, -27)]) / 1000
    for side, inwards in (("left", 11), ("right", -11))
}


class Figures:
    """The shapes of one frame. Places and sizes go in as metres of the room."""

    def __init__(
        self, controls: Controls, world_from_room: FloatArray, room_from_head: FloatArray
    ) -> None:
        self._controls, self._world_from_room = controls, world_from_room
        self._room_from_head = room_from_head
        self._mm_per_m = scale_of(world_from_room)
        self.shapes: list[Shape] = []
        self.pointer: tuple[FloatArray, FloatArray] | None = None  # the tool's ray, in the world
        for side, hand in controls.hands.items():
            self._add_body(side, hand)
            on_target = self._add_ray(side, hand)
            self._add_words(side, hand, idle=not on_target and side not in controls.holds)

    def _add_body(self, side: str, hand: Hand) -> None:
        """All of a hand's points are moved at once, since this is done in every frame."""
        mm, add = self._mm_per_m, self.shapes.append
        world_from_grip = self._world_from_room @ hand.room_from_grip
        butt_mm, top_mm, *buttons_mm = transform_points(world_from_grip, _BODY_M[side])
        add(Rod(butt_mm, top_mm, 0.013 * mm, ink.BODY))
        add(Ball(butt_mm, 0.013 * mm, ink.BODY))
        add(Ball(top_mm, 0.018 * mm, ink.BODY))
        for buttons, at_mm in zip(_BUTTONS, buttons_mm, strict=True):
            if not buttons.isdisjoint(hand.names):
                add(Ball(at_mm, 0.006 * mm, ink.ACCENT if buttons & hand.held else ink.FAINT))
        back_mm, tip_mm = (self._world_from_room @ hand.room_from_tip)[:3, 2:].T
        add(Rod(tip_mm + TIP_M * back_mm, tip_mm, 0.002 * mm, ink.FAINT))
        main = side == self._controls.menus.tool_side
        add(Ball(tip_mm, 0.004 * mm, ink.ACCENT if main else ink.TEXT))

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
            length_m = math.dist(hit.point_mm, self._mm(tip_m)) / self._mm_per_m
        end_m = tip_m - length_m * hand.room_from_tip[:3, 2]
        color = ink.ACCENT if side in controls.holds else ink.TEXT
        self._rod(tip_m, end_m, 0.0008, color, on_top=bool(touch))  # as the panel is
        if touch or hit:
            radius_mm = 0.005 * self._distance_m(end_m) * self._mm_per_m
            self.shapes.append(Ball(self._mm(end_m), radius_mm, ink.ACCENT, on_top=bool(touch)))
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
            reading = "\n".join(_wrapped(toolbox.workspace.status, ""))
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
        return max(math.dist(place_m, self._room_from_head[:3, 3]), 0.3)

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
    return [line for hint in hints for line in _wrapped(hint, "    ")]


@lru_cache(maxsize=64)
def _wrapped(words: str, indent: str) -> list[str]:
    return textwrap.wrap(words, _COLUMNS, subsequent_indent=indent)
