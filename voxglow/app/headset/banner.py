"""Alarms and new notices, in view of someone who cannot see the window or the terminal."""

import math
import textwrap

import numpy as np

from voxglow.app.headset import ink
from voxglow.app.headset.placement import ahead_of
from voxglow.app.workspace import Notice, Workspace
from voxglow.data.geometry import scale_of
from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.shapes import Color, Label, Shape

_DISTANCE_M, _UP_DEG, _LINE_M = 0.6, 17.0, 0.018
_COLUMNS, _MOST_LINES, _MOST_ALARMS = 56, 4, 2
_SHOWN_S = {"info": 5.0, "warning": 12.0, "error": 12.0}
_INK = {"info": ink.TEXT, "warning": ink.WARNING, "error": ink.DANGER}
_SLACK_M = 0.2  # text that is fixed to the head cannot be read to its ends, and is sickening
_FOLLOWS_IN_S = 0.25


class Banner:
    """It stays put above the scene, and drifts after a head that turns away."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.preparing = False  # the volumes are still on their way to the graphics card
        self._at_m: FloatArray | None = None
        self._notice: Notice | None = None
        self._since_s = self._time_s = 0.0

    def shapes(
        self, world_from_room: FloatArray, room_from_head: FloatArray, now_s: float
    ) -> list[Shape]:
        elapsed_s, self._time_s = abs(now_s - self._time_s), now_s
        if not (texts := self._texts(now_s)):
            self._at_m = None
            return []
        wanted_m = ahead_of(room_from_head, _DISTANCE_M, up_deg=_UP_DEG)
        at_m = wanted_m if self._at_m is None else self._at_m
        if (off_m := float(np.linalg.norm(wanted_m - at_m))) > _SLACK_M:
            share = (1 - _SLACK_M / off_m) * -math.expm1(-elapsed_s / _FOLLOWS_IN_S)
            at_m = at_m + share * (wanted_m - at_m)
        self._at_m = at_m
        line_mm = _LINE_M * scale_of(world_from_room)
        labels: list[Shape] = []
        for text, color in texts:
            lines = textwrap.wrap(text, _COLUMNS, max_lines=_MOST_LINES, placeholder=" ...")
            at_mm = transform_points(world_from_room, at_m)
            labels.append(Label("\n".join(lines), at_mm, line_mm, color, on_top=True))
            at_m = at_m + (len(lines) + 0.3) * _LINE_M * room_from_head[:3, 1]
        return labels

    def _texts(self, now_s: float) -> list[tuple[str, Color]]:
        workspace = self._workspace
        alarms = workspace.alarms
        texts = [(text, ink.DANGER) for text in alarms[:_MOST_ALARMS]]
        if not workspace.scene.state.layers:  # a black room looks like a fault
            texts.append((workspace.status or "Nothing is open. See Files on the panel.", ink.TEXT))
        elif self.preparing:
            texts.append(("Preparing the picture...", ink.TEXT))
        if workspace.notices:
            notice = workspace.notices[-1]
            if notice is not self._notice:  # its time starts when somebody can see it
                self._notice, self._since_s = notice, now_s
            if abs(now_s - self._since_s) < _SHOWN_S[notice.level] and notice.text not in alarms:
                texts.append((notice.text, _INK[notice.level]))
        return texts
