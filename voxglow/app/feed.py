"""How a display learns of what changes while it runs."""

import time
from collections.abc import Callable
from typing import Protocol

from voxglow.scene.scene import Scene
from voxglow.scene.time import current_frame, frame_count, frame_edits


class Feed(Protocol):
    """Something that edits the scene over time, such as a run in progress."""

    def advance(self) -> bool:
        """Apply what has arrived, without waiting. A display calls this once a frame.

        False asks the display to close.
        """

    @property
    def status(self) -> str:
        """A few words for the window's title."""


class Player:
    """The feed of a stored scene: it moves through the frames while playback is on."""

    def __init__(self, scene: Scene, clock: Callable[[], float] = time.monotonic) -> None:
        self._scene, self._clock = scene, clock
        self._last_step_s = clock()

    @property
    def status(self) -> str:
        return "playing" if self._scene.state.playback.playing else ""

    def advance(self) -> bool:
        scene, playback, now_s = self._scene, self._scene.state.playback, self._clock()
        if not playback.playing:
            self._last_step_s = now_s
        # A slow display leaves frames out, and keeps the pace.
        elif steps := int((now_s - self._last_step_s) * playback.steps_per_s):
            self._last_step_s += steps / playback.steps_per_s
            frame = (current_frame(scene) + steps * playback.step) % frame_count(scene)
            scene.apply(*frame_edits(scene, frame))
        return True
