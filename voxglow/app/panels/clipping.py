"""Clip planes and the crop box."""

import math

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import cards, sliders, widgets
from voxglow.app.panels.form import Form, edit
from voxglow.app.panels.layer_choice import has_layers
from voxglow.app.panels.ranges import range_bar
from voxglow.app.panels.screen import scope
from voxglow.app.workspace import Workspace
from voxglow.data.geometry import unit
from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.camera import Sphere, orbit_eye
from voxglow.scene.edits import Remove, Set
from voxglow.scene.keys import new_key
from voxglow.scene.model import MAX_CLIP_PLANES, ClipPlane, Crop

_AXES = {"Sagittal": 0, "Coronal": 1, "Axial": 2}
_SIDES = "Left to right", "Back to front", "Foot to head"


class ClipPanel:
    title, heading, icon = "Clip", "Clipping", icons.ICON_FA_SCISSORS
    applies = staticmethod(has_layers)

    def draw(self, workspace: Workspace) -> None:
        state, bounds = workspace.scene.state, scene_bounds(workspace.scene) or NOWHERE
        widgets.heading("Add a plane")
        names = dict.fromkeys(["Facing me", *_AXES], "")
        with scope("Add a plane"):
            name = widgets.buttons(
                names, names if len(state.clip_planes) >= MAX_CLIP_PLANES else ()
            )
        if name:
            normal = _towards_viewer(workspace, bounds, _AXES.get(name))
            plane = ClipPlane(point_mm=tuple(bounds.centre_mm), normal=tuple(normal))
            edit(workspace, Set(f"clip_planes.{new_key('plane')}", plane))
        for index, (key, plane) in enumerate(state.clip_planes.items()):
            with cards.card(title := f"Plane {index + 1}"):
                _draw_plane(Form(workspace, f"clip_planes.{key}", plane), title, bounds)
        widgets.heading("Crop")
        if widgets.toggle("Keep only a box", state.crop is not None):
            low, high = (tuple(bounds.centre_mm + side * bounds.radius_mm) for side in (-1, 1))
            edit(workspace, Set("crop", None if state.crop else Crop(low_mm=low, high_mm=high)))
        elif state.crop:
            _draw_crop(Form(workspace, "crop", state.crop), state.crop, bounds)


def _towards_viewer(workspace: Workspace, bounds: Sphere, axis: int | None) -> FloatArray:
    """So that a new plane opens the side that can be seen."""
    head = workspace.presence.head
    if head is None:
        head = orbit_eye(workspace.scene.state.viewer.orbit, bounds, (1, 1)).world_from_eye
    back = unit(head[:3, 2])
    return back if axis is None else np.eye(3)[axis] * (-1 if back[axis] < -1e-6 else 1)


def _draw_plane(form: Form, title: str, bounds: Sphere) -> None:
    normal = unit(form.get("normal"))
    point_mm = np.array(form.get("point_mm"))
    action = cards.titled(
        title, ("Flip", icons.ICON_FA_RIGHT_LEFT), ("Remove", icons.ICON_FA_TRASH_CAN)
    )
    depth_mm, reach_mm = float((bounds.centre_mm - point_mm) @ normal), bounds.radius_mm
    shown_mm = reach_mm * round(depth_mm / reach_mm, 9)
    if (
        new := sliders.slider("Past the centre", shown_mm, -reach_mm, reach_mm, unit="mm")
    ) is not None:
        form.set("point_mm", point_mm + (depth_mm - new) * normal)
    # Straight up has no bearing of its own, so it keeps a trace of the last one.
    turn = round(math.degrees(math.atan2(-normal[0], normal[1] + 0.0)), 6)
    tilt = round(math.degrees(math.asin(np.clip(normal[2], -1, 1))), 2)
    new_turn = sliders.slider("Turn", turn, -180, 180, unit="°", whole=True)
    new_tilt = sliders.slider("Tilt", tilt, -90, 90, unit="°", whole=True)
    if new_turn is not None or new_tilt is not None:
        a = math.radians(turn if new_turn is None else new_turn)
        b = math.radians(tilt if new_tilt is None else new_tilt)
        form.set("normal", (-math.sin(a) * math.cos(b), math.cos(a) * math.cos(b), math.sin(b)))
    form.toggle("Show the slice on the cut", "show_slice")
    _draw_layers(form)
    if action == "Flip":
        form.set("normal", -normal)
    elif action == "Remove":
        edit(form.workspace, Remove(form.path))


def _draw_crop(form: Form, crop: Crop, bounds: Sphere) -> None:
    centre_mm = transform_points(np.linalg.inv(crop.placement), bounds.centre_mm)
    for axis, name in enumerate(_SIDES):
        limits = centre_mm[axis] - bounds.radius_mm, centre_mm[axis] + bounds.radius_mm
        if span := range_bar(name, (crop.low_mm[axis], crop.high_mm[axis]), limits, "mm"):
            low, high = list(crop.low_mm), list(crop.high_mm)
            low[axis], high[axis] = span
            edit(form.workspace, Set("crop.low_mm", low), Set("crop.high_mm", high))
    with scope("Crop"):
        _draw_layers(form)


def _draw_layers(form: Form) -> None:
    keys = list(form.workspace.scene.state.layers)
    if len(keys) < 2 and form.get("layers") is None:
        return
    cut = set(keys if form.get("layers") is None else form.get("layers"))
    width = widgets.share(2)
    for index, key in enumerate(keys):
        if index % 2:
            imgui.same_line()
        if widgets.toggle(f"Cut {key}", key in cut, width):
            changed = cut ^ {key}
            form.set("layers", None if len(changed) == len(keys) else sorted(changed))
