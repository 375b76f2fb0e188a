"""A line through points that can be dragged, added and removed, and the curves made of one."""

from collections.abc import Callable

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import paint, sliders, theme, widgets
from voxglow.app.panels.form import Form
from voxglow.app.panels.screen import Rect, Screen, mark
from voxglow.scene.fields import Points

_REACH = 20.0
_CURVES = {"gamma": "Gamma", "high-pass": "High pass", "equalise": "Equalise", "points": "Points"}


def points_editor(
    form: Form,
    label: str,
    name: str,
    height: float,
    backdrop: Callable[[Rect], object] | None = None,
    below: Callable[[Rect], object] | None = None,
) -> None:
    """Edits the points at `name`. They are `label point 1` and so on, from the left."""
    points: Points = form.get(name)
    memory, key = Screen.current.memory, ("point", form.path, name)
    outer, _ = widgets.area(label, height=height)
    rect = outer.inset(10, 10)
    changed = None
    if (held := widgets.held_at(rect)) is not None:
        at = np.array([held[0], 1 - held[1]])
        if imgui.is_item_activated():
            memory[key], changed = _take(points, at, rect)
            memory["grip"] = (changed or points)[memory[key]] - at, at
        elif (at != memory["grip"][1]).any() and memory[key] < len(points):
            changed = _moved(points, memory[key], *(at + memory["grip"][0]))
            memory["grip"] = memory["grip"][0], at
    if changed:
        form.set(name, points := changed)
    index = min(memory.get(key, len(points) - 1), len(points) - 1)
    paint.box(outer, theme.WELL)
    if backdrop:
        backdrop(rect)
    _paint_points(label, rect, points, index)
    if below:
        below(rect)
    with widgets.narrowed(theme.ROW + 4 + theme.GAP):
        level = sliders.slider(f"{label} at the point", points[index][1], 0, 1)
    if level is not None:
        form.set(name, _moved(points, index, points[index][0], level))
    imgui.same_line()
    trash = icons.ICON_FA_TRASH_CAN
    if widgets.button("", trash, enabled=len(points) > 1, name=f"Remove {label.lower()} point"):
        form.set(name, points[:index] + points[index + 1 :])


def curve_editor(form: Form) -> None:
    """`form` is a Curve's."""
    form.choice("Curve", "kind", _CURVES)
    match form.get("kind"):
        case "gamma":
            form.slider("Gamma", "gamma", 0.1, 10, log=True)
        case "high-pass":
            form.slider("Cutoff", "cutoff", 0, 1)
        case "points":
            points_editor(form, "Level", "points", 130)


def _take(points: Points, at: np.ndarray, rect: Rect) -> tuple[int, Points | None]:
    """The point within reach, or else a new one and all the points with it."""
    gaps = np.linalg.norm((np.array(points) - at) * (rect.width, rect.height), axis=1)
    if gaps.min() <= _REACH:
        return int(gaps.argmin()), None
    x, y = at.clip(0, 1).round(4).tolist()
    index = sum(position <= x for position, _ in points)
    return index, (*points[:index], (x, y), *points[index:])


def _moved(points: Points, index: int, x: float, y: float) -> Points:
    """A point stops at its neighbours."""
    left = points[index - 1][0] if index else 0.0
    right = points[index + 1][0] if index + 1 < len(points) else 1.0
    point = min(max(round(float(x), 4), left), right), min(max(round(float(y), 4), 0.0), 1.0)
    return (*points[:index], point, *points[index + 1 :])


def _paint_points(label: str, rect: Rect, points: Points, chosen: int) -> None:
    ends = (0.0, points[0][1]), *points, (1.0, points[-1][1])
    paint.line([rect.at(x, 1 - y) for x, y in ends], theme.ACCENT, 2.5)
    for index, (x, y) in enumerate(points):
        mark(f"{label} point {index + 1}", rect.around(x, 1 - y, 8))
        paint.dot(rect.at(x, 1 - y), 10 if index == chosen else 8, theme.WELL)
        paint.dot(rect.at(x, 1 - y), *((8, theme.TEXT) if index == chosen else (6, theme.ACCENT)))
