"""Colours and colour maps to choose from."""

from collections.abc import Sequence
from functools import partial

from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.entry import text_field
from voxglow.app.panels.later import derived
from voxglow.app.panels.looks import as_bytes, srgb
from voxglow.app.panels.screen import Rect, scope
from voxglow.data.volume import Array
from voxglow.scene.colors import color_table

MAPS = (
    *("tissue", "gray", "bone-and-flesh", "heat", "signed", "glow"),
    *("glow-cold", "viridis", "inferno", "magma", "turbo", "cividis"),
)
COLORS = "#ff0000", "#ff8000", "#ffff00", "#00ff00", "#00ffff", "#2870ff", "#ff00ff", "#ffffff"


def strip(name: str) -> Array:
    return as_bytes(srgb(color_table(name)[None, ::4]))


def swatches(label: str, names: Sequence[str], chosen: str | None, columns: int) -> str | None:
    """Returns the name that was just clicked or typed. The field is `label/Name`."""
    picked, width = None, widgets.share(columns)
    # The library of colour maps takes a second to import.
    strips = derived(f"swatches {names}", names, lambda: lambda: [strip(name) for name in names])
    with scope(label):
        for index, name in enumerate(names):
            if index % columns:
                imgui.same_line()
            rect, clicked = widgets.area(name, width, theme.ROW - 4)
            picked = name if clicked else picked
            if strips:
                paint.picture(
                    rect.inset(2, 2), f"strip {name}", None, partial(strips.__getitem__, index)
                )
            if name == chosen or imgui.is_item_hovered():
                paint.outline(
                    rect.inset(-1, -1), theme.ACCENT if name == chosen else theme.FAINT, 4
                )
        paint.write(widgets.space(theme.ROW, 130), "By name or #hex", theme.FAINT, 0)
        imgui.same_line()
        typed = text_field("Name", chosen or "")
    return picked or (typed or "").strip() or None


def paint_strip(rect: Rect, name: str) -> None:
    paint.picture(rect, f"strip {name}", None, partial(strip, name))
