"""The tools of one display, and the course of a drag."""

import numpy as np

from voxglow.app.tools.adjust import ThresholdTool, TimeTool, WindowTool
from voxglow.app.tools.align import AlignTool
from voxglow.app.tools.annotate import MarkerTool, ProbeTool, RulerTool, probe_lines
from voxglow.app.tools.clip import ClipTool
from voxglow.app.tools.pointer import Drag, Pointer
from voxglow.app.tools.region import RegionTool
from voxglow.app.tools.tool import Follow, Tool
from voxglow.app.workspace import Workspace
from voxglow.data.volume import FloatArray
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.edits import Set
from voxglow.scene.picking import Hit, first_tissue, on_slice
from voxglow.scene.shapes import Shape
from voxglow.scene.time import current_frame, frame_count, frame_edits


class MoveTool(Tool):
    """No tool: the display turns or carries the whole scene."""

    name, label, hint = "move", "Move", "Drag to turn the whole scene."


class Toolbox:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.probe, self.clip = ProbeTool(workspace), ClipTool(workspace)
        self.align, self.region = AlignTool(workspace), RegionTool(workspace)
        adjusting = (kind(workspace) for kind in (WindowTool, ThresholdTool, TimeTool))
        marking = RulerTool(workspace), MarkerTool(workspace), self.region
        every = MoveTool(workspace), self.probe, self.clip, *adjusting, *marking, self.align
        self.tools: dict[str, Tool] = {tool.name: tool for tool in every}
        self.tool = self.tools["move"]
        self.pointer: Pointer | None = None
        self._held: tuple[Follow, Pointer, FloatArray] | None = None
        self._was_pressed = False
        self._picked: tuple[Pointer, Hit | None] | None = None
        self._frames_owed = 0.0
        self._tick = False

    def choose(self, name: str) -> None:
        self._release()
        self.tool = self.tools[name]

    def update(self, pointer: Pointer | None) -> None:
        """Call with each new place or press. None is a pointer that is elsewhere or lost."""
        last, self.pointer = self.pointer, pointer
        if pointer is None:
            return self._release()
        if pointer.pressed and not self._was_pressed:
            self._press(pointer)
        elif self._held and not (last and pointer.same_place(last)):
            follow, start, pivot_mm = self._held
            follow(Drag(start, pointer, pivot_mm), self.hit if self.tool.picks else None)
        self._was_pressed = pointer.pressed
        return None if pointer.pressed else self._release()

    def cancel(self, revert: bool = False) -> None:
        """End a drag where it is, or take it back. A button that is still down does nothing."""
        if revert and self._held:
            self._held = None
            self.tool.take_back()
        self._release()

    @property
    def dragging(self) -> bool:
        return self._held is not None

    @property
    def hit(self) -> Hit | None:
        """What is pointed at. It is found only when asked for."""
        pointer, scene = self.pointer, self.workspace.scene
        if pointer is None:
            return None
        if self._picked is None or self._picked[0] is not pointer:
            if pointer.flat:
                self._picked = pointer, on_slice(scene, pointer.origin_mm)
            else:
                self._picked = pointer, first_tissue(scene, pointer.origin_mm, pointer.direction)
        return self._picked[1]

    @property
    def hint(self) -> str:
        return self.tool.hint

    @property
    def readout(self) -> str:
        """A few lines to show beside the pointer: what it reads, or what a drag changes."""
        if self.tool is self.probe and (hit := self.hit):
            return "\n".join(probe_lines(self.workspace.scene, hit.within_mm))
        return self.tool.readout

    def shapes(self) -> list[Shape]:
        return self.tool.shapes(self.pointer)

    def take_tick(self) -> bool:
        """Whether something has happened, since the last call, that a hand should feel."""
        tick, self._tick = self._tick, False
        return tick

    def remove(self) -> None:
        """Take away the chosen tool's plane, ruler, marker or region."""
        self._release()
        self.tool.remove(self.pointer)

    def scrub(self, frames: float) -> None:
        """Move through time, to its ends. Parts of a frame add up from call to call."""
        scene = self.workspace.scene
        self._frames_owed += frames
        steps = int(self._frames_owed)
        self._frames_owed -= steps
        frame = min(max(current_frame(scene) + steps, 0), frame_count(scene) - 1)
        if frame != current_frame(scene):
            edits = *frame_edits(scene, frame), Set("playback.playing", False)
            self._tick |= self.workspace.edit(*edits, undoable=False)

    def undo(self) -> None:
        self._release()
        self._tick |= self.workspace.undo()

    def redo(self) -> None:
        self._release()
        self._tick |= self.workspace.redo()

    def recentre(self) -> None:
        """Bring all of the scene back in front of the viewer."""
        self._release()
        self._tick |= self.workspace.edit(
            Set("viewer.room_from_world", None),
            Set("viewer.orbit.zoom", 1.0),
            Set("viewer.orbit.pan_mm", np.zeros(3)),
            undoable=False,
        )

    def _press(self, pointer: Pointer) -> None:
        scene, hit = self.workspace.scene, self.hit
        before = scene.state
        self.workspace.end_gesture()
        if follow := self.tool.press(pointer, hit):
            centre_mm = (scene_bounds(scene) or NOWHERE).centre_mm
            self._held = follow, pointer, hit.point_mm if hit else pointer.nearest_to(centre_mm)
        self._tick |= self.dragging or scene.state is not before

    def _release(self) -> None:
        if self._held:
            self._held, self._tick = None, True
            self.tool.release()
            self.workspace.end_gesture()
