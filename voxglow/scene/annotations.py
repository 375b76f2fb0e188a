"""How markers and rulers look."""

import numpy as np

from voxglow.data.geometry import unit
from voxglow.data.volume import FloatArray
from voxglow.scene.camera import Sphere
from voxglow.scene.model import State
from voxglow.scene.probing import unit_for
from voxglow.scene.shapes import Ball, Color, Label, Rod, Shape

MARKER_COLOR = 0.25, 0.95, 0.55
RULER_COLOR = 0.35, 0.8, 1.0
# In radii of the scene:
_BALL, _ROD, _LINE = 0.02, 0.005, 0.065
_LIFT = 0.2  # towards the head, so that the tissue under a point does not bury its label


def annotation_shapes(state: State, bounds: Sphere, world_from_head: FloatArray) -> list[Shape]:
    unit_mm, head_mm = bounds.radius_mm, world_from_head[:3, 3]
    up = unit(world_from_head[:3, 1])

    def label(text: str, point_mm: FloatArray, color: Color) -> Label:
        to_head = head_mm - point_mm
        share = min(_LIFT * unit_mm / max(float(np.linalg.norm(to_head)), 1e-30), 0.3)
        at_mm = point_mm + share * to_head + 1.5 * _BALL * unit_mm * up
        return Label(text, at_mm, _LINE * unit_mm, color)

    shapes: list[Shape] = []
    for marker in state.markers.values():
        shapes.append(Ball(marker.point_mm, _BALL * unit_mm, MARKER_COLOR))
        if marker.name:
            shapes.append(label(marker.name, np.array(marker.point_mm), MARKER_COLOR))
    for ruler in state.rulers.values():
        ends = np.array([ruler.start_mm, ruler.end_mm])
        shapes.append(Rod(ends[0], ends[1], _ROD * unit_mm, RULER_COLOR))
        shapes += [Ball(end, 0.6 * _BALL * unit_mm, RULER_COLOR) for end in ends]
        nearer = ends[np.argmin(np.linalg.norm(ends - head_mm, axis=1))]
        text = ": ".join(filter(None, [ruler.name, length_text(ruler.length_mm)]))
        shapes.append(label(text, nearer, RULER_COLOR))
    return shapes


def length_text(mm: float) -> str:
    """To four figures, in the unit that suits."""
    symbol, per_mm = unit_for(mm or 1)
    return f"{mm * per_mm:.4g} {symbol}"
