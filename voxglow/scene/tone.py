"""The global tone operators of Raspe and Mueller, with parameters found from the data.

shaders/tone.glsl evaluates them. This twin tells skipping what is visible, and fits windows.
"""

import math
from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.scene.transfer import Operator, ToneMap

_MIDDLE_KEY = 0.18
_BACKGROUND = 5e-4  # of Lmax. Air is seldom exactly zero, and would rule a geometric mean.


@dataclass(frozen=True)
class Tone:
    """A window and an operator: from values to positions between 0 and 1.

    `a`, `b` and `c` are the operator's constants for input that is scaled to the window.
    """

    window: tuple[float, float]
    signed: bool = False
    operator: Operator = "linear"
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0

    def position(self, values: FloatArray) -> FloatArray:
        low, high = self.window
        with np.errstate(over="ignore"):
            return self.mapped(np.clip((values - low) * (1 / (high - low)), 0, 1))

    def mapped(self, linear: FloatArray) -> FloatArray:
        if self.operator == "linear":
            return linear
        if self.signed:
            return 0.5 + np.copysign(0.5 * self._curve(np.abs(2 * linear - 1)), linear - 0.5)
        return self._curve(linear)

    def _curve(self, x: FloatArray) -> FloatArray:
        match self.operator:
            case "log":
                y = self.b * np.log1p(self.a * x)
            case "exp":
                y = -self.b * np.expm1(-self.a * x)
            case "drago":
                y = self.b * np.log1p(self.a * x) / np.log(2 + 8 * x**self.c)
            case _:
                y = x / (x + self.a)
        return np.minimum(y, 1)


def fit_tone(
    window: tuple[float, float], signed: bool, settings: ToneMap, sample: FloatArray
) -> Tone:
    """L is measured from the window's low end, which shifts CT, or if `signed` from its middle."""
    if settings.operator == "linear":
        return Tone(window, signed)
    low, high = window
    l_max = (high - low) / (2 if signed else 1)
    levels = np.abs(sample - (low + high) / 2) if signed else sample - low
    levels = np.minimum(levels[levels > _BACKGROUND * l_max], l_max)
    l_min = float(levels.min(initial=l_max))
    l_avg = settings.average or (math.exp(np.log(levels).mean()) if levels.size else l_max)
    a, b, c = l_max, 0.0, 0.0
    match settings.operator:
        case "log":
            b = 1 / math.log1p(l_max)
        case "exp":
            a = l_max / l_avg
            b = -1 / math.expm1(-a)
        case "drago":
            b = 0.01 * settings.display_max * math.log(10) / math.log1p(l_max)
            c = math.log(settings.bias) / math.log(0.5)
        case "reinhard":
            k = min(max((l_max - l_avg) / (l_max - l_min), 0), 1) if l_max > l_min else 0.0
            f = _MIDDLE_KEY / (settings.key or automatic_key(l_min, l_avg, l_max))
            a = (f * l_avg) ** (0.3 + 0.7 * k**1.4) / l_max
    return Tone(window, signed, settings.operator, a, b, c)


def automatic_key(l_min: float, l_avg: float, l_max: float) -> float:
    if l_max <= l_min:
        return _MIDDLE_KEY
    f = math.log(l_avg / l_min * l_avg / l_max) / math.log(l_max / l_min)
    return _MIDDLE_KEY * 4 ** min(max(f, -1), 1)


def nearest_window(tone: Tone, sample: FloatArray) -> tuple[float, float]:
    """The plain window with the least squared difference from a curve, over a volume's values."""
    from scipy.optimize import least_squares

    if tone.operator == "linear":
        return tone.window
    low, high = tone.window
    linear = Tone(tone.window).position(sample)
    content = linear[(linear > 0) & (linear != 0.5 * tone.signed)]
    at = np.quantile(content if content.size else [0.0, 1.0], np.linspace(0, 1, 512))
    wanted = tone.mapped(at)

    def error(line: FloatArray) -> FloatArray:
        return np.clip(line[0] + line[1] * at, 0, 1) - wanted

    start = np.polynomial.polynomial.polyfit(at, wanted, 1) if np.ptp(at) > 0 else [0.0, 1.0]
    offset, slope = least_squares(error, start, x_scale="jac").x
    if slope < 1e-9:
        return tone.window
    first, last = -offset / slope, (1 - offset) / slope
    if tone.signed:
        first, last = 0.5 - 0.5 / slope, 0.5 + 0.5 / slope
    return float(low + first * (high - low)), float(low + last * (high - low))
