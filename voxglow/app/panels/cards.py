"""Plates that hold a group of controls, such as those of one layer."""

from collections.abc import Iterator
from contextlib import contextmanager

from imgui_bundle import imgui

from voxglow.app.panels import paint, theme
from voxglow.app.panels.screen import Rect, scope
from voxglow.app.panels.theme import GAP, ROW, Color
from voxglow.app.panels.widgets import button, narrowed, room, space


@contextmanager
def card(name: str, color: Color = theme.CARD) -> Iterator[None]:
    """A plate behind a group of controls, which are named `name/label`. Cards do not nest."""
    marks = imgui.get_window_draw_list()
    (left, top), width = imgui.get_cursor_screen_pos(), room()
    marks.channels_split(2)
    marks.channels_set_current(1)
    imgui.set_cursor_screen_pos((left + 10, top + 10))
    imgui.begin_group()
    try:
        with scope(name), narrowed(10):
            yield
    finally:
        imgui.end_group()
        bottom = imgui.get_item_rect_max().y + 10
        marks.channels_set_current(0)
        paint.box(Rect(left, top, left + width, bottom), color, rounding=9)
        marks.channels_merge()
        imgui.set_cursor_screen_pos((left, bottom))
        imgui.dummy((width, 0))


def titled(title: str, *actions: tuple[str, str]) -> str | None:
    """A card's first line, and on its right a small button for each (name, icon)."""
    rect = space(ROW, room() - len(actions) * (ROW + 4 + GAP))
    with paint.font(theme.BODY, bold=True):
        paint.write(rect, title, align=0)
    clicked = None
    for name, icon in actions:
        imgui.same_line()
        clicked = name if button("", icon, name=name) else clicked
    return clicked
