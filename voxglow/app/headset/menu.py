"""The menu at hand: every tool, and all that a controller with more buttons has a button for."""

from collections.abc import Callable

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.headset.floating import Floating
from voxglow.app.headset.placement import ahead_of, in_view
from voxglow.app.panels import widgets
from voxglow.app.panels.shell import Panels
from voxglow.app.panels.surface import PanelSurface
from voxglow.app.tools.panel import ICONS, ToolsPanel
from voxglow.app.tools.toolbox import Toolbox
from voxglow.app.tools.viewpoints import save_viewpoint
from voxglow.data.volume import FloatArray
from voxglow.scene.time import frame_count

_SIZE = 400, 378  # in points
_BEYOND_TIP_M, _NEAREST_M = 0.14, 0.45
_PANEL_M, _PANEL_DEG = 0.66, 38.0
_COLUMNS, _ROW = 3, 42.0
_PLAY, _PAUSE = ("Play", icons.ICON_FA_PLAY), ("Pause", icons.ICON_FA_PAUSE)


class Menus:
    """The menu, and the panel that it opens. The hand that chooses a tool gets it."""

    def __init__(self, toolbox: Toolbox) -> None:
        self._toolbox, self._workspace = toolbox, toolbox.workspace
        self.tool_side = "right"
        self.pressing_side = "right"  # the hand that last pressed on either
        self.hints = True
        self._room_from_head: FloatArray = np.eye(4)
        self.pages = Panels(self._workspace, first=[ToolsPanel(toolbox)])
        self.panel = Floating(PanelSurface(self.pages.draw))
        self.menu = Floating(PanelSurface(self._draw, _SIZE, name="menu", padded=True))

    def follow(self, room_from_head: FloatArray) -> None:
        self._room_from_head = room_from_head

    def toggle_menu(self, room_from_tip: FloatArray) -> None:
        """Just ahead of a hand that points into view, and otherwise ahead of the eyes."""
        if self.menu.open:
            return self.menu.hide()
        head, tip_m = self._room_from_head, room_from_tip[:3, 3]
        centre_m = tip_m - _BEYOND_TIP_M * room_from_tip[:3, 2]
        reach_m, distance_m = np.linalg.norm([tip_m, centre_m] - head[:3, 3], axis=1)
        if not in_view(head, centre_m) or distance_m < max(_NEAREST_M, reach_m + _BEYOND_TIP_M / 3):
            centre_m = ahead_of(head, max(_NEAREST_M, reach_m + _BEYOND_TIP_M / 2), up_deg=-10)
        return self.menu.show(centre_m, head)

    def toggle_panel(self) -> None:
        """Beside the scene, where the ray of the tool's hand need not cross it."""
        if self.panel.open:
            return self.panel.hide()
        head = self._room_from_head
        right_deg = _PANEL_DEG if self.tool_side == "right" else -_PANEL_DEG
        return self.panel.show(ahead_of(head, _PANEL_M, right_deg, up_deg=-4), head)

    def recentre(self) -> None:
        self._toolbox.recentre()
        self.gather()

    def gather(self) -> None:
        """Bring an open panel back beside the user."""
        self.menu.hide()
        if self.panel.open:
            self.panel.hide()
            self.toggle_panel()

    def outlook(self) -> object:
        """Differs when the menu or the panel may look different with no input."""
        if not (self.menu.open or self.panel.open):
            return None
        return self._workspace.outlook(), self._toolbox.tool, self.panel.open

    def close(self) -> None:
        self.menu.surface.close()
        self.panel.surface.close()

    def _draw(self) -> None:
        toolbox, workspace = self._toolbox, self._workspace
        width = widgets.share(_COLUMNS)
        for index, tool in enumerate(toolbox.tools.values()):
            if index % _COLUMNS:
                imgui.same_line()
            chosen = tool is toolbox.tool
            if widgets.button(tool.label, ICONS[tool.name], width, selected=chosen, height=_ROW):
                toolbox.choose(tool.name)
                self.tool_side = self.pressing_side
                self.menu.hide()
        imgui.separator()
        moves = frame_count(workspace.scene) > 1
        playing = workspace.scene.state.playback.playing
        commands: list[tuple[str, str, bool, Callable[[], object]]] = [
            ("Undo", icons.ICON_FA_ROTATE_LEFT, workspace.can_undo, toolbox.undo),
            ("Redo", icons.ICON_FA_ROTATE_RIGHT, workspace.can_redo, toolbox.redo),
            ("Remove", icons.ICON_FA_TRASH, True, toolbox.remove),
            ("Recentre", icons.ICON_FA_ARROWS_TO_DOT, True, self.recentre),
            ("Save view", icons.ICON_FA_BOOKMARK, True, lambda: save_viewpoint(workspace)),
            (*(_PAUSE if playing else _PLAY), moves, workspace.play_or_pause),
            ("Panel", icons.ICON_FA_SLIDERS, True, self._swap_for_panel),
            ("Hints", icons.ICON_FA_CIRCLE_QUESTION, True, self._toggle_hints),
            ("Close", icons.ICON_FA_XMARK, True, lambda: self.menu.hide()),
        ]
        on = {"Panel": self.panel.open, "Hints": self.hints}
        for index, (label, icon, enabled, act) in enumerate(commands):
            if index % _COLUMNS:
                imgui.same_line()
            lit = on.get(label, False)
            if widgets.button(label, icon, width, selected=lit, enabled=enabled, height=_ROW):
                act()

    def _swap_for_panel(self) -> None:
        self.menu.hide()
        self.toggle_panel()

    def _toggle_hints(self) -> None:
        self.hints = not self.hints
