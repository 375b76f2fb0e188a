"""The page of the tools: which one is held, and what belongs to it."""

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.screen import scope
from voxglow.app.tools import panel_marks, panel_options
from voxglow.app.tools.toolbox import Toolbox
from voxglow.app.workspace import Workspace

ICONS = {
    "move": icons.ICON_FA_UP_DOWN_LEFT_RIGHT,
    "probe": icons.ICON_FA_CROSSHAIRS,
    "clip": icons.ICON_FA_SCISSORS,
    "window": icons.ICON_FA_CIRCLE_HALF_STROKE,
    "threshold": icons.ICON_FA_FIRE,
    "time": icons.ICON_FA_CLOCK,
    "ruler": icons.ICON_FA_RULER,
    "marker": icons.ICON_FA_LOCATION_DOT,
    "region": icons.ICON_FA_WAND_MAGIC_SPARKLES,
    "align": icons.ICON_FA_OBJECT_UNGROUP,
}

_PAGES = {
    "move": (panel_marks.draw_viewpoints, panel_marks.draw_probe),
    "probe": (panel_marks.draw_probe,),
    "clip": (panel_options.draw_planes,),
    "time": (panel_marks.draw_probe,),
    "ruler": (panel_marks.draw_rulers,),
    "marker": (panel_marks.draw_markers,),
    "region": (panel_options.draw_regions,),
    "align": (panel_options.draw_alignment,),
}
_COLUMNS, _KEY_HEIGHT = 5, 52.0


class ToolsPanel:
    title, icon = "Tools", icons.ICON_FA_HAND_POINTER

    def __init__(self, toolbox: Toolbox) -> None:
        self._toolbox = toolbox

    def draw(self, workspace: Workspace) -> None:
        toolbox = self._toolbox
        self._draw_choice()
        widgets.hint(toolbox.hint)
        for draw in _PAGES.get(toolbox.tool.name, ()):
            draw(toolbox)
        if toolbox.tool.name not in _PAGES and toolbox.readout:
            widgets.text(toolbox.readout)

    def _draw_choice(self) -> None:
        width = (widgets.room() - 4 * (_COLUMNS - 1)) // _COLUMNS
        for index, (name, tool) in enumerate(self._toolbox.tools.items()):
            if index % _COLUMNS:
                imgui.same_line(spacing=4)
            with scope("Tool"):
                rect, clicked = widgets.area(tool.label, width, _KEY_HEIGHT)
            held = tool is self._toolbox.tool
            fills = (theme.ACCENT, theme.ACCENT_HOVERED) if held else (theme.CONTROL, theme.HOVERED)
            paint.box(rect, fills[imgui.is_item_hovered()])
            ink = theme.ON_ACCENT if held else theme.TEXT
            with paint.font(19):
                paint.write(rect._replace(bottom=rect.bottom - 18), ICONS[name], ink)
            with paint.font(theme.SMALL):
                paint.write(rect._replace(top=rect.bottom - 24), tool.label, ink)
            if clicked:
                self._toolbox.choose(name)
