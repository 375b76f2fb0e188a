"""Lines over time, with a design's blocks behind them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from imgui_bundle import imgui, implot
from numpy.typing import ArrayLike

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.screen import Rect, mark
from voxglow.app.panels.theme import Color

_AXIS = implot.AxisFlags_.no_highlight | implot.AxisFlags_.no_tick_marks


@dataclass(frozen=True)
class Line:
    """NaN leaves a gap."""

    label: str
    x: ArrayLike
    y: ArrayLike
    color: Color | None = None


def plot(
    title: str,
    lines: Sequence[Line],
    height: float = 120,
    *,
    x_range: tuple[float, float] | None = None,
    y_includes: Sequence[float] = (),
    blocks: Sequence[tuple[float, float, Color]] = (),
    limit: float | None = None,
    cursor: float | None = None,
) -> None:
    """`blocks` are spans of x to tint. `limit` is a level to mark, and `cursor` an x."""
    colors = [each.color or theme.SERIES[n % len(theme.SERIES)] for n, each in enumerate(lines)]
    _caption(title, [each.label for each in lines], colors)
    xs, ys = ([np.array(getattr(each, axis), float) for each in lines] for axis in "xy")
    x_range = x_range or _span(xs, 0)
    y_range = _span([*ys, np.array(y_includes, float)], 0.1)
    flags = implot.Flags_.canvas_only | implot.Flags_.no_inputs
    with paint.font(theme.SMALL):
        if implot.begin_plot(widgets.widget_id(title), (widgets.room(), height), flags):
            implot.setup_axes("", "", _AXIS, _AXIS)
            implot.setup_axes_limits(*x_range, *y_range, implot.Cond_.always)
            _backdrop(x_range, y_range, blocks, limit, cursor)
            for index, (x, y, color) in enumerate(zip(xs, ys, colors, strict=True)):
                look = implot.Spec(line_color=theme.rgba(color), line_weight=1.8)
                implot.plot_line(str(index), x, np.where(np.isfinite(y), y, np.nan), look)
            implot.end_plot()
    mark(title)


@contextmanager
def aligned() -> Iterator[None]:
    """Plots within have their x axes under each other."""
    begun = implot.begin_aligned_plots("aligned")
    try:
        yield
    finally:
        if begun:
            implot.end_aligned_plots()


def _caption(title: str, labels: list[str], colors: list[Color]) -> None:
    rect = widgets.space(18)
    imgui.set_cursor_pos_y(imgui.get_cursor_pos_y() - 4)
    with paint.font(theme.SMALL):
        paint.write(rect, title, align=0)
        rect = rect._replace(left=rect.left + paint.text_width(title) + 12)
        for label, color in zip(labels[::-1], colors[::-1], strict=True):
            if label and rect.width > 20:
                paint.write(rect, label, color, 1)
                rect = rect._replace(right=rect.right - paint.text_width(label) - 12)


def _backdrop(
    x_range: tuple[float, float],
    y_range: tuple[float, float],
    blocks: Sequence[tuple[float, float, Color]],
    limit: float | None,
    cursor: float | None,
) -> None:
    def at(x: float, y: float) -> tuple[float, float]:
        point = implot.plot_to_pixels(x, y)
        return point.x, point.y

    implot.push_plot_clip_rect()
    for start, end, color in blocks:
        if end >= x_range[0] and start <= x_range[1]:
            rect = Rect(*at(start, y_range[1]), *at(end, y_range[0]))
            paint.box(rect._replace(right=max(rect.right, rect.left + 1)), color, 0.16, rounding=0)
    if limit is not None:
        paint.line([at(x, limit) for x in x_range], theme.DANGER, 1)
    if cursor is not None:
        paint.line([at(cursor, y) for y in y_range], theme.TEXT, 1)
    implot.pop_plot_clip_rect()


def _span(arrays: Sequence[ArrayLike], margin: float) -> tuple[float, float]:
    values = np.concatenate([[], *map(np.ravel, arrays)])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    spare = margin * (high - low) if high > low else max(abs(low) / 100, 0.5)
    return low - spare, high + spare
