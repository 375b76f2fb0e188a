"""A number, set by dragging along a bar or by typing beside it."""

import math

from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.entry import text_field
from voxglow.app.panels.screen import Rect, Screen

_FIELD_WIDTH = 78.0
_LARGEST = 1e37  # as in the scene


def slider(
    label: str,
    value: float,
    low: float,
    high: float,
    *,
    unit: str = "",
    log: bool = False,
    whole: bool = False,
) -> float | None:
    """Returns a new value, which if typed may lie outside the bar. The field is `label value`."""
    rect, _ = widgets.area(label, widgets.room() - _FIELD_WIDTH - 4)
    memory, changed = Screen.current.memory, None
    if imgui.is_item_activated():
        memory["ends"] = low, high  # ends that follow the value would run from the pointer
    if (held := widgets.held_at(rect)) is not None:
        low, high = memory["ends"]
        value = changed = value_at(min(max(held[0], 0), 1), low, high, log, whole)
    if imgui.is_item_visible():
        _paint_bar(rect, _fraction(value, low, high, log), _fraction(0, low, high, log))
        paint.write(rect.inset(12, 0), label, align=0)
        paint.write(rect.inset(12, 0), unit, theme.FAINT, 1)
    imgui.same_line(spacing=4)
    shown = str(round(value)) if whole else paint.number(value)
    typed = text_field(f"{label} value", shown, _FIELD_WIDTH, numeric=True)
    if typed is not None and (changed := parse_number(typed)) is not None:
        return round(changed) if whole else changed
    return changed


def parse_number(typed: str) -> float | None:
    """A decimal comma and a typographic minus are fine. What is no number gets a notice."""
    try:
        value = float(typed.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if abs(value) <= _LARGEST:
        return value
    Screen.current.complaints.append(
        f"{typed[:40]!r} is not a number. Type one such as 2.5, -40 or 1e-3."
    )
    return None


def _paint_bar(rect: Rect, fraction: float, zero: float) -> None:
    lit = imgui.is_item_hovered() or imgui.is_item_active()
    paint.box(rect, theme.HOVERED if lit else theme.CONTROL)
    at, start = rect.at(fraction, 0)[0], rect.at(zero, 0)[0]
    marks = imgui.get_window_draw_list()
    marks.push_clip_rect((min(at, start), rect.top), (max(at, start), rect.bottom), True)
    paint.box(rect, theme.FILLED)
    marks.pop_clip_rect()
    at = min(max(at, rect.left + 8), rect.right - 8)
    paint.box(Rect(at - 7, rect.bottom - 4, at + 7, rect.bottom), theme.ACCENT, rounding=2)


def _fraction(value: float, low: float, high: float, log: bool) -> float:
    if not low < high:
        return 0.0
    value = min(max(value, low), high)
    return math.log(value / low) / math.log(high / low) if log else (value - low) / (high - low)


def value_at(
    fraction: float,
    low: float,
    high: float,
    log: bool = False,
    whole: bool = False,
    steps: int = 200,
) -> float:
    """Rounded to what a pointer can aim at, so that the field shows all of it."""
    value = low * (high / low) ** fraction if log else low + fraction * (high - low)
    if whole:
        return round(value)
    step = (value if log else high - low) / steps
    return min(max(round(value, -math.floor(math.log10(step))), low), high) if step > 0 else low
