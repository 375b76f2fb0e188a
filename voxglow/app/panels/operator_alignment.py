"""The scan's outline over the anatomy, and the operator's correction of their alignment."""

from functools import partial

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui
from scipy import ndimage
from scipy.spatial.transform import Rotation

from voxglow.app.anatomy import LAYER
from voxglow.app.panels import paint, sliders, theme, widgets
from voxglow.app.panels.flat import AXES, Drawn, square_points
from voxglow.app.panels.form import edit
from voxglow.app.panels.later import derived, edit_later
from voxglow.app.panels.looks import as_bytes
from voxglow.app.panels.operator_history import RunHistory
from voxglow.app.panels.screen import Rect, Screen
from voxglow.app.workspace import Workspace
from voxglow.data.geometry import about
from voxglow.data.summary import channel_samples, extent, summary
from voxglow.data.volume import FloatArray, Volume, transform_points
from voxglow.scene.bounds import shown_volume
from voxglow.scene.edits import Set
from voxglow.scene.probing import values_at
from voxglow.scene.scene import Scene
from voxglow.scene.sections import direction_letters

_SIDE_MM, _PIXELS = 230.0, 320
_MOVES = (
    *(("To the right", "mm"), ("Forwards", "mm"), ("Up", "mm")),
    *(("Pitch", "°"), ("Roll", "°"), ("Yaw", "°")),
)
_REACH = 15.0  # of a slider, in millimetres and degrees
_SNAPPING = "Matching the scan"


