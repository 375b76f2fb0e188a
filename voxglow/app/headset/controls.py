"""What two hands do: to the scene, with a tool, and on the menu and the panel."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from voxglow.app.headset.floating import Floating, Touch
from voxglow.app.headset.grab import Grab
from voxglow.app.headset.hands import Buttons, Hand, Reading
from voxglow.app.headset.menu import Menus
from voxglow.app.headset.placement import world_from_room
from voxglow.app.headset.stick import Scrubber
from voxglow.app.panels.surface import SurfacePointer
from voxglow.app.tools.pointer import Pointer
from voxglow.app.tools.toolbox import Toolbox
from voxglow.app.workspace import Workspace
from voxglow.data.geometry import scale_of
from voxglow.data.volume import FloatArray
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.edits import Set
from voxglow.scene.time import frame_count

_SPAN_M = 0.4  # a long drag
_SCENE_RADII_M = 0.02, 200.0
_NOTCHES_PER_S = 8.0
_LONGEST_STEP_S = 0.1  # a frame that stalls must not fling a page or the time
_FAINT, _FIRM = 0.2, 0.6  # ticks


@dataclass(frozen=True)
class Hold:
    """What a hand does from the press of one button to its release."""

    button: str
    kind: Literal["scene", "tool", "press", "carry"]
    panel: Floating | None = None


class Controls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.toolbox = Toolbox(workspace)
        self.menus, self.scrubber = Menus(self.toolbox), Scrubber()
        self.hands: dict[str, Hand] = {}
        self.holds: dict[str, Hold] = {}
        self.touches: dict[str, Touch] = {}
        self.ticks: dict[str, float] = {}  # the strength that each hand should feel in this frame
        self._buttons, self._grab = Buttons(), Grab()
        self._time_s = 0.0

    def update(
        self, readings: Mapping[str, Reading], room_from_head: FloatArray, time_s: float
    ) -> None:
        """`readings` are of the tracked hands. What any other hand held stays where it is."""
        elapsed_s = min(max(time_s - self._time_s, 0), _LONGEST_STEP_S)
        self._time_s, self.ticks = time_s, {}
        self.hands, before = self._buttons.update(readings), self.holds
        self.menus.follow(room_from_head)
        self.holds = {
            side: hold
            for side, hold in before.items()
            if side in self.hands and hold.button in self.hands[side].held
        }
        self._aim(before)
        for side, hand in self.hands.items():
            self._press(side, hand)
        self._move_scene()
        outlook = self.menus.outlook()
        for panel in self.menus.menu, self.menus.panel:
            panel.carry(self._holding("carry", panel))
            panel.update(self._surface_pointer(panel, before, elapsed_s), time_s, outlook)
        self._use_tool(room_from_head, elapsed_s)

    def _aim(self, holds: Mapping[str, Hold]) -> None:
        """A hand that holds something points at nothing else."""
        before, self.touches = self.touches, {}
        for side, hand in self.hands.items():
            hold = holds.get(side)
            panels = [hold.panel] if hold else [self.menus.menu, self.menus.panel]
            touches = (panel.touch(hand.room_from_tip) for panel in panels if panel)
            if met := [touch for touch in touches if touch and (hold or touch.within)]:
                self.touches[side] = min(met, key=lambda touch: touch.distance_m)
                if side not in before:
                    self.ticks[side] = _FAINT

    def _press(self, side: str, hand: Hand) -> None:
        menus, toolbox = self.menus, self.toolbox
        for button in sorted(hand.pressed & {"use", "grab"}):
            if side not in self.holds:
                self.holds[side], self.ticks[side] = self._take_hold(side, button), _FIRM
        commands: dict[str, Callable[[], None]] = {
            "menu": lambda: menus.toggle_menu(hand.room_from_tip),
            "panel": menus.toggle_panel,
        }
        if side == menus.tool_side:
            commands |= {"click": self._workspace.play_or_pause}
        else:
            commands |= {"click": menus.recentre, "left": toolbox.undo, "right": toolbox.redo}
        for button in sorted(hand.pressed & commands.keys()):
            commands[button]()
            toolbox.take_tick()  # this hand feels it, whichever has the tool
            self.ticks[side] = _FIRM

    def _take_hold(self, side: str, button: str) -> Hold:
        if touch := self.touches.get(side):
            if button == "grab" or touch.on_bar:
                return Hold(button, "carry", touch.panel)
            if not self._holding("press", touch.panel):
                self.menus.pressing_side = side
            return Hold(button, "press", touch.panel)
        # A trigger with no tool grips, which is how a controller with no grip moves the scene.
        return Hold(button, "tool" if button == "use" and self.has_tool(side) else "scene")

    def has_tool(self, side: str) -> bool:
        return side == self.menus.tool_side and self.toolbox.tool.name != "move"

    def _holding(self, kind: str, panel: Floating | None = None) -> dict[str, FloatArray]:
        return {
            side: self.hands[side].room_from_grip
            for side, hold in self.holds.items()
            if hold.kind == kind and hold.panel is panel
        }

    def _move_scene(self) -> None:
        scene = self._workspace.scene
        pose, holding = scene.state.viewer.room_from_world, self._holding("scene")
        if not holding or pose is None or (bounds := scene_bounds(scene)) is None:
            self._grab = Grab()
            return
        radius_m = bounds.radius_mm * scale_of(pose)
        least, most = (limit_m / radius_m for limit_m in _SCENE_RADII_M)
        if (motion := self._grab.motion(holding, (least, most))) is not None:
            self._workspace.edit(Set("viewer.room_from_world", motion @ pose), undoable=False)

    def _surface_pointer(
        self, panel: Floating, before: Mapping[str, Hold], elapsed_s: float
    ) -> SurfacePointer | None:
        """One hand at a time, and a press is followed to the frame of its release."""
        first = self.menus.pressing_side
        sides = [first]
        if before.get(first) != Hold("use", "press", panel):
            sides += self.hands.keys() - sides
        for side in sides:
            touch, hold = self.touches.get(side), self.holds.get(side)
            if touch and touch.panel is panel and (hold is None or hold.kind == "press"):
                notches = _NOTCHES_PER_S * elapsed_s * self.hands[side].stick[1]
                return SurfacePointer(touch.u, touch.v, hold is not None and side == first, notches)
        return None

    def _use_tool(self, room_from_head: FloatArray, elapsed_s: float) -> None:
        side, scene = self.menus.tool_side, self._workspace.scene
        hand, hold = self.hands.get(side), self.holds.get(side)
        otherwise_busy = side in self.touches or (hold and hold.kind != "tool")
        if hand is None or otherwise_busy or not self.has_tool(side):
            self.toolbox.update(None)
        else:
            to_world = world_from_room(scene)
            mm_per_m = scale_of(to_world)
            tip = to_world @ hand.room_from_tip
            ray = tip[:3, 3], -tip[:3, 2] / mm_per_m
            head = to_world @ room_from_head
            self.toolbox.update(Pointer(*ray, head, _SPAN_M * mm_per_m, hold is not None, tip))
        push = hand.stick[0] if hand and side not in self.touches else 0.0
        if frames := self.scrubber.frames(push, elapsed_s, frame_count(scene)):
            self.toolbox.scrub(frames)
        if self.toolbox.take_tick() and hand:
            self.ticks.setdefault(side, _FAINT if frames else _FIRM)
