"""The tool bar above the views, and the status line below them."""

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.host import region
from voxglow.app.panels.screen import Rect, mark, scope
from voxglow.app.tools.annotate import probe_lines
from voxglow.app.tools.panel import ICONS
from voxglow.app.window.desk import Desk
from voxglow.app.window.shortcuts import TOOL_KEYS
from voxglow.scene.sections import cursor_mm

TOOLBAR_HEIGHT, STATUS_HEIGHT = 44.0, 26.0
_GAP, _GROUP_GAP = 2.0, 12.0
_ICON_WIDTH = 34.0
_VIEW_ICONS = {
    "Headset": icons.ICON_FA_VR_CARDBOARD,
    "3-D": icons.ICON_FA_CUBE,
    "Slices": icons.ICON_FA_LAYER_GROUP,
    "Mosaic": icons.ICON_FA_TABLE_CELLS,
    "Panels": icons.ICON_FA_TABLE_COLUMNS,
}


def draw_toolbar(desk: Desk, rect: Rect) -> None:
    with region("toolbar", rect), scope("Toolbar"), paint.font(theme.SMALL):
        paint.box(rect, theme.RAIL, rounding=0)
        imgui.set_cursor_pos((6, (rect.height - theme.ROW) / 2))
        if _button("Open", icons.ICON_FA_FOLDER_OPEN, "Open (Ctrl+O)"):
            desk.browse()
        if _button("Save", icons.ICON_FA_FLOPPY_DISK, "Save the scene (Ctrl+S)"):
            desk.save()
        if _button("Screenshot", icons.ICON_FA_CAMERA, "Screenshot (F12)"):
            desk.screenshot()
        imgui.same_line(spacing=_GROUP_GAP)
        _draw_switches(desk, rect)
        imgui.dummy((0, 0))


def _draw_switches(desk: Desk, rect: Rect) -> None:
    """The tools, then on the right the views. Words are dropped where room is short."""
    layout, tools = desk.layout, desk.toolbox.tools
    views = _VIEW_ICONS if desk.mirror_offered else dict(list(_VIEW_ICONS.items())[1:])
    groups = {tool.label: ICONS[name] for name, tool in tools.items()}, views
    worded, bare = ([_width(group, words) for group in groups] for words in (True, False))
    last = 2 * (_ICON_WIDTH + _GAP) + _GROUP_GAP + 3
    room = widgets.room() - last - _GROUP_GAP
    tools_worded, views_worded = room > worded[0] + bare[1], room > sum(worded)
    for name, tool in tools.items():
        tip = f"{tool.label} ({TOOL_KEYS[name]})\n{tool.hint}"
        if _button(tool.label, ICONS[name], tip, tool is desk.toolbox.tool, tools_worded):
            desk.choose_tool(name)
    left = rect.width - last - (worded if views_worded else bare)[1]
    imgui.set_cursor_pos_x(max(imgui.get_cursor_pos_x(), left))
    shown = {"Headset": desk.mirroring, "Panels": layout.panels} | dict.fromkeys(layout.parts, True)
    for name, icon in views.items():
        if _button(
            name, icon, f"{name} on or off", worded=views_worded, lit=shown.get(name, False)
        ):
            desk.toggle(name)
    imgui.same_line(spacing=_GROUP_GAP)
    if _button("Recentre", icons.ICON_FA_ARROWS_TO_DOT, "Recentre (R)"):
        desk.recentre()
    if _button("Help", icons.ICON_FA_QUESTION, "Mouse and keys (F1)"):
        desk.dialog = "help"


def _width(buttons: dict[str, str], worded: bool) -> float:
    return sum(
        _GAP + (widgets.button_width(*each) if worded else _ICON_WIDTH) for each in buttons.items()
    )


def _button(
    name: str, icon: str, tip: str, selected: bool = False, worded: bool = False, lit: bool = False
) -> bool:
    label, width = (name, None) if worded else ("", _ICON_WIDTH)
    clicked = widgets.button(label, icon, width, selected=selected, name=name)
    if lit:
        (left, _), (right, bottom) = imgui.get_item_rect_min(), imgui.get_item_rect_max()
        paint.box(Rect(left + 6, bottom - 3, right - 6, bottom), theme.ACCENT, rounding=1)
    if imgui.is_item_hovered() and not imgui.is_item_active() and imgui.begin_tooltip():
        imgui.text_unformatted(tip)
        imgui.end_tooltip()
    imgui.same_line(spacing=_GAP)
    return clicked


def draw_status(desk: Desk, rect: Rect) -> None:
    """What is under the pointer, or else at the cursor, and what the tool does."""
    toolbox, hit = desk.toolbox, None if desk.toolbox.dragging else desk.toolbox.hit
    values = []
    if toolbox.dragging and toolbox.readout:
        values = toolbox.readout.split("\n")
    elif not desk.empty:
        values = probe_lines(desk.scene, hit.within_mm if hit else cursor_mm(desk.scene))
    reading = "     ".join(values)
    with region("status", rect), paint.font(theme.SMALL):
        paint.box(rect, theme.RAIL, rounding=0)
        line = rect.inset(10, 0)
        imgui.dummy((rect.width, rect.height))
        mark(f"Status: {reading}")
        paint.write(line, reading, align=0)
        line = line._replace(left=line.left + paint.text_width(reading) + 30)
        if line.width > 60:
            paint.write(
                line, desk.workspace.status or ("" if desk.empty else toolbox.hint), theme.FAINT, 1
            )
