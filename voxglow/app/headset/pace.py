"""The headset's level of quality, and the panel that shows its frame times."""

import math
import time
from collections import deque

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons

from voxglow.app.panels import widgets
from voxglow.app.panels.plots import Line, plot
from voxglow.app.workspace import Workspace
from voxglow.render.governor import FOVEA_DEG, LEVELS, Governor, Level
from voxglow.render.timers import GpuTimer

_FIXED = {0: "Full", 2: "High", 5: "Low", len(LEVELS) - 1: "Lowest"}
_AUTOMATIC = -1
_UNTIMED = 2  # where a card's timers cannot be trusted
_SHOWN_FRAMES = 450


class Pace:
    """Made for one session, while its context is current."""

    title, heading, icon = "Speed", "Frame times", icons.ICON_FA_GAUGE_HIGH

    def __init__(self, software: bool) -> None:
        self.timer = GpuTimer[int]()
        # No level makes a software driver fast enough, so a blurred picture would buy nothing.
        self.timer.trusted &= not software
        self._untimed = 0 if software else _UNTIMED
        self._governor, self._chosen = Governor(), _AUTOMATIC
        self.fovea_deg: float | None = FOVEA_DEG
        self.period_s, self._began_s = math.inf, math.nan
        self.gpu_ms: deque[float] = deque(maxlen=_SHOWN_FRAMES)
        self.frame_ms: deque[float] = deque(maxlen=_SHOWN_FRAMES)

    @property
    def index(self) -> int:
        if self._chosen != _AUTOMATIC:
            return self._chosen
        return self._governor.index if self.timer.trusted else self._untimed

    def begin_frame(self, period_s: float) -> Level:
        """`period_s` is the runtime's, which it doubles for a program that has fallen behind."""
        self.period_s = min(self.period_s, period_s or math.inf)
        now_s, index = time.perf_counter(), self.index
        self.frame_ms.append(1000 * (now_s - self._began_s))
        self._began_s = now_s
        for level, taken_s in self.timer.begin_frame(index):
            self.gpu_ms.append(1000 * taken_s)
            self._governor.report(level, taken_s / self.period_s)
        return LEVELS[index]

    def rest(self) -> None:
        """A pause with the headset off is no slow frame."""
        self._began_s = math.nan

    def draw(self, workspace: Workspace) -> None:
        level, period_ms = LEVELS[self.index], 1000 * self.period_s
        if math.isfinite(period_ms):
            series = {"whole frame": self.frame_ms, "both eyes on the GPU": self.gpu_ms}
            lines = [Line(k, np.arange(-len(v), 0), list(v)) for k, v in series.items() if v]
            plot("Milliseconds", lines, 180, y_includes=(0, 1.1 * period_ms), limit=period_ms)
            widgets.fact("The headset's rate", f"{1000 / period_ms:.0f} Hz")
        widgets.fact("Resolution", f"{level.scale:.0%}")
        widgets.fact("Step", f"{level.coarseness:g} times the scene's")
        widgets.heading("Quality")
        chosen = widgets.choice("Quality", {_AUTOMATIC: "Automatic", **_FIXED}, self._chosen)
        self._chosen = self._chosen if chosen is None else chosen
        if not self.timer.trusted:
            widgets.hint("On this graphics driver, Automatic is a fixed level.")
        if widgets.toggle("Softer towards the edges", self.fovea_deg is not None):
            self.fovea_deg = None if self.fovea_deg else FOVEA_DEG

    def close(self) -> None:
        self.timer.close()
