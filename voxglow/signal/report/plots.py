"""Lines against time, as inline SVG. A plotting library would add seconds to every run's end."""

import math
from dataclasses import dataclass
from html import escape

import numpy as np

from voxglow.data.volume import FloatArray

_WIDTH, _HEIGHT = 900, 170
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 888, 8, 146
_COLOURS = ("#0072b2", "#d55e00", "#000000")  # told apart with any colour vision
_MAX_POINTS = 2 * (_RIGHT - _LEFT)


@dataclass(frozen=True, eq=False)
class Timeline:
    """What all plots of a run share."""

    tr_s: float
    volumes: int
    blocks_s: list[tuple[float, float]]
    alarm_volumes: list[int]

    @property
    def end_s(self) -> float:
        return max(self.volumes - 1, 1) * self.tr_s

    def x(self, time_s: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * min(max(time_s / self.end_s, 0), 1)


def plot(title: str, lines: dict[str, FloatArray], timeline: Timeline, zero: bool = True) -> str:
    """A value a volume for each line, with NaN for none. Empty if there is no value at all."""
    lines = {name: values for name, values in lines.items() if np.isfinite(values).any()}
    if not lines:
        return ""
    every = np.concatenate([*lines.values(), [0.0] * zero])
    low, high = float(np.nanmin(every)), float(np.nanmax(every))
    margin = max(0.06 * (high - low), 1e-4 * abs(high), 1e-3)
    low, high = low - margin, high + margin

    def y(value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * (value - low) / (high - low)

    parts = _backdrop(timeline)
    for tick in _ticks(low, high, 6):
        parts.append(f'<path class="grid" d="M{_LEFT} {y(tick):.1f}H{_RIGHT}"/>')
        parts.append(f'<text class="y" x="{_LEFT - 6}" y="{y(tick) + 4:.1f}">{tick:zg}</text>')
    keys = []
    for (name, values), colour in zip(lines.items(), _COLOURS, strict=False):
        steps, drawing = [], False
        for index in _outline(values):
            value = values[index]
            if not math.isnan(value):
                point = f"{timeline.x(index * timeline.tr_s):.1f} {y(value):.1f}"
                steps.append(f"L{point}" if drawing else f"M{point}h0")  # a lone one is a dot
            drawing = not math.isnan(value)
        parts.append(f'<path class="line" stroke="{colour}" d="{"".join(steps)}"/>')
        if name:
            keys.append(f'<span class="key" style="border-color:{colour}">{escape(name)}</span>')
    return (
        f"<figure><figcaption>{escape(title)}{''.join(keys)}</figcaption>"
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">'
        f"{''.join(parts)}</svg></figure>"
    )


def _backdrop(timeline: Timeline) -> list[str]:
    parts, x = [], timeline.x
    spans = {(round(x(start_s), 1), round(x(end_s), 1)) for start_s, end_s in timeline.blocks_s}
    blocks = "".join(f"M{a} {_TOP}H{b}V{_BOTTOM}H{a}z" for a, b in sorted(spans))
    parts.append(f'<path class="block" d="{blocks}"/>')
    marks = sorted({round(x(volume * timeline.tr_s)) for volume in timeline.alarm_volumes})
    alarms = "".join(f"M{mark} {_TOP}V{_BOTTOM}" for mark in marks)
    parts.append(f'<path class="alarm" d="{alarms}"/>')
    for tick in _ticks(0, timeline.end_s, 10):
        parts.append(f'<text x="{x(tick):.1f}" y="{_BOTTOM + 17}">{tick:g} s</text>')
    return parts


def _ticks(low: float, high: float, most: int) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * n for n in (1, 2, 5, 10, 20) if (high - low) / (power * n) <= most)
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _outline(values: FloatArray) -> list[int]:
    """Which values to draw: in a long run, each pixel's least and greatest, so no spike is lost."""
    if len(values) <= _MAX_POINTS:
        return list(range(len(values)))
    kept: set[int] = set()
    for part in np.array_split(np.arange(len(values)), _MAX_POINTS // 2):
        known = part[np.isfinite(values[part])]
        ends = known[[values[known].argmin(), values[known].argmax()]] if len(known) else part[:1]
        kept.update(ends.tolist())
    return sorted(kept)
