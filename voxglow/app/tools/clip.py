"""Clip planes that are held in the hand."""

import numpy as np

from voxglow.app.tools.pointer import Drag, Pointer
from voxglow.app.tools.tool import Follow, Tool
from voxglow.data.geometry import cross, unit
from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.camera import Sphere
from voxglow.scene.edits import Remove, Set
from voxglow.scene.keys import new_key
from voxglow.scene.model import MAX_CLIP_PLANES, ClipPlane
from voxglow.scene.picking import Hit
from voxglow.scene.shapes import Rod, Shape

PLANE_COLOR, _HELD_COLOR = (0.45, 0.6, 0.8), (1.0, 0.8, 0.3)
_FRAME_RADII = 0.85  # from a frame's middle to its edge


class ClipTool(Tool):
    name, label = "clip", "Clip"
    hint = "Press to cut, or in a plane's frame to pick it up. Pull it clear to remove it."
    show_slice = False  # for new planes
    _held: str | None = None

    def press(self, pointer: Pointer, hit: Hit | None) -> Follow | None:
        key = self._pointed(pointer)
        if key is None:
            point_mm = hit.point_mm if hit else pointer.nearest_to(self._bounds.centre_mm)
            by_hand = pointer.world_from_hand is not None
            key = self.add(point_mm, -pointer.direction if by_hand else pointer.axes[:, 2])
        if key is None:
            return None
        self._held, plane = key, self.scene.state.clip_planes[key]
        middle_mm, normal = _frame(plane, self._bounds)[:2]

        def follow(drag: Drag, _: Hit | None) -> None:
            motion = drag.motion(middle_mm)
            if pointer.world_from_hand is None and not pointer.turning:
                motion[:3, 3] = _slide_mm(drag, normal) * normal
            self.edit(
                Set(
                    f"clip_planes.{key}.point_mm",
                    transform_points(motion, np.array(plane.point_mm)),
                ),
                Set(f"clip_planes.{key}.normal", motion[:3, :3] @ plane.normal),
            )

        return follow

    def add(self, point_mm: FloatArray, normal: FloatArray) -> str | None:
        if len(self.scene.state.clip_planes) == MAX_CLIP_PLANES:
            self.workspace.notify(f"There can be {MAX_CLIP_PLANES} clip planes. Remove one first.")
            return None
        key = new_key("plane")
        plane = ClipPlane(
            point_mm=tuple(point_mm), normal=tuple(normal), show_slice=self.show_slice
        )
        return key if self.edit(Set(f"clip_planes.{key}", plane)) else None

    def release(self) -> None:
        key, self._held = self._held, None
        if plane := self.scene.state.clip_planes.get(key or ""):
            # Outside the scene it would cut all or nothing, and could not be found again.
            off_mm = np.linalg.norm(_frame(plane, self._bounds)[0] - self._bounds.centre_mm)
            if off_mm > self._bounds.radius_mm:
                self.edit(Remove(f"clip_planes.{key}"))

    def take_back(self) -> None:
        self._held = None
        super().take_back()

    def remove(self, pointer: Pointer | None) -> None:
        if key := (pointer and self._pointed(pointer)) or next(
            reversed(self.scene.state.clip_planes), None
        ):
            self.workspace.edit(Remove(f"clip_planes.{key}"))

    def shapes(self, pointer: Pointer | None) -> list[Shape]:
        rods: list[Shape] = []
        bounds = self._bounds
        lit = self._held or (
            pointer and pointer.world_from_hand is not None and self._pointed(pointer)
        )
        for key, plane in self.scene.state.clip_planes.items():
            middle_mm, _, u, v = _frame(plane, bounds)
            corners_mm = middle_mm + np.array([u + v, u - v, -u - v, v - u])
            style = 0.005 * bounds.radius_mm, _HELD_COLOR if key == lit else PLANE_COLOR
            rods += [Rod(corners_mm[n - 1], corners_mm[n], *style) for n in range(4)]
        return rods

    @property
    def _bounds(self) -> Sphere:
        return scene_bounds(self.scene) or NOWHERE

    def _pointed(self, pointer: Pointer) -> str | None:
        """The plane whose frame the ray passes through first, or that the pointer touches."""
        distances_mm, bounds = {}, self._bounds
        for key, plane in self.scene.state.clip_planes.items():
            middle_mm, normal, u, v = _frame(plane, bounds)
            height_mm, approach = (
                (pointer.origin_mm - middle_mm) @ normal,
                pointer.direction @ normal,
            )
            if pointer.flat or abs(height_mm) < 0.05 * pointer.span_mm:
                distances_mm[key] = abs(height_mm)
            elif height_mm * approach < 0:
                offset_mm = pointer.origin_mm - height_mm / approach * pointer.direction - middle_mm
                if max(abs(offset_mm @ u), abs(offset_mm @ v)) <= 1.05 * u @ u:
                    distances_mm[key] = -height_mm / approach
        return min(distances_mm, key=distances_mm.__getitem__, default=None)


def _slide_mm(drag: Drag, normal: FloatArray) -> float:
    """A plane seen from the side follows the mouse. One seen face on goes away as it moves up."""
    facing = float(normal @ drag.start.axes[:, 2])
    if abs(facing) < 0.85:
        return float(drag.shift_mm @ normal) / (1 - facing**2)
    return -np.sign(facing) * drag.swipe[1] * drag.start.span_mm


def _frame(plane: ClipPlane, bounds: Sphere) -> tuple[FloatArray, ...]:
    """The middle of a square around the cut, its unit normal, and half of each side."""
    normal = unit(plane.normal)
    middle_mm = bounds.centre_mm + (plane.point_mm - bounds.centre_mm) @ normal * normal
    up = (0, 0, 1) if abs(normal[2]) < 0.95 else (0, 1, 0)
    level = _FRAME_RADII * bounds.radius_mm * unit(cross(up, normal))
    return middle_mm, normal, level, cross(normal, level)
