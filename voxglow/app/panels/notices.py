"""What the user is told: alarms that stay, notices that pass, and the list of all notices."""

import time
from collections.abc import Sequence

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import cards, paint, theme, widgets
from voxglow.app.panels.screen import Screen
from voxglow.app.workspace import Notice, Workspace

_LOOKS = {
    "info": (icons.ICON_FA_CIRCLE_INFO, theme.GOOD),
    "warning": (icons.ICON_FA_TRIANGLE_EXCLAMATION, theme.WARNING),
    "error": (icons.ICON_FA_CIRCLE_EXCLAMATION, theme.DANGER),
}
_SHOWN_S = {"info": 5.0, "warning": 20.0, "error": 60.0}
_BRIEF = 300  # characters; the list has the rest


class NoticesPanel:
    title, icon = "Notices", icons.ICON_FA_BELL

    def draw(self, workspace: Workspace) -> None:
        notices = list(workspace.notices)
        if not notices:
            widgets.hint("Nothing to report.")
        for notice in reversed(notices):
            with cards.card("Notices"):
                _draw_notice(notice, notice.text)
                widgets.hint(_age(time.monotonic() - notice.time_s))


def draw_alarms(alarms: Sequence[str]) -> None:
    for alarm in alarms:
        with cards.card("Alarm", theme.ALARM), paint.font(theme.BODY, bold=True):
            paint.write(widgets.space(theme.BODY, 20), icons.ICON_FA_TRIANGLE_EXCLAMATION)
            imgui.same_line()
            widgets.text(_brief(alarm))


def draw_footer(workspace: Workspace) -> None:
    """Work in progress, and the newest notice until it is old or has been clicked away."""
    memory = Screen.current.memory
    if workspace.busy:
        widgets.text(f"{icons.ICON_FA_HOURGLASS_HALF}  {', '.join(workspace.busy)}", theme.ACCENT)
    notice = workspace.notices[-1] if workspace.notices else None
    if notice is None or notice is memory.get("dismissed"):
        return
    if time.monotonic() - notice.time_s < _SHOWN_S[notice.level]:
        top, width = imgui.get_cursor_screen_pos(), widgets.room()
        with cards.card("Notice", theme.CONTROL), widgets.narrowed(24):
            _draw_notice(notice, _brief(notice.text))
        height = imgui.get_item_rect_max().y - top.y
        imgui.set_cursor_screen_pos(top)
        rect, clicked = widgets.area("Dismiss", width, height)
        ink = theme.TEXT if imgui.is_item_hovered() else theme.FAINT
        paint.write(rect.around(1 - 18 / width, 18 / height, 10), icons.ICON_FA_XMARK, ink)
        if clicked:
            memory["dismissed"] = notice


def _draw_notice(notice: Notice, words: str) -> None:
    paint.write(widgets.space(theme.BODY, 20), *_LOOKS[notice.level])
    imgui.same_line()
    widgets.text(words)


def _brief(words: str) -> str:
    """The end of a long message holds its remedy."""
    half = _BRIEF // 2
    return words if len(words) <= _BRIEF else f"{words[:half]} … {words[-half:]}"


def _age(seconds: float) -> str:
    return "Just now" if seconds < 60 else f"{seconds // 60:.0f} min ago"
