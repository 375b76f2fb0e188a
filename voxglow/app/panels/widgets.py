"""Controls that need one pointer and one button. A label may be anyone's text.

Each is recorded under its label, or its `name`, in `Host.places`.
"""

import zlib
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from imgui_bundle import imgui

from voxglow.app.panels import paint, theme
from voxglow.app.panels.screen import Rect, Screen, last_rect, mark, scope
from voxglow.app.panels.theme import GAP, ROW, Color

T = TypeVar("T")
FILL = -1.0  # as a width: the rest of the line
_PADDING = 12.0


def room() -> float:
    """The width that is left on this line."""
    return max(imgui.get_content_region_avail().x - Screen.current.margin, 1.0)


@contextmanager
def narrowed(by: float) -> Iterator[None]:
    Screen.current.margin += by
    try:
        yield
    finally:
        Screen.current.margin -= by


def share(count: int) -> float:
    """The width of each of `count` things side by side."""
    return (room() - GAP * (count - 1)) // count


def widget_id(name: str) -> str:
    return f"##{zlib.crc32(Screen.current.full_name(name).encode(errors='replace'))}"


def area(name: str, width: float = FILL, height: float = ROW) -> tuple[Rect, bool]:
    """Room for a control that its caller paints: its place, and whether it was clicked."""
    size = room() if width == FILL else max(width, 1), max(height, 1)
    clicked = imgui.invisible_button(widget_id(name), size)
    return mark(name), clicked


def space(height: float, width: float = FILL) -> Rect:
    """Room to paint in, which takes no clicks."""
    imgui.dummy((room() if width == FILL else width, height))
    return last_rect()


def held_at(rect: Rect) -> tuple[float, float] | None:
    """While the last `area` is held: the pointer, in fractions of `rect` that may pass 0 and 1."""
    # On a slow machine, a drag's last move can come in the same frame as its release.
    held = imgui.is_item_active() or imgui.is_item_deactivated()
    if not (held and imgui.is_mouse_pos_valid()):
        return None
    x, y = imgui.get_mouse_pos()
    return (x - rect.left) / max(rect.width, 1), (y - rect.top) / max(rect.height, 1)


def text(words: str, color: Color = theme.TEXT) -> None:
    """A wrapped paragraph. Scripts find it under its own words."""
    imgui.push_style_color(imgui.Col_.text, theme.rgba(color))
    imgui.push_text_wrap_pos(imgui.get_cursor_pos_x() + room())
    imgui.text_unformatted(paint.printable(words))
    imgui.pop_text_wrap_pos()
    imgui.pop_style_color()
    mark(words)


def hint(words: str) -> None:
    with paint.font(theme.SMALL):
        text(words, theme.FAINT)


def heading(words: str) -> None:
    first = imgui.get_cursor_pos_y() <= imgui.get_style().window_padding.y
    rect = space(18 if first else 28)
    with paint.font(theme.SMALL, bold=True):
        paint.write(rect._replace(top=rect.bottom - 18), words.upper(), theme.FAINT, 0)


def fact(label: str, value: str, color: Color = theme.TEXT) -> None:
    """A label on the left, and its value on the right."""
    rect = space(20)
    mark(f"{label}: {value}")
    paint.write(rect._replace(right=rect.right - paint.text_width(value)), label, theme.FAINT, 0)
    paint.write(rect, value, color, 1)


def button_width(label: str, icon: str = "") -> float:
    return paint.text_width(_with_icon(label, icon)) + 2 * _PADDING


def button(
    label: str,
    icon: str = "",
    width: float | None = None,
    *,
    selected: bool = False,
    enabled: bool = True,
    name: str | None = None,
    height: float = ROW,
    align: float = 0.5,
) -> bool:
    """`icon` is one of imgui-bundle's `icons_fontawesome_6`."""
    natural = button_width(label, icon) if label else ROW + 4
    rect, clicked = area(name or label, width or min(natural, room()), height)
    if imgui.is_item_visible():
        hovered = enabled and imgui.is_item_hovered()
        fills = (theme.ACCENT, theme.ACCENT_HOVERED) if selected else (theme.CONTROL, theme.HOVERED)
        paint.box(rect, fills[hovered], 1 if enabled else 0.4)
        ink = theme.ON_ACCENT if selected else theme.TEXT if enabled else (*theme.FAINT, 0.5)
        inner = rect.inset(2 if align == 0.5 else _PADDING, 0)
        paint.write(inner, _with_icon(label, icon), ink, align)
    return clicked and enabled


def flow(width: float) -> None:
    """Stay on the last item's line if something of this width fits there."""
    imgui.same_line()
    if room() < width:
        imgui.new_line()


def choice(
    label: str, options: Mapping[T, str], chosen: T | None = None, by_key: bool = False
) -> T | None:
    """One button an option, named `label/words` or `label/key`. Returns the one just clicked."""
    picked = None
    needs = [button_width(words) - _PADDING for words in options.values()]
    spare = (room() - sum(needs) - GAP * (len(needs) - 1)) // max(len(needs), 1)
    most = max(int((room() + GAP) // (max(needs, default=0) + GAP)), 1)
    rows = 1 if spare >= 0 else -(-len(needs) // most)
    columns = max(-(-len(needs) // max(rows, 1)), 1)
    even = share(columns)
    with scope(label):
        for index, (option, words) in enumerate(options.items()):
            if index % columns:
                imgui.same_line()
            width = needs[index] + spare if columns > most else even
            name = str(option) if by_key else words
            if button(words, width=width, selected=option == chosen, name=name):
                picked = option
    return picked


def buttons(labels: Mapping[str, str], disabled: Container[str] = ()) -> str | None:
    """A row of buttons, from their labels to their icons. Returns the label that was clicked."""
    clicked, width = None, share(len(labels))
    for index, (label, icon) in enumerate(labels.items()):
        if index:
            imgui.same_line()
        fits = button_width(label, icon) - _PADDING <= width
        if button(label, icon if fits else "", width, enabled=label not in disabled):
            clicked = label
    return clicked


def toggle(label: str, on: bool, width: float = FILL) -> bool:
    """A switch. True when it was just clicked."""
    rect, clicked = area(label, width, ROW - 4)
    if imgui.is_item_hovered():
        paint.box(rect.inset(-4, 0), theme.CONTROL, 0.6)
    left, middle = rect.at(0, 0.5)
    track = Rect(left, middle - 11, left + 40, middle + 11)
    paint.box(track, theme.ACCENT if on else theme.HOVERED, rounding=11)
    paint.dot((left + (29 if on else 11), middle), 8, theme.ON_ACCENT if on else theme.TEXT)
    paint.write(rect._replace(left=left + 50), label, align=0)
    return clicked


def _with_icon(label: str, icon: str) -> str:
    return "  ".join(filter(None, [icon, label]))
