"""The tool bar above the views, and the status line below them."""

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.host import region
from voxglow.app.panels.screen import Rect, mark, scope
from voxglow.app.tools.annotate import cursor_mm, probe_lines
from voxglow.app.tools.panel import ICONS
from voxglow.app.window.desk import Desk
from voxglow.app.window.layout import PARTS
from voxglow.app.window.shortcuts import TOOL_KEYS

TOOLBAR_HEIGHT, STATUS_HEIGHT = 44.0, 26.0
_GAP, _GROUP_GAP = 3.0, 14.0
_ICON_WIDTH = 36.0
_PART_ICONS = icons.ICON_FA_CUBE, icons.ICON_FA_LAYER_GROUP, icons.ICON_FA_TABLE_CELLS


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
        right_width = (6 + desk.mirror_offered) * (_ICON_WIDTH + _GAP) + _GROUP_GAP + 3
        _draw_tools(desk, widgets.room() - right_width - _GROUP_GAP)
        imgui.set_cursor_pos_x(max(imgui.get_cursor_pos_x(), rect.width - right_width))
        _draw_view_switches(desk)
        imgui.dummy((0, 0))


def _draw_tools(desk: Desk, room: float) -> None:
    tools = desk.toolbox.tools
    worded = room > sum(widgets.button_width(t.label, ICONS[n]) + _GAP for n, t in tools.items())
    for name, tool in tools.items():
        tip = f"{tool.label} ({TOOL_KEYS[name]})\n{tool.hint}"
        if _button(tool.label, ICONS[name], tip, tool is desk.toolbox.tool, worded):
            desk.choose_tool(name)


def _draw_view_switches(desk: Desk) -> None:
    layout = desk.layout
    tip = "Show what the headset sees"
    if desk.mirror_offered and _button("Headset", icons.ICON_FA_VR_CARDBOARD, tip, desk.mirroring):
        desk.mirror_wanted = not desk.mirror_wanted
    for part, icon in zip(PARTS, _PART_ICONS, strict=True):
        if _button(part, icon, f"{part} on or off", part in layout.parts):
            layout.toggle(part)
    if _button("Sidebar", icons.ICON_FA_TABLE_COLUMNS, "Panels on or off (Tab)", layout.panels):
        layout.panels = not layout.panels
    imgui.same_line(spacing=_GROUP_GAP)
    if _button("Recentre", icons.ICON_FA_ARROWS_TO_DOT, "Recentre (R)"):
        desk.recentre()
    if _button("Help", icons.ICON_FA_QUESTION, "Mouse and keys (F1)"):
        desk.dialog = "help"


def _button(name: str, icon: str, tip: str, selected: bool = False, worded: bool = False) -> bool:
    label, width = (name, None) if worded else ("", _ICON_WIDTH)
    clicked = widgets.button(label, icon, width, selected=selected, name=name)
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
            paint.write(line, desk.workspace.status or toolbox.hint, theme.FAINT, 1)
