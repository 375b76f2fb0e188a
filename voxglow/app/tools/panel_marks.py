"""The parts of the tools' page that list places: the probe, markers, rulers and viewpoints."""

from functools import partial

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import cards, theme, widgets
from voxglow.app.panels.entry import text_field
from voxglow.app.panels.later import derived
from voxglow.app.panels.plots import Line, plot
from voxglow.app.panels.screen import scope
from voxglow.app.panels.sliders import parse_number
from voxglow.app.tools.annotate import place_text
from voxglow.app.tools.toolbox import Toolbox
from voxglow.app.tools.viewpoints import go_to_viewpoint, save_viewpoint
from voxglow.app.workspace import Workspace
from voxglow.data.volume import FloatArray
from voxglow.scene.annotations import length_text
from voxglow.scene.edits import Remove, Set
from voxglow.scene.probing import Reading, finest_values, in_place, placed, readings, values_text
from voxglow.scene.scene import Scene
from voxglow.scene.sections import cursor_mm

_KEY_WIDTH = 40.0


def draw_probe(toolbox: Toolbox) -> None:
    scene = toolbox.workspace.scene
    if not scene.state.layers:
        return
    widgets.heading("At the cursor")
    point_mm, width = cursor_mm(scene), widgets.share(3)
    for axis, name in enumerate("RAS"):
        if axis:
            imgui.same_line()
        with scope("Cursor"):
            typed = text_field(name, f"{point_mm[axis]:z.5g}", width, numeric=True)
        if typed is not None and (number := parse_number(typed)) is not None:
            toolbox.probe.put(np.where(np.arange(3) == axis, number, point_mm))
    widgets.hint("Millimetres to the right, anterior and superior.")
    for reading in readings(scene, point_mm):
        name = reading.path.removeprefix("layers.")
        widgets.fact(f"{name}  [{', '.join(map(str, reading.voxel))}]", reading.text)
        if reading.coarse:
            widgets.fact(f"{name}, finest level", _finest_text(scene, reading, point_mm))
        if len(reading.course) > 1:
            _plot_course(name, reading)


def _finest_text(scene: Scene, reading: Reading, point_mm: FloatArray) -> str:
    shown = placed(scene)[reading.path]
    read = partial(finest_values, in_place(scene, shown), shown.frame, point_mm)
    inputs = scene.sources[shown.source].volume, shown.placement, shown.frame, tuple(point_mm)
    found = derived(f"finest {reading.path}", inputs, lambda: lambda: (inputs, read()))
    return values_text(found[1]) if found and found[0] == inputs else "…"


def _plot_course(name: str, reading: Reading) -> None:
    times = np.arange(len(reading.course)) * (reading.frame_s or 1)
    several = reading.course.shape[1] > 1
    lines = [Line(str(n + 1) * several, times, each) for n, each in enumerate(reading.course.T)]
    title = f"{name} over {'seconds' if reading.frame_s else 'frames'}"
    plot(title, lines, 150, cursor=float(times[reading.frame]))


def draw_markers(toolbox: Toolbox) -> None:
    workspace = toolbox.workspace
    for key, marker in workspace.scene.state.markers.items():
        with cards.card("Marker"):
            if _named_row(workspace, f"markers.{key}", marker.name):
                toolbox.probe.put(marker.point_mm)
            widgets.hint(place_text(workspace.scene, marker.point_mm))
            if (note := text_field("Note", marker.note, empty="Note")) is not None:
                workspace.edit(Set(f"markers.{key}.note", note))


def draw_rulers(toolbox: Toolbox) -> None:
    workspace = toolbox.workspace
    for key, ruler in workspace.scene.state.rulers.items():
        with cards.card("Ruler"):
            if _named_row(workspace, f"rulers.{key}", ruler.name):
                toolbox.probe.put(np.add(ruler.start_mm, ruler.end_mm) / 2)
            widgets.fact("Length", length_text(ruler.length_mm))


def draw_viewpoints(toolbox: Toolbox) -> None:
    workspace, width = toolbox.workspace, widgets.share(2)
    if widgets.button("Recentre", icons.ICON_FA_ARROWS_TO_DOT, width):
        toolbox.recentre()
    imgui.same_line()
    if widgets.button("Keep this view", icons.ICON_FA_BOOKMARK, width):
        save_viewpoint(workspace)
    for key, viewpoint in workspace.scene.state.viewpoints.items():
        with scope("Viewpoint"):
            if _named_row(workspace, f"viewpoints.{key}", viewpoint.name):
                go_to_viewpoint(workspace, key)


def _named_row(workspace: Workspace, path: str, name: str) -> bool:
    """A name to change, and buttons to go there and to remove it. True for going there."""
    width = widgets.room() - 2 * (_KEY_WIDTH + theme.GAP)
    if (typed := text_field("Name", name, width, empty="Name")) is not None:
        workspace.edit(Set(f"{path}.name", typed))
    imgui.same_line()
    going = widgets.button("", icons.ICON_FA_LOCATION_CROSSHAIRS, _KEY_WIDTH, name="Go")
    imgui.same_line()
    if widgets.button("", icons.ICON_FA_TRASH, _KEY_WIDTH, name="Remove"):
        workspace.edit(Remove(path))
    return going
