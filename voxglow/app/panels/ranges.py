"""Two handles on one bar, which may show a histogram or a colour scale."""

from collections.abc import Callable

import numpy as np
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.entry import text_field
from voxglow.app.panels.looks import as_bytes
from voxglow.app.panels.screen import Rect, Screen, mark
from voxglow.app.panels.sliders import parse_number, value_at
from voxglow.data.volume import Array, FloatArray

Span = tuple[float, float]
_REACH = 16.0  # a press this near to a handle takes it
_LEAST = 0.004  # of the bar, between the handles


def histogram_picture(counts: Array, levels: FloatArray | None = None, rows: int = 128) -> Array:
    """Bars by the root of their count. Empty space would dwarf them, so the tallest few are cut."""
    heights = np.sqrt(counts)
    top = np.percentile(heights[heights > 0], 97) if heights.any() else 1.0
    cover = (0.9 * rows * np.minimum(heights / top, 1.1) - np.arange(rows)[::-1, None]).clip(0, 1)
    ink = np.array(theme.FILLED) if levels is None else levels
    return as_bytes(theme.WELL + cover[..., None] * (ink - theme.WELL))


def handles(name: str, rect: Rect, span: Span, upright: bool = False) -> Span | None:
    """On the last `area`, in fractions of `rect`. A drag between the handles moves both."""
    memory, held = Screen.current.memory, widgets.held_at(rect)
    moved = None
    if held is not None:
        at = 1 - held[1] if upright else held[0]
        if imgui.is_item_activated():
            gaps = np.abs(np.subtract(span, at)) * (rect.height if upright else rect.width)
            end = int(at > (span[0] + span[1]) / 2)
            both = span[0] < at < span[1] and gaps.min() > _REACH
            memory["handle"] = (
                (None if both else end),
                at if both or gaps[end] <= _REACH else span[end],
                span,
            )
        end, start, (low, high) = memory["handle"]
        shift = at - start
        if end is None:
            shift = min(max(shift, -low), 1 - high)
            moved = low + shift, high + shift
        elif end == 0:
            moved = max(min(low + shift, high - _LEAST), 0), high
        else:
            moved = low, min(max(high + shift, low + _LEAST), 1)
        moved = None if np.allclose(moved, span, rtol=0, atol=1e-9) else moved
    _paint_handles(name, rect, moved or span, upright)
    return moved


def _paint_handles(name: str, rect: Rect, span: Span, upright: bool) -> None:
    def part(start: float, end: float) -> Rect:
        corners = ((0, 1 - end), (1, 1 - start)) if upright else ((start, 0), (end, 1))
        return Rect(*rect.at(*corners[0]), *rect.at(*corners[1]))

    for outside in (part(0, span[0]), part(span[1], 1)):
        paint.box(outside, theme.BACKGROUND, 0.65, rounding=0)
    for end, at in zip(("low", "high"), span, strict=True):
        edge = part(at, at)
        paint.box(edge.inset(-1, -1), theme.ACCENT, rounding=0)
        grip = edge.around(0.5, 0.5, 0).inset(*((-11, -5) if upright else (-5, -11)))
        paint.box(mark(f"{name} {end}", grip), theme.ACCENT, rounding=4)


def range_bar(
    name: str,
    span: Span,
    limits: Span,
    unit: str = "",
    values: FloatArray | None = None,
    source: object = None,
) -> Span | None:
    """A span between `limits`, over the histogram of sorted `values`, which change with `source`.

    Its ends can also be typed, in `name from` and `name to`.
    """
    memory, full_name = Screen.current.memory, Screen.current.full_name(name)
    outer, _ = widgets.area(name, height=theme.ROW if values is None else 54)
    rect = outer.inset(8, 0)
    low, high = min(limits[0], span[0]), max(limits[1], span[1])
    high = high if high > low else low + 1
    if imgui.is_item_activated():
        memory["ends"] = low, high
    elif imgui.is_item_active():
        low, high = memory["ends"]
    paint.box(outer, theme.CONTROL if values is None else theme.WELL)
    if values is not None:
        paint.picture(rect, full_name, (source, low, high), _histogram(values, low, high))
    else:
        paint.box(rect, theme.FILLED, rounding=0)
    before = (span[0] - low) / (high - low), (span[1] - low) / (high - low)
    changed = None
    if moved := handles(name, rect, before):
        start, end = (
            old if new == was else value_at(new, low, high, steps=2000)
            for old, was, new in zip(span, before, moved, strict=True)
        )
        changed = (start, end) if start < end else None
    return _typed_ends(name, changed or span, unit) or changed


def _histogram(values: FloatArray, low: float, high: float) -> Callable[[], Array]:
    def make() -> Array:
        whole = values.size and not (values[:: 1 + values.size // 500] % 1).any()
        bins = int(np.clip(high - low, 1, 160)) if whole and high - low < 480 else 160
        counts = np.diff(np.searchsorted(values, np.linspace(low, high, bins + 1), "right"))
        return histogram_picture(np.repeat(counts, -(-480 // bins)), rows=80)

    return make


def _typed_ends(name: str, span: Span, unit: str) -> Span | None:
    imgui.set_cursor_pos_y(imgui.get_cursor_pos_y() - 4)
    start = text_field(f"{name} from", paint.number(span[0]), 92, numeric=True)
    imgui.same_line()
    caption = widgets.space(theme.ROW, widgets.room() - 92 - theme.GAP)
    paint.write(caption, ", ".join(filter(None, [name, unit])), theme.FAINT)
    imgui.same_line()
    end = text_field(f"{name} to", paint.number(span[1]), 92, numeric=True)
    typed = start if end is None else end
    if typed is None or (number := parse_number(typed)) is None:
        return None
    return (number, span[1]) if end is None else (span[0], number)
