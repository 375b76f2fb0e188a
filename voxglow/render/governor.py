"""Chooses the finest picture that the GPU can draw at a headset's rate."""

from collections import deque
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from voxglow.render.target import Target
from voxglow.scene.camera import Eye

FOVEA_DEG = 30.0  # eyes seldom turn further before the head follows


class Level(NamedTuple):
    scale: float  # of each side of the picture
    coarseness: float  # multiplies every layer's step

    @property
    def cost(self) -> float:
        return self.scale**2 / self.coarseness

    def __str__(self) -> str:
        step = f", {self.coarseness:g} times the step" if self.coarseness != 1 else ""
        return f"{self.scale:.0%} resolution{step}"

    def for_eye(self, image: Target, first_eye: Eye, fovea_deg: float | None) -> Target:
        """With a headset's shortcuts. The image has this level's scale already."""
        jitter_px = image.size[0] / (first_eye.tangents[1] - first_eye.tangents[0])
        return replace(image, coarseness=self.coarseness, fovea_deg=fovea_deg, jitter_px=jitter_px)


# Resolution goes first, since a longer step loses thin structures and a blur does not.
LEVELS = (
    *(Level(scale, 1.0) for scale in (1.0, 0.9, 0.8, 0.7, 0.6, 0.5)),
    *(Level(0.5, coarseness) for coarseness in (1.4, 2.0, 2.8)),
)
# In frame periods. The rest of a period is for lighting, the mirror and the compositor, and the gap
# between the two keeps noise from changing the level.
TOO_SLOW, _AIM = 0.85, 0.7
_QUICK_FRAMES = 3  # whose median must be too slow: one hitch changes nothing
_CALM_FRAMES, _MOST_CALM_FRAMES = 60, 1920  # with room to spare, before a finer level is tried


class Governor:
    """It drops at once to a level that fits, and rises one level at a time.

    A rise that has to be taken back doubles the wait before the next.
    """

    def __init__(self) -> None:
        self.index = 0
        self._recent: deque[float] = deque(maxlen=_QUICK_FRAMES)
        self._calm, self._patience = 0, _CALM_FRAMES
        self._since_rise: int | None = None

    def report(self, index: int, periods: float) -> None:
        """A frame at level `index` took that many frame periods. It may be a few frames old."""
        if index != self.index:
            return
        self._recent.append(periods)
        if len(self._recent) < _QUICK_FRAMES:
            return
        at_full_cost = median(self._recent) / LEVELS[index].cost
        if self._since_rise is not None:
            self._since_rise += 1
            if self._since_rise > _MOST_CALM_FRAMES:
                self._since_rise, self._patience = None, _CALM_FRAMES
        if median(self._recent) > TOO_SLOW and index + 1 < len(LEVELS):
            fitting = (n for n, level in enumerate(LEVELS) if at_full_cost * level.cost <= _AIM)
            if self._since_rise is not None:
                self._patience = min(2 * self._patience, _MOST_CALM_FRAMES)
            self._go(next(fitting, len(LEVELS) - 1), rising=False)
        elif index > 0 and at_full_cost * LEVELS[index - 1].cost <= _AIM:
            self._calm += 1
            # Once a rise has held, the next need not wait as long.
            if self._calm >= (self._patience if self._since_rise is None else _CALM_FRAMES):
                self._go(index - 1, rising=True)
        else:
            self._calm = 0

    def _go(self, index: int, rising: bool) -> None:
        self.index, self._calm, self._since_rise = index, 0, 0 if rising else None
        self._recent.clear()