class AlignmentPanel:
    """A correction is an edit of the activity's placement, which the run follows."""

    title, heading, icon = "Overlay", "Scan on the anatomy", icons.ICON_FA_CROSSHAIRS

    def __init__(self, history: RunHistory) -> None:
        self._history = history
        self._plane, self._fade = "Axial", 0.0
        self._depths_mm = dict.fromkeys(AXES, 0.0)

    def applies(self, workspace: Workspace) -> bool:
        state = workspace.scene.state
        return self._history.has_anatomy and LAYER in state.layers and state.activity is not None

    def draw(self, workspace: Workspace) -> None:
        scene, reference = workspace.scene, self._history.reference
        if reference is None or scene.state.activity is None:
            return widgets.hint("The overlay appears with a run's reference volume.")
        layer = scene.state.layers[LAYER]
        anatomy, world_from_anatomy = scene.sources[layer.source].volume, np.array(layer.placement)
        placement = np.array(scene.state.activity.placement, float)
        middle_mm = np.array(extent(shown_volume(scene, layer)).content_centre_mm)
        centre_mm = transform_points(world_from_anatomy, middle_mm)
        centres = {k: centre_mm + mm * AXES[k][:, 2] for k, mm in self._depths_mm.items()}
        places = layer.placement, scene.state.activity.placement, *self._depths_mm.values()
        pictures = derived(
            "overlay",
            (anatomy, reference, places, self._fade),
            lambda: partial(
                _overlays, anatomy, world_from_anatomy, reference, placement, centres, self._fade
            ),
        )
        self._draw_views(workspace, pictures or {}, placement)
        depth = sliders.slider(
            "Slice", self._depths_mm[self._plane], -80, 80, unit="mm", whole=True
        )
        if depth is not None:
            self._depths_mm[self._plane] = min(max(depth, -_SIDE_MM), _SIDE_MM)
        fade = sliders.slider("Fade to the scan", self._fade, 0, 1)
        self._fade = self._fade if fade is None else min(max(fade, 0), 1)

        found = self._history.found_alignment
        automatic = world_from_anatomy @ (np.eye(4) if found is None else found)
        off = [] if np.abs(placement - automatic).max() > 1e-9 else ["Take back corrections"]
        off += ["Snap"] if _SNAPPING in workspace.busy else []
        match widgets.buttons({"Snap": icons.ICON_FA_MAGNET, "Take back corrections": ""}, off):
            case "Snap":
                edit_later(workspace, _SNAPPING, partial(_snap_edits, reference))
            case "Take back corrections":
                edit(workspace, Set("activity.placement", automatic))
        _draw_moves(workspace, placement, automatic, centre_mm)
        return None

    def _draw_views(
        self, workspace: Workspace, pictures: dict[str, Drawn], placement: FloatArray
    ) -> None:
        small = min((widgets.room() - 3 * theme.GAP) // 4, 100)
        side = min(widgets.room() - small - theme.GAP, 3 * small + 2 * theme.GAP)
        rect, _ = widgets.area("Overlay", side, side)
        axes, memory = AXES[self._plane], Screen.current.memory
        if (held := widgets.held_at(rect)) is not None:
            if imgui.is_item_activated():
                memory["dragged"] = held, placement
            (across, down), (start, moved) = held, memory["dragged"]
            moved = moved.copy()
            moved[:3, 3] += _SIDE_MM * axes[:, :2] @ [across - start[0], start[1] - down]
            edit(workspace, Set("activity.placement", moved))
        _show(rect, self._plane, pictures)
        for across, down, direction in (
            (0.04, 0.5, -axes[:, 0]),
            (0.96, 0.5, axes[:, 0]),
            (0.5, 0.05, axes[:, 1]),
        ):
            paint.write(rect.around(across, down, 10), direction_letters(direction))
        imgui.same_line()
        imgui.begin_group()
        for plane in AXES:
            rect, clicked = widgets.area(plane, small, small)
            _show(rect, plane, pictures)
            paint.outline(rect, theme.ACCENT if plane == self._plane else theme.CONTROL, 0)
            self._plane = plane if clicked else self._plane
        imgui.end_group()
        widgets.hint("Drag the scan's outline onto the brain's edge.")


def _show(rect: Rect, plane: str, pictures: dict[str, Drawn]) -> None:
    paint.box(rect, theme.WELL, rounding=0)
    if plane in pictures:
        paint.picture(rect, f"overlay {plane}", pictures[plane], lambda: pictures[plane].pixels)


def _draw_moves(
    workspace: Workspace, placement: FloatArray, automatic: FloatArray, centre_mm: FloatArray
) -> None:
    """The correction as a turn about the brain's centre, and then a shift."""
    correction = placement @ np.linalg.inv(automatic)
    shift_mm = transform_points(correction, centre_mm) - centre_mm
    turn = Rotation.from_matrix(correction[:3, :3]).as_euler("xyz", degrees=True)
    moves = np.concatenate([shift_mm, turn])
    for index, (label, unit) in enumerate(_MOVES):
        new = sliders.slider(label, round(float(moves[index]), 2), -_REACH, _REACH, unit=unit)
        if new is not None:
            moves[index] = new
            turned = Rotation.from_euler("xyz", moves[3:], degrees=True).as_matrix()
            correction = about(turned, centre_mm, centre_mm + moves[:3])
            edit(workspace, Set("activity.placement", correction @ automatic))


def _snap_edits(reference: Volume, scene: Scene) -> list[Set]:
    from voxglow.signal.snapping import refine_alignment

    layer, activity = scene.state.layers[LAYER], scene.state.activity
    assert activity is not None
    anatomy = scene.sources[layer.source].volume.channel(0).frame(0).moved(layer.placement)
    motion = refine_alignment(reference.moved(activity.placement), anatomy)
    return [Set("activity.placement", motion @ np.array(activity.placement))]


def _overlays(
    anatomy: Volume,
    world_from_anatomy: FloatArray,
    scan: Volume,
    world_from_scan: FloatArray,
    centres_mm: dict[str, FloatArray],
    fade: float,
) -> dict[str, Drawn]:
    pictures = {}
    for plane, centre_mm in centres_mm.items():
        points_mm = square_points(centre_mm, AXES[plane], _SIDE_MM, _PIXELS)
        under, over = (
            _levels(anatomy, world_from_anatomy, points_mm),
            _levels(scan, world_from_scan, points_mm),
        )
        picture = 0.85 * ((1 - fade) * under + fade * over)[..., None].repeat(3, axis=2)
        inside = ndimage.gaussian_filter(over, 2) > 0.3
        picture[inside & ~ndimage.binary_erosion(inside, iterations=2)] = theme.ACCENT
        pictures[plane] = Drawn(as_bytes(picture))
    return pictures


def _levels(volume: Volume, placement: FloatArray, points_mm: FloatArray) -> FloatArray:
    """From 0 in air to 1 in the brightest tissue."""
    sample, air = channel_samples(volume)[0], summary(volume).background
    tissue = sample[sample > sample.mean()] if sample.size else sample
    bright = np.percentile(tissue, 99.5) if tissue.size else air + 1
    values = values_at(volume.channel(0).frame(0).moved(placement), points_mm, air)
    return ((values - air) / max(bright - air, 1e-30)).clip(0, 1)
