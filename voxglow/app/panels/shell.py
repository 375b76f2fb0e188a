"""All panels in one place: a rail to choose one, alarms above it, and notices below."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.browser import Question
from voxglow.app.panels.channels import ChannelsPanel
from voxglow.app.panels.clipping import ClipPanel
from voxglow.app.panels.files import FilesPanel
from voxglow.app.panels.filters import FiltersPanel
from voxglow.app.panels.form import end_drag
from voxglow.app.panels.fusion import FusionPanel
from voxglow.app.panels.layers import LayersPanel
from voxglow.app.panels.light import GlowPanel, LightPanel
from voxglow.app.panels.notices import NoticesPanel, draw_alarms, draw_footer
from voxglow.app.panels.playback import TimePanel
from voxglow.app.panels.screen import Screen, mark, scope
from voxglow.app.panels.tone import TonePanel
from voxglow.app.panels.transfer import ColorPanel
from voxglow.app.review.panel import ReviewPanel
from voxglow.app.review.session import session_of
from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError

WIDTH = 470.0  # in points, the least at which nothing is cramped
_TAB_WIDTH, _TAB_HEIGHTS = 70.0, (42.0, 56.0)


class Panel(Protocol):
    """It may also have an `icon`, a longer `heading`, `alarms` (texts to show whichever panel is
    open), and `applies(workspace)`, which hides it while False."""

    @property
    def title(self) -> str:
        """One short word."""

    def draw(self, workspace: Workspace) -> None: ...


class Panels:
    """`first` come before the workspace's own panels, and those before the scene's."""

    def __init__(self, workspace: Workspace, first: Sequence[Panel] = ()) -> None:
        self._workspace, self._first = workspace, list(first)
        self._own: list[Panel] = [
            FilesPanel(),
            LayersPanel(),
            ColorPanel(),
            ChannelsPanel(),
            FusionPanel(),
            TonePanel(),
            LightPanel(),
            GlowPanel(),
            ClipPanel(),
            FiltersPanel(),
            TimePanel(),
            ReviewPanel(workspace),
            NoticesPanel(),
        ]
        own = "Layers" if workspace.scene.state.layers else "Files"
        own = ReviewPanel.title if session_of(workspace) else own
        self.title = workspace.panels[0].title if workspace.panels else own  # of the open one
        self.question: Question | None = None  # it stands in for the open panel
        self._footer_height = 0.0

    def draw(self) -> None:
        """Fill the current ImGui window, which should have no padding."""
        workspace = self._workspace
        panels = [*self._first, *workspace.panels, *self._own]
        panels = [p for p in panels if not hasattr(p, "applies") or p.applies(workspace)]
        if all(each.title != self.title for each in panels):
            self.title = "Layers"
        self._draw_rail(panels)
        panel = self.question or next(each for each in panels if each.title == self.title)
        imgui.same_line(spacing=0)
        imgui.push_style_var(imgui.StyleVar_.item_spacing, (0, 0))
        imgui.begin_group()
        with _part("head", 0, imgui.ChildFlags_.auto_resize_y):
            draw_alarms([text for each in panels for text in getattr(each, "alarms", ())])
            clicked = self._draw_head(panel)
        with _part(f"page {panel.title}", -max(self._footer_height, 1)):
            imgui.set_cursor_pos_y(2)
            self._draw_page(panel)
        with _part("foot", 0, imgui.ChildFlags_.auto_resize_y):
            top = imgui.get_cursor_pos_y()
            draw_footer(workspace)
            bottom = imgui.get_cursor_pos_y()
            self._footer_height = bottom + 4 if bottom > top else 0
        imgui.end_group()
        imgui.pop_style_var()
        end_drag(workspace)
        while complaints := Screen.current.complaints:
            workspace.notify(complaints.pop(0), "warning")
        if clicked:  # last, since it may take away what the open panel shows
            (workspace.undo if clicked == "Undo" else workspace.redo)()

    def _draw_rail(self, panels: list[Panel]) -> None:
        height = imgui.get_content_region_avail().y - 8
        columns = -(-len(panels) // max(int(height // _TAB_HEIGHTS[0]), 1))
        rows = -(-len(panels) // columns)
        size = _TAB_WIDTH, min(height // rows, _TAB_HEIGHTS[1])
        left, top = imgui.get_cursor_screen_pos()
        rail = widgets.space(height + 8, columns * _TAB_WIDTH + 8)
        paint.box(rail, theme.RAIL, rounding=0)
        for index, panel in enumerate(panels):
            column, row = divmod(index, rows)
            imgui.set_cursor_screen_pos((left + 4 + column * size[0], top + 4 + row * size[1]))
            with scope("Panels"):
                if _tab(panel, size, panel.title == self.title):
                    self.title, self.question = panel.title, None
        imgui.set_cursor_screen_pos((left, top))
        imgui.dummy((rail.width, 1))

    def _draw_head(self, panel: Panel) -> str | None:
        """Returns the name of the button that was clicked."""
        rect = widgets.space(theme.ROW, widgets.room() - 2 * (44 + theme.GAP))
        with paint.font(theme.TITLE, bold=True):
            paint.write(rect, getattr(panel, "heading", panel.title), align=0)
        mark(f"Heading: {getattr(panel, 'heading', panel.title)}")
        clicked = None
        for name, icon, enabled in (
            ("Undo", icons.ICON_FA_ROTATE_LEFT, self._workspace.can_undo),
            ("Redo", icons.ICON_FA_ROTATE_RIGHT, self._workspace.can_redo),
        ):
            imgui.same_line()
            clicked = name if widgets.button("", icon, 44, enabled=enabled, name=name) else clicked
        return clicked

    def _draw_page(self, panel: Panel) -> None:
        try:
            # One width with a scroll bar and without, or a square that just fits would flicker.
            with widgets.narrowed(-theme.MARGIN if imgui.get_scroll_max_y() > 0 else 0):
                panel.draw(self._workspace)
        except VoxglowError as error:
            self._workspace.notify(str(error), "error")
        self.question = Screen.current.memory.pop("question", self.question)
        imgui.dummy((0, 0))
        _scroll_by_dragging()


def _tab(panel: Panel, size: tuple[float, float], chosen: bool) -> bool:
    rect, clicked = widgets.area(panel.title, *size)
    if chosen or imgui.is_item_hovered():
        paint.box(rect.inset(0, 1), theme.CONTROL, 1 if chosen else 0.6, rounding=8)
    ink = theme.DANGER if getattr(panel, "alarms", ()) else theme.ACCENT if chosen else theme.FAINT
    middle = rect.at(0, 0.5)[1]
    with paint.font(19):
        icon = getattr(panel, "icon", icons.ICON_FA_SLIDERS)
        paint.write(rect._replace(top=middle - 19, bottom=middle + 1), icon, ink)
    with paint.font(theme.SMALL):
        paint.write(rect._replace(top=middle + 2, bottom=middle + 18), panel.title, ink)
    return clicked


@contextmanager
def _part(name: str, height: float, flags: int = 0) -> Iterator[None]:
    flags |= imgui.ChildFlags_.always_use_window_padding
    imgui.begin_child(name, (0, height), flags)
    imgui.push_style_var(imgui.StyleVar_.item_spacing, (theme.GAP, theme.GAP))
    try:
        yield
    finally:
        imgui.pop_style_var()
        imgui.end_child()
        if name.startswith("page"):
            mark("Page")


def _scroll_by_dragging() -> None:
    """For a controller with no stick: a drag that begins between the controls moves the page."""
    memory = Screen.current.memory
    if imgui.is_mouse_clicked(0):
        memory["scrolling"] = imgui.is_window_hovered() and not imgui.is_any_item_hovered()
    elif memory.get("scrolling") and imgui.is_mouse_down(0):
        imgui.set_scroll_y(imgui.get_scroll_y() - imgui.get_io().mouse_delta.y)
