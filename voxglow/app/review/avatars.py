"""Other people, as shapes in the world. A pointer's tip is where it is for them, at any scale."""

import numpy as np

from voxglow.data.geometry import scale_of, unit
from voxglow.data.volume import FloatArray
from voxglow.net.poses import Pose
from voxglow.scene.camera import Sphere
from voxglow.scene.shapes import Ball, Box, Color, Label, Rod, Shape

# Apart from the green of markers and the blue of rulers.
_COLORS = (
    (1.0, 0.85, 0.3),
    (1.0, 0.45, 0.75),
    (0.65, 0.55, 1.0),
    (0.7, 0.9, 0.25),
    (1.0, 0.55, 0.45),
    (0.25, 0.85, 0.8),
    (0.85, 0.5, 1.0),
    (0.6, 0.7, 1.0),
)
_GLASS = 0.1, 0.11, 0.14
_HEAD_M = 0.09
# In radii of the scene:
_SCREEN_AT, _SCREEN_SIZE = 1.2, 0.14
_TIP, _RAY, _STUB, _LINE = 0.018, 0.004, 0.35, 0.07


def color_of(person: int) -> Color:
    return _COLORS[person % len(_COLORS)]


def avatar(
    name: str, color: Color, pose: Pose, bounds: Sphere, own_head: FloatArray | None
) -> list[Shape]:
    """A head that would hide the scene from `own_head` is left out, but its pointer never is."""
    if pose.head is None:
        return []
    unit_mm, at_desk = bounds.radius_mm, pose.orbit is not None
    head = _screen_place(pose.head, bounds) if at_desk else pose.head
    size_mm = unit_mm * _SCREEN_SIZE if at_desk else scale_of(head) * _HEAD_M
    up = unit((head if own_head is None else own_head)[:3, 1])
    shapes: list[Shape] = []
    shown = own_head is None or not _in_the_way(head[:3, 3], size_mm, own_head[:3, 3], bounds)
    if shown:
        shapes += _screen(head, size_mm, color) if at_desk else _head(head, color)
        height_mm = max(_LINE * unit_mm, 0.4 * size_mm)
        shapes.append(Label(name, head[:3, 3] + 1.2 * size_mm * up, height_mm, color))
    for hand in pose.hands:
        shapes.append(Ball(hand[:3, 3], 0.022 * scale_of(hand), color))
        shapes.append(Box(_part(hand, (0.026, 0.026, 0.09), (0, 0, 0.045)), color))
    if pose.pointer is not None and not np.array_equal(*pose.pointer):
        start_mm, tip_mm = head[:3, 3] if at_desk else pose.pointer[0], pose.pointer[1]
        near_tip_mm = tip_mm + _STUB * unit_mm * unit(start_mm - tip_mm)
        start_mm = near_tip_mm if at_desk and not shown else start_mm
        shapes += [
            Rod(start_mm, tip_mm, _RAY * unit_mm, color),
            Ball(tip_mm, _TIP * unit_mm, color),
        ]
        # A head may be out of view, but what it points at is not.
        if not (at_desk and shown):
            shapes.append(
                Label(name, near_tip_mm + 3 * _TIP * unit_mm * up, _LINE * unit_mm, color)
            )
    return shapes


def _screen_place(camera: FloatArray, bounds: Sphere) -> FloatArray:
    """A desktop's camera is far off, where no one would see it, so it is drawn closer."""
    offset_mm, place = camera[:3, 3] - bounds.centre_mm, camera.copy()
    distance_mm = min(float(np.linalg.norm(offset_mm)), _SCREEN_AT * bounds.radius_mm)
    place[:3, 3] = bounds.centre_mm + distance_mm * unit(offset_mm)
    return place


def _screen(place: FloatArray, size_mm: float, color: Color) -> list[Shape]:
    place = place @ np.diag([*[size_mm / scale_of(place)] * 3, 1])
    return [
        Box(_part(place, (1.8, 1.15, 0.12), (0, 0, 0)), color),
        Box(_part(place, (1.6, 0.95, 0.04), (0, 0, -0.06)), _GLASS),
        Box(_part(place, (0.2, 0.3, 0.12), (0, -0.7, 0)), color),
        Box(_part(place, (0.8, 0.08, 0.45), (0, -0.88, 0)), color),
    ]


def _head(eyes: FloatArray, color: Color) -> list[Shape]:
    return [
        Ball((eyes @ (0, -0.01, 0.06, 1))[:3], _HEAD_M * scale_of(eyes), color),
        Box(_part(eyes, (0.15, 0.065, 0.07), (0, 0, -0.01)), _GLASS),
    ]


def _in_the_way(at_mm: FloatArray, size_mm: float, eye_mm: FloatArray, bounds: Sphere) -> bool:
    """Whether it is at the eye, or in the cone from there to the scene."""
    offset_mm, sight_mm = at_mm - eye_mm, bounds.centre_mm - eye_mm
    along = float(offset_mm @ sight_mm) / max(float(sight_mm @ sight_mm), 1e-30)
    aside_mm = np.linalg.norm(offset_mm - along * sight_mm)
    in_cone = 0 < along < 1 and aside_mm < size_mm + 0.8 * along * bounds.radius_mm
    return bool(in_cone or np.linalg.norm(offset_mm) < 3 * size_mm)


def _part(place: FloatArray, sides: tuple[float, ...], centre: tuple[float, ...]) -> FloatArray:
    local = np.diag([*sides, 1.0])
    local[:3, 3] = centre
    return place @ local
