"""Colours, fonts and sizes. Sizes are in points, which a host scales to pixels."""

from pathlib import Path
from typing import TypeAlias

import imgui_bundle
from imgui_bundle import imgui, implot

Color: TypeAlias = tuple[float, ...]  # sRGB from 0 to 1, and perhaps alpha


def _hex(code: str) -> Color:
    return tuple(part / 255 for part in bytes.fromhex(code))


WELL, RAIL, BACKGROUND, CARD = map(_hex, ("0c0e12", "111419", "191d24", "21262f"))
CONTROL, HOVERED, FILLED = map(_hex, ("2c333f", "3b4454", "4c5c78"))
TEXT, FAINT = map(_hex, ("eceff4", "a0aab9"))
ACCENT, ACCENT_HOVERED, ON_ACCENT = map(_hex, ("ffb347", "ffc777", "1c1303"))
GOOD, WARNING, DANGER, ALARM = map(_hex, ("5fd39a", "ffd166", "ff8585", "b3202c"))
SERIES = tuple(map(_hex, ("ffb347", "5cb8ff", "5fd39a", "f28cc8", "c9b3ff", "eceff4")))

SMALL, BODY, TITLE = 14.0, 16.0, 21.0
ROW = 34.0  # the height of a control: a controller's ray holds still to about this
GAP = 8.0
MARGIN = 16.0  # beside a page, where its scroll bar lies too
ROUNDING = 6.0

_FONTS = Path(imgui_bundle.__file__).parent / "assets" / "fonts"
_ICONS = _FONTS / "Font_Awesome_6_Free-Solid-900.otf"


def rgba(color: Color, alpha: float = 1.0) -> imgui.ImVec4:
    red, green, blue, own = (*color, 1.0)[:4]
    return imgui.ImVec4(red, green, blue, own * alpha)


def load_font(weight: str) -> imgui.ImFont:
    """Roboto, with Font Awesome's icons among its characters."""
    fonts = imgui.get_io().fonts
    font = fonts.add_font_from_file_ttf(str(_FONTS / "Roboto" / f"Roboto-{weight}.ttf"), BODY)
    merged = imgui.ImFontConfig()
    merged.merge_mode = True
    fonts.add_font_from_file_ttf(str(_ICONS), 0.85 * BODY, merged)
    return font


def apply_theme() -> None:
    style, part = imgui.get_style(), imgui.Col_
    style.font_size_base = BODY
    style.window_padding, style.item_spacing = imgui.ImVec2(MARGIN, 12), imgui.ImVec2(GAP, GAP)
    style.frame_padding = imgui.ImVec2(10, (ROW - BODY) / 2)
    style.frame_rounding = style.popup_rounding = style.grab_rounding = ROUNDING
    style.window_border_size = style.child_border_size = 0
    style.scrollbar_size, style.scrollbar_padding, style.grab_min_size = MARGIN, 4, ROW
    colors = {
        TEXT: (part.text, part.input_text_cursor),
        FAINT: (part.text_disabled, part.scrollbar_grab_active),
        BACKGROUND: (part.window_bg,),
        CARD: (part.popup_bg,),
        WELL: (part.frame_bg, part.frame_bg_hovered, part.frame_bg_active),
        CONTROL: (part.button, part.header, part.separator, part.border),
        HOVERED: (part.button_hovered, part.header_hovered, part.scrollbar_grab),
        FILLED: (part.button_active, part.scrollbar_grab_hovered, part.text_selected_bg),
        ACCENT: (part.check_mark, part.slider_grab, part.slider_grab_active, part.nav_cursor),
        (0, 0, 0, 0): (part.scrollbar_bg,),
        (0, 0, 0, 0.6): (part.modal_window_dim_bg,),
    }
    for color, parts in colors.items():
        for each in parts:
            style.set_color_(each, rgba(color))
    plots = implot.get_style()
    plots.plot_padding, plots.plot_border_size = imgui.ImVec2(6, 8), 0
    plots.plot_min_size, plots.minor_alpha = imgui.ImVec2(60, 40), 0
    plots.set_color_(implot.Col_.frame_bg, rgba(WELL))
    plots.set_color_(implot.Col_.plot_bg, rgba(WELL))
    plots.set_color_(implot.Col_.axis_text, rgba(FAINT))
    plots.set_color_(implot.Col_.axis_grid, rgba(FAINT, 0.14))
