"""The parts of the tools' page for clip planes, regions and alignment."""

from functools import partial

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import cards, widgets
from voxglow.app.panels.browser import ask_file
from voxglow.app.panels.sliders import slider
from voxglow.app.tools.align import SNAPPING
from voxglow.app.tools.toolbox import Toolbox
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.edits import Set
from voxglow.scene.regions import region_keys


def draw_planes(toolbox: Toolbox) -> None:
    clip, planes = toolbox.clip, toolbox.workspace.scene.state.clip_planes
    shown = any(plane.show_slice for plane in planes.values()) if planes else clip.show_slice
    if widgets.toggle("Show the slice on the cut", shown):
        clip.show_slice = not shown
        toolbox.workspace.edit(*(Set(f"clip_planes.{key}.show_slice", not shown) for key in planes))
    if widgets.button(
        "Remove the newest plane", icons.ICON_FA_TRASH, widgets.FILL, enabled=bool(planes)
    ):
        clip.remove(None)


def draw_regions(toolbox: Toolbox) -> None:
    tool, workspace = toolbox.region, toolbox.workspace
    reach_mm = (scene_bounds(workspace.scene) or NOWHERE).radius_mm
    if radius_mm := slider(
        "Radius", tool.radius_mm, reach_mm / 50, 2 * reach_mm, unit="mm", log=True
    ):
        tool.radius_mm = min(abs(radius_mm), 2 * reach_mm)
    if (
        percent := slider("Tolerance", 100 * tool.tolerance, 0, 50, unit="% of window")
    ) is not None:
        tool.tolerance = abs(percent) / 100
    for key in reversed(region_keys(workspace.scene)):
        with cards.card(key):
            if key in workspace.scene.state.layers:
                widgets.text(tool.describe(key))
            width = widgets.share(2)
            if widgets.button("Save", icons.ICON_FA_FLOPPY_DISK, width):
                ask_file("Save the region", partial(tool.save_region, key), save_as=f"{key}.nii.gz")
            imgui.same_line()
            if widgets.button("Remove", icons.ICON_FA_TRASH, width):
                tool.discard(key)
            if workspace.roi_takers and widgets.button(
                "Use for feedback", width=widgets.FILL, selected=True
            ):
                tool.offer(key)


def draw_alignment(toolbox: Toolbox) -> None:
    tool = toolbox.align
    names = {path: path.removeprefix("layers.") for path in tool.candidates()}
    if not names:
        return
    widgets.heading("Move")
    if (picked := widgets.choice("Move", {"": "Pointed", **names}, tool.chosen or "")) is not None:
        tool.chosen = picked or None
    others = {path: name for path, name in names.items() if path != tool.moving}
    if others:
        widgets.heading("Onto")
        tool.reference = widgets.choice("Onto", others, tool.fixed) or tool.reference
    widgets.text(tool.readout)
    width, idle = widgets.share(2), SNAPPING not in toolbox.workspace.busy
    if widgets.button("Snap", icons.ICON_FA_MAGNET, width, enabled=bool(others) and idle):
        tool.snap()
    imgui.same_line()
    if widgets.button("Put back", icons.ICON_FA_ROTATE_LEFT, width):
        tool.reset()
    if widgets.button("Save matrix", icons.ICON_FA_FLOPPY_DISK, width):
        ask_file("Save the matrix", tool.save_matrix, save_as="alignment.txt")
    imgui.same_line()
    if widgets.button("Save volume", icons.ICON_FA_FLOPPY_DISK, width):
        ask_file("Save the moved volume", tool.save_volume, save_as="aligned.nii.gz")
    widgets.hint("Snap finds the best match nearby, by mutual information. Bring them close first.")
