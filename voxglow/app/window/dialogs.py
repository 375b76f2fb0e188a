"""Cards over the views: the help sheet, the question at closing, a welcome, work to restore."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.host import region
from voxglow.app.panels.notices import draw_alarms, draw_footer
from voxglow.app.panels.screen import Rect, scope
from voxglow.app.window.desk import Desk
from voxglow.app.window.mouse import CONTROLS
from voxglow.app.window.shortcuts import SHORTCUTS

_KEYS_WIDTH = 160.0


def draw_dialogs(desk: Desk, whole: Rect, views: Rect) -> list[Rect]:
    """Returns what they cover, where the mouse must not reach the views."""
    covered: list[Rect] = []
    workspace = desk.workspace
    if desk.dialog:
        with region("veil", whole, flags=imgui.WindowFlags_.no_background):
            paint.box(whole, (0, 0, 0), 0.6, rounding=0)
        imgui.set_next_window_focus()
    if desk.dialog == "help":
        with _card("Help", whole, 1020, 0.5, covered):
            _draw_help(desk)
        return [whole]
    if desk.dialog == "closing":
        with _card("Closing", whole, 440, 0.4, covered):
            _draw_closing(desk)
        return [whole]
    if desk.recovery.offer:
        with _card("Recovery", views, 460, 0.02, covered):
            _draw_recovery(desk)
    if desk.empty:
        with _card("Welcome", views, 380, 0.5, covered):
            _draw_welcome(desk)
    if not desk.layout.panels:
        with _card("Messages", views, 460, 0.97, covered, plate=False):
            draw_alarms(workspace.alarms)
            draw_footer(workspace)
    return covered


@contextmanager
def _card(
    name: str, within: Rect, width: float, down: float, covered: list[Rect], plate: bool = True
) -> Iterator[None]:
    width, kinds = min(width, within.width - 16), imgui.WindowFlags_
    imgui.set_next_window_pos(within.at(0.5, down), pivot=(0.5, down))
    imgui.set_next_window_size_constraints((width, 0), (width, within.height - 16))
    imgui.push_style_var(imgui.StyleVar_.window_rounding, 10)
    imgui.push_style_var(imgui.StyleVar_.window_min_size, (1, 1))
    imgui.push_style_var(imgui.StyleVar_.window_padding, (20, 16) if plate else (0, 0))
    imgui.push_style_color(imgui.Col_.window_bg, theme.rgba(theme.CARD, plate))
    flags = kinds.no_title_bar | kinds.no_move | kinds.always_auto_resize | kinds.no_resize
    imgui.begin(name, flags=flags)
    imgui.pop_style_var(3)
    imgui.pop_style_color()
    with scope(name):
        yield
    (left, top), (width, height) = imgui.get_window_pos(), imgui.get_window_size()
    covered.append(Rect(left, top, left + width, top + height))
    imgui.end()


def _title(words: str) -> None:
    with paint.font(theme.TITLE, bold=True):
        widgets.text(words)


def _draw_help(desk: Desk) -> None:
    _title("Mouse and keys")
    imgui.same_line(imgui.get_window_width() - 100)
    if widgets.button("Close", height=26):
        desk.dialog = None
    sections: dict[str, Mapping[str, str]] = {"Mouse": CONTROLS}
    for name, group in SHORTCUTS.items():
        sections[name] = {", ".join(each.keys): each.text for each in group}
    columns = 2 if widgets.room() > 760 else 1
    if imgui.begin_table("help", columns, imgui.TableFlags_.sizing_stretch_same):
        for index, (name, rows) in enumerate(sections.items()):
            if index in (0, 2):
                imgui.table_next_column()
            widgets.heading(name)
            with paint.font(theme.SMALL):
                for keys, text in rows.items():
                    left = imgui.get_cursor_pos_x()
                    paint.write(widgets.space(theme.SMALL, _KEYS_WIDTH), keys, theme.ACCENT, 0)
                    imgui.same_line()
                    imgui.set_cursor_pos_x(left + _KEYS_WIDTH + 10)
                    widgets.text(text)
        imgui.end_table()


def _draw_closing(desk: Desk) -> None:
    unsaved = desk.workspace.unsaved and not desk.empty
    _title("Save the scene before closing?" if unsaved else "Close the window?")
    for objection in desk.objections:
        widgets.text(objection, theme.WARNING)
    width = widgets.share(3 if unsaved else 2)
    if unsaved:
        if widgets.button("Save", width=width, selected=True):
            desk.dialog, desk.close_when_saved = None, True
            desk.save()
        imgui.same_line()
    if widgets.button("Discard" if unsaved else "Close", width=width):
        desk.workspace.unsaved, desk.closed = False, True
    imgui.same_line()
    if widgets.button("Cancel", width=width):
        desk.dialog = None


def _draw_recovery(desk: Desk) -> None:
    assert desk.recovery.offer
    when = time.strftime("%d %B at %H:%M", time.localtime(desk.recovery.offer.saved_s))
    widgets.text(f"Voxglow ended with unsaved work, on {when}.")
    width = widgets.share(3)
    for label, act in (
        ("Restore", desk.recovery.restore),
        ("Discard", desk.recovery.discard),
        ("Not now", desk.recovery.postpone),
    ):
        if widgets.button(label, width=width, selected=label == "Restore"):
            act()
        imgui.same_line()
    imgui.new_line()


def _draw_welcome(desk: Desk) -> None:
    if status := desk.workspace.status:
        _title("Nothing to show yet")
        widgets.hint(status)
        return
    _title("Drop a scan here")
    widgets.hint(
        "NIfTI, a DICOM folder, TIFF, NRRD, MRC, OME-Zarr or a saved scene. F1 lists the keys."
    )
    if widgets.button("Open", icons.ICON_FA_FOLDER_OPEN, widgets.FILL, selected=True):
        desk.browse()
