"""A list of a folder's files, and the question that asks for one."""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.entry import text_field
from voxglow.app.panels.later import derived
from voxglow.app.panels.listing import Entry, Listing, list_folder
from voxglow.app.panels.screen import Rect, Screen, mark, scope
from voxglow.app.workspace import Workspace
from voxglow.data.formats.kinds import is_zarr

_WHOLE = Entry("This whole folder, as a series", "other")
_ICONS = {
    "folder": icons.ICON_FA_FOLDER,
    "store": icons.ICON_FA_CUBES,
    "known": icons.ICON_FA_CUBE,
    "other": icons.ICON_FA_FILE,
}
_ROW = 32.0
_RELIST_S = 3.0  # a scanner may be writing into the folder


class Browser:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.chosen: Path | None = None
        self._wanted, self._moves = "", 0

    def draw(self, room_below: float, whole: bool = False) -> bool:
        """Fills the page, but for `room_below`. True after a double click on what is chosen.

        With `whole`, the folder itself can be chosen.
        """
        if widgets.button("", icons.ICON_FA_ARROW_UP, name="Up"):
            self._go(self.folder.parent)
        imgui.same_line()
        if widgets.button("", icons.ICON_FA_HOUSE, name="Home"):
            self._go(Path.home())
        imgui.same_line()
        if typed := text_field("Path", str(self.folder)):
            self._follow(typed)
        wanted = text_field("Search", self._wanted, empty="Search this folder")
        self._wanted = self._wanted if wanted is None else wanted
        inputs = self.folder, self._wanted, self._moves, time.monotonic() // _RELIST_S
        listing = derived(
            f"listing {self.folder}", inputs, lambda: partial(list_folder, *inputs[:2])
        )
        height = max(imgui.get_content_region_avail().y - room_below, 4 * _ROW)
        left, top = imgui.get_cursor_screen_pos()
        paint.box(Rect(left, top, left + widgets.room(), top + height), theme.WELL)
        imgui.push_style_var(imgui.StyleVar_.window_padding, (6, 6))
        imgui.begin_child(
            f"list {hash(inputs[:2])}", (0, height), imgui.ChildFlags_.always_use_window_padding
        )
        imgui.pop_style_var()
        again = listing is not None and self._draw_entries(listing, whole)
        imgui.end_child()
        mark("List")
        return again

    def _draw_entries(self, listing: Listing, whole: bool) -> bool:
        if listing.note:
            widgets.hint(listing.note)
        imgui.push_style_var(imgui.StyleVar_.item_spacing, (0, 0))
        again = False
        if whole and _draw_entry(_WHOLE, self.chosen == self.folder) and not _is_second_click():
            self.chosen = self.folder
        clipper = imgui.ListClipper()
        clipper.begin(len(listing.entries), _ROW)
        while clipper.step():
            for entry in listing.entries[clipper.display_start : clipper.display_end]:
                path = listing.folder / entry.name
                if not _draw_entry(entry, path == self.chosen):
                    continue
                if _is_second_click():  # the first may have gone into another folder
                    again = path == self.chosen
                elif entry.kind == "folder" or (entry.kind == "store" and path == self.chosen):
                    self._go(path)
                else:
                    self.chosen = path
        imgui.pop_style_var()
        return again

    def _go(self, folder: Path, chosen: Path | None = None) -> None:
        self._wanted = self._wanted if folder == self.folder else ""
        self.folder, self.chosen, self._moves = folder, chosen, self._moves + 1

    def _follow(self, typed: str) -> None:
        """File managers copy a path with quotes around it."""
        path = Path(os.path.normpath(self.folder / os.path.expanduser(typed.strip().strip("\"'"))))  # noqa: PTH111  never raises
        if os.path.isdir(path):  # noqa: PTH112
            self._go(path, path if is_zarr(path) else None)
        elif os.path.exists(path):  # noqa: PTH110
            self._go(path.parent, path)
        else:
            Screen.current.complaints.append("There is no such file or folder. Check the spelling.")


class Question:
    """Asks for a file, in the place of the open panel. With `save_as`, for one to write."""

    title = "Question"

    def __init__(self, heading: str, then: Callable[[Path], object], save_as: str | None) -> None:
        self.heading, self._then, self._name = heading, then, save_as
        self._ending = "".join(Path(save_as or "").suffixes)
        self._browser: Browser | None = None
        self._replaces: Path | None = None

    def draw(self, workspace: Workspace) -> None:
        browser = self._browser = self._browser or Browser(browser_of(workspace).folder)
        saving = self._name is not None
        browser.draw((2 if saving else 1) * (theme.ROW + theme.GAP) + (30 if self._replaces else 8))
        path = browser.chosen
        if self._name is not None:
            self._name, browser.chosen = path.name if path else self._name, None
            self._name = (text_field("File name", self._name) or "").strip() or self._name
            known = self._name.lower().endswith((self._ending, self._ending.removesuffix(".gz")))
            path = browser.folder / (self._name if known else self._name + self._ending)
        if self._replaces and self._replaces == path:
            widgets.text("That file exists. Replace it?", theme.WARNING)
        else:
            self._replaces = None
        width = widgets.share(2)
        if widgets.button("Cancel", width=width):
            Screen.current.memory["question"] = None
        imgui.same_line()
        label, ready = "Replace" if self._replaces else "Save" if saving else "Choose", bool(path)
        if widgets.button(label, "", width, selected=ready, enabled=ready, name="Confirm") and path:
            if saving and not self._replaces and os.path.lexists(path):
                self._replaces = path
            elif not (self._replaces and _is_second_click()):
                Screen.current.memory["question"] = None
                browser_of(workspace).folder = browser.folder
                self._then(path)


def ask_file(heading: str, then: Callable[[Path], object], save_as: str | None = None) -> None:
    """For a panel to call as it draws. `save_as` suggests a name, whose ending is kept."""
    Screen.current.memory["question"] = Question(heading, then, save_as)


def browser_of(workspace: Workspace) -> Browser:
    """This screen's own. It starts beside the scene's file, or else its first volume."""
    memory = Screen.current.memory
    if "browser" not in memory:
        files = [workspace.file, *(source.file for source in workspace.scene.sources.values())]
        memory["browser"] = Browser(next((file.parent for file in files if file), Path.cwd()))
    return memory["browser"]


def _draw_entry(entry: Entry, chosen: bool) -> bool:
    with scope("Entry"):
        rect, clicked = widgets.area(entry.name, height=_ROW)
    if chosen or imgui.is_item_hovered():
        paint.box(rect, theme.ACCENT if chosen else theme.CONTROL)
    ink = theme.ON_ACCENT if chosen else theme.FAINT if entry.kind == "other" else theme.TEXT
    tint = theme.SERIES[1] if entry.kind == "folder" and not chosen else ink
    paint.write(rect._replace(left=rect.left + 4, right=rect.left + 32), _ICONS[entry.kind], tint)
    paint.write(rect._replace(left=rect.left + 36), entry.name, ink, 0)
    return clicked


def _is_second_click() -> bool:
    return bool(imgui.get_io().mouse_clicked_last_count[0] > 1)
