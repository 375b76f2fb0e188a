"""Colour bars: which value has which colour, and in what unit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from voxglow.app.panels import paint, theme
from voxglow.app.panels.contents import Contents, contents_of
from voxglow.app.panels.looks import as_bytes, levels_of, srgb, table_of
from voxglow.app.panels.screen import Rect, mark
from voxglow.app.workspace import Workspace
from voxglow.data.volume import Array
from voxglow.scene.colors import color_table
from voxglow.scene.model import Activity
from voxglow.scene.scene import Scene
from voxglow.scene.transfer import ChannelTransfer, LabelTransfer, ScalarTransfer

HEIGHT = 30.0
_WIDTH, _CAPTION = 230.0, 18.0


@dataclass(frozen=True)
class Bar:
    """Values run evenly along it."""

    name: str
    span: tuple[float, float]
    unit: str
    inputs: object  # the colours change with these
    colors: Callable[[], Array]


def layer_bars(scene: Scene, key: str) -> list[Bar]:
    transfer, contents = scene.state.layers[key].transfer, contents_of(scene, key)
    if contents is None or isinstance(transfer, LabelTransfer):
        return []
    if isinstance(transfer, ScalarTransfer):
        spans = {key: transfer.window}
    else:
        spans = {f"{key}, channel {n + 1}": c.window for n, c in enumerate(transfer.channels)}
    inputs = transfer, contents.serial
    return [
        Bar(name, span, contents.unit, inputs, partial(_layer_colors, transfer, contents, n, span))
        for n, (name, span) in enumerate(spans.items())
    ]


def activity_bar(activity: Activity) -> Bar:
    """A map that stays within 1 is no z score."""
    span, unit = (-activity.saturation, activity.saturation), "z" if activity.saturation > 1 else ""
    colors = activity.negative_colors, activity.positive_colors
    inputs = activity.threshold, span, colors
    return Bar("activity", span, unit, inputs, partial(_activity_colors, activity))


def draw_bar(rect: Rect, bar: Bar) -> None:
    """The colours, with round values beneath them and the unit at the end."""
    low, high = bar.span
    with paint.font(theme.SMALL):
        colors = rect._replace(right=rect.right - 38, bottom=rect.bottom - 19)
        if paint.text_width(bar.unit) > 32:
            colors = colors._replace(right=rect.right - paint.text_width(bar.unit) - 6)
        paint.box(colors.inset(-1, -1), theme.HOVERED, rounding=0)
        paint.picture(colors, f"bar {bar.name}", bar.inputs, bar.colors)
        paint.write(colors._replace(left=colors.right + 6, right=rect.right), bar.unit, align=0)
        values = ticks(low, high, colors.width / 56)
        draw_ticks(colors, {(value - low) / (high - low): value for value in values})
    mark(f"Bar of {bar.name}: {paint.number(low)} to {paint.number(high)} {bar.unit}", colors)


def draw_ticks(under: Rect, values: dict[float, float]) -> None:
    """Values by their fraction of the width. One that would touch the last is left out."""
    free = -math.inf
    for fraction, value in values.items():
        x, words = under.at(fraction, 1)[0], paint.number(value)
        width = paint.text_width(words)
        left = min(max(x - width / 2, under.left), under.right - width)
        if left >= free:
            paint.line([(x, under.bottom), (x, under.bottom + 4)], theme.FAINT, 1)
            paint.write(Rect(left, under.bottom + 4, left + width, under.bottom + 20), words)
            free = left + width + 8


def ticks(low: float, high: float, most: float) -> list[float]:
    least = (high - low) / max(most, 2)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * each for each in (1, 2, 2.5, 5, 10, 20) if decade * each >= least)
    return [
        step * n for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    ]


def draw_color_bars(workspace: Workspace, view: Rect) -> None:
    """In the lower left of a view: a bar for all that is shown, as far as there is room."""
    scene = workspace.scene
    shown = [key for key, layer in scene.state.layers.items() if layer.visible]
    bars = [bar for key in shown[:8] for bar in layer_bars(scene, key)]
    if (activity := scene.state.activity) and activity.visible:
        bars.insert(0, activity_bar(activity))
    pitch = HEIGHT + _CAPTION + 4
    for index, bar in enumerate(bars[: int(0.5 * view.height // pitch)]):
        top, width = view.bottom - 8 - (index + 1) * pitch, min(_WIDTH, 0.45 * view.width)
        rect = Rect(view.left + 12, top + _CAPTION, view.left + 12 + width, top + _CAPTION + HEIGHT)
        with paint.font(theme.SMALL):
            paint.write(rect._replace(top=top - 2, bottom=rect.top - 2), bar.name, theme.FAINT, 0)
        draw_bar(rect, bar)


def _layer_colors(
    transfer: ScalarTransfer | ChannelTransfer,
    contents: Contents,
    channel: int,
    span: tuple[float, float],
) -> Array:
    return as_bytes(levels_of(table_of(transfer, contents), np.linspace(*span, 256), channel))[None]


def _activity_colors(activity: Activity) -> Array:
    values = np.linspace(-activity.saturation, activity.saturation, 512)
    position = (np.abs(values) - activity.threshold) / (activity.saturation - activity.threshold)
    cold, warm = map(color_table, (activity.negative_colors, activity.positive_colors))
    at = np.rint(position.clip(0, 1) * (len(warm) - 1)).astype(int)
    linear = np.where(values[:, None] < 0, cold[at], warm[at]) * (position[:, None] >= 0)
    return as_bytes(srgb(linear))[None]
