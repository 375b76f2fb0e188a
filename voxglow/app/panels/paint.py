"""Marks on the current window. Text is drawn as it is: no format codes and no ImGui ids."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import TypeAlias

from imgui_bundle import imgui

from voxglow.app.panels import theme
from voxglow.app.panels.screen import Rect, Screen
from voxglow.app.panels.theme import Color
from voxglow.data.volume import Array

Point: TypeAlias = tuple[float, float]

# A file's name can hold control characters, and bytes that are not UTF-8.
_UNPRINTABLE = re.compile("[\0-\x09\x0b-\x1f\ud800-\udfff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("?", text)


@lru_cache(maxsize=256)
def packed(color: Color, alpha: float = 1.0) -> int:
    return imgui.color_convert_float4_to_u32(theme.rgba(color, alpha))


@contextmanager
def font(size: float, bold: bool = False) -> Iterator[None]:
    imgui.push_font(Screen.current.bold if bold else None, size)
    try:
        yield
    finally:
        imgui.pop_font()


def text_width(text: str) -> float:
    return imgui.calc_text_size(printable(text)).x


def shortened(text: str, width: float, from_start: bool = False) -> str:
    """One line that fits, with an ellipsis for what was left out."""
    text = printable(text).replace("\n", " ")
    if (full := text_width(text)) <= width:
        return text
    for kept in range(min(int(1.3 * len(text) * width / full) + 1, len(text)), 0, -1):
        shorter = "…" + text[-kept:] if from_start else text[:kept] + "…"
        if text_width(shorter) <= width:
            return shorter
    return "…"


def write(rect: Rect, text: str, color: Color = theme.TEXT, align: float = 0.5) -> None:
    """One line, midway up the rectangle. `align` is 0 for left and 1 for right."""
    if not text:
        return
    text = printable(text).replace("\n", " ")
    size = imgui.calc_text_size(text)
    if size.x > rect.width + 1:
        size = imgui.calc_text_size(text := shortened(text, rect.width + 1))
    width, height = size.x, size.y
    at = rect.left + align * (rect.width - width), rect.top + (rect.height - height) / 2
    imgui.get_window_draw_list().add_text((round(at[0]), round(at[1])), packed(color), text)


def box(rect: Rect, color: Color, alpha: float = 1.0, rounding: float = theme.ROUNDING) -> None:
    imgui.get_window_draw_list().add_rect_filled(rect[:2], rect[2:], packed(color, alpha), rounding)


def outline(rect: Rect, color: Color, rounding: float = theme.ROUNDING) -> None:
    imgui.get_window_draw_list().add_rect(rect[:2], rect[2:], packed(color), rounding, 2.0)


def dot(centre: Point, radius: float, color: Color) -> None:
    imgui.get_window_draw_list().add_circle_filled(centre, radius, packed(color))


def line(points: Sequence[Point], color: Color, thickness: float = 2.0) -> None:
    imgui.get_window_draw_list().add_polyline(list(points), packed(color), thickness, 0)


def picture(rect: Rect, name: str, inputs: object, make: Callable[[], Array]) -> None:
    """`make` gives (rows, columns, 3) sRGB bytes, top row first, when `inputs` have changed."""
    if imgui.is_rect_visible(rect[:2], rect[2:]):
        texture = Screen.current.texture(name, inputs, make)
        imgui.get_window_draw_list().add_image(texture, rect[:2], rect[2:])


def texture(rect: Rect, name: int) -> None:
    """An OpenGL texture of sRGB levels, with its first row at the bottom.

    Nothing tells when its content changes, so a frame that shows one is always drawn.
    """
    Screen.current.uploads += 1
    marks = imgui.get_window_draw_list()
    marks.add_image(imgui.ImTextureRef(name), rect[:2], rect[2:], (0, 1), (1, 0))


def number(value: float) -> str:
    """About four digits, and an exponent only where plain digits would be many."""
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value + 0.0:.4g}"
