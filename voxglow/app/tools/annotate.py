"""Tools that read and mark places: the probe, rulers and markers."""

import numpy as np
from numpy.typing import ArrayLike

from voxglow.app.tools.pointer import Drag, Pointer
from voxglow.app.tools.tool import Follow, Tool
from voxglow.data.volume import FloatArray
from voxglow.scene.annotations import length_text
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.edits import Remove, Set
from voxglow.scene.keys import new_key, new_name
from voxglow.scene.model import Marker, Ruler
from voxglow.scene.picking import Hit
from voxglow.scene.probing import lengths_text, readings
from voxglow.scene.scene import Scene
from voxglow.scene.sections import cursor_mm
from voxglow.scene.shapes import Rod, Shape

CURSOR_COLOR = 1.0, 0.95, 0.55
_SHORTEST_RULER_SPANS = 0.004


class ProbeTool(Tool):
    """Puts the cursor, which is where the slices meet and the probe reads."""

    name, label, picks = "probe", "Probe", True
    hint = "Point at tissue to read it. Press to put the cursor there."

    def press(self, pointer: Pointer, hit: Hit | None) -> Follow | None:
        if hit is None:
            return None
        self.put(hit.within_mm)
        return lambda _, now: self.put(now.within_mm) if now else None

    def put(self, point_mm: ArrayLike) -> None:
        self.workspace.edit(Set("slices.point_mm", point_mm), undoable=False)

    def shapes(self, pointer: Pointer | None) -> list[Shape]:
        if self.scene.state.slices.point_mm is None or not (bounds := scene_bounds(self.scene)):
            return []
        at_mm, arms_mm = cursor_mm(self.scene), 0.08 * bounds.radius_mm * np.eye(3)
        return [Rod(at_mm - a, at_mm + a, 0.004 * bounds.radius_mm, CURSOR_COLOR) for a in arms_mm]


class _PlacingTool(Tool):
    """Puts points on tissue. A hand that points at none puts them at its own tip."""

    picks = True

    def press(self, pointer: Pointer, hit: Hit | None) -> Follow | None:
        in_air = hit is None and pointer.world_from_hand is not None
        path = pointer.caught(self._handles_mm())
        if path is None and (hit or in_air):
            path = self._add(hit.point_mm if hit else pointer.origin_mm)
        if path is None:
            return None
        self._key, self._span_mm = path.split(".")[1], pointer.span_mm

        def follow(drag: Drag, now: Hit | None) -> None:
            if in_air or now:
                self.edit(Set(path, now.point_mm if now and not in_air else drag.now.origin_mm))

        return follow

    def remove(self, pointer: Pointer | None) -> None:
        handles_mm = self._handles_mm()
        if path := (pointer and pointer.caught(handles_mm)) or next(reversed(handles_mm), None):
            self.workspace.edit(Remove(path.rpartition(".")[0]))

    def _handles_mm(self) -> dict[str, ArrayLike]:
        """The points that can be picked up, by their paths in the scene."""
        raise NotImplementedError

    def _add(self, point_mm: FloatArray) -> str | None:
        """Make a new one, and return the path of the point that the drag carries on."""
        raise NotImplementedError


class RulerTool(_PlacingTool):
    name, label = "ruler", "Ruler"
    hint = "Drag from one point to another. Drag an end to correct it."
    _key = ""

    def release(self) -> None:
        ruler = self.scene.state.rulers.get(self._key)
        if ruler and ruler.length_mm < _SHORTEST_RULER_SPANS * self._span_mm:
            self.take_back()

    @property
    def readout(self) -> str:
        ruler = self.scene.state.rulers.get(self._key)
        return length_text(ruler.length_mm) if ruler else ""

    def _handles_mm(self) -> dict[str, ArrayLike]:
        return {
            f"rulers.{key}.{end}": getattr(ruler, end)
            for key, ruler in self.scene.state.rulers.items()
            for end in ("start_mm", "end_mm")
        }

    def _add(self, point_mm: FloatArray) -> str | None:
        path, at_mm = f"rulers.{new_key('ruler')}", tuple(point_mm)
        return (
            f"{path}.end_mm" if self.edit(Set(path, Ruler(start_mm=at_mm, end_mm=at_mm))) else None
        )


class MarkerTool(_PlacingTool):
    name, label, hint = "marker", "Marker", "Press on tissue to mark it. Drag a marker to move it."

    def _handles_mm(self) -> dict[str, ArrayLike]:
        return {f"markers.{k}.point_mm": m.point_mm for k, m in self.scene.state.markers.items()}

    def _add(self, point_mm: FloatArray) -> str | None:
        name = new_name("Marker", (each.name for each in self.scene.state.markers.values()))
        path, marker = f"markers.{new_key('marker')}", Marker(point_mm=tuple(point_mm), name=name)
        return f"{path}.point_mm" if self.edit(Set(path, marker)) else None


def place_text(scene: Scene, point_mm: ArrayLike) -> str:
    return lengths_text(np.asarray(point_mm), 2 * (scene_bounds(scene) or NOWHERE).radius_mm)


def probe_lines(scene: Scene, point_mm: FloatArray) -> list[str]:
    values = (f"{r.path.removeprefix('layers.')}: {r.text}" for r in readings(scene, point_mm))
    return [place_text(scene, point_mm), *values]
