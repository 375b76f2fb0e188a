"""The subject's display, as a companion of the operator's window."""

import time
from typing import TYPE_CHECKING, Literal, TypeAlias

from voxglow.app.subject.cues import CueClock
from voxglow.app.subject.picture import SubjectPicture
from voxglow.app.subject.screen import MonitorScreen
from voxglow.app.subject.settings import SubjectSettings
from voxglow.app.window.events import key_name
from voxglow.errors import VoxglowError
from voxglow.render.pipeline import Pipeline
from voxglow.scene.scene import Scene
from voxglow.signal.messages import Failed, Finished, Ready, Sample, Started

if TYPE_CHECKING:
    from voxglow.app.subject.goggles import Goggles

Place: TypeAlias = int | Literal["window", "headset"]  # or a monitor, counted from 1
_UNSEEN = "slices", "viewpoints"  # settings that do not reach the subject's picture


class SubjectDisplay:
    def __init__(
        self,
        scene: Scene,
        place: Place,
        settings: SubjectSettings,
        cues: CueClock,
        trigger_key: str | None,
    ) -> None:
        self._scene, self._place, self._trigger_key = scene, place, trigger_key
        self.settings, self.cues = settings, cues
        self.screen: MonitorScreen | Goggles | None = None
        self.picture: SubjectPicture | None = None
        self._level = 0.0
        self._last_frame_s = time.monotonic()
        self._fault = ""

    @property
    def fault(self) -> str:
        return self._fault or (self.screen.fault if self.screen else "")

    def take(self, message: object) -> None:
        self.cues.take(message)
        match message:
            case Ready(sham=True) if self.settings.shows_brain:
                self.settings.content = "thermometer"  # the glow would be true feedback
            case Sample(reading=reading):
                self._level = reading.level or 0.0
            case Started() | Finished() | Failed():
                self._level = 0.0

    def reservation(self, path: str) -> str:
        """Why a guest may not change what is at a path of the scene, if so."""
        if not self.settings.shows_brain or path.partition(".")[0] in _UNSEEN:
            return ""
        return "The subject sees this scene, so only the operator changes it."

    def press(self, key: str) -> bool:
        """Whether it was the scanner's trigger."""
        if key == self._trigger_key:
            self.cues.trigger()
        return key == self._trigger_key

    def frame(self, pipeline: Pipeline) -> None:
        if (screen := self.screen or self._open()) is None:
            return
        if self.picture is None or self.picture.size != screen.size:
            if self.picture is not None:
                self.picture.close()
            self.picture = SubjectPicture(pipeline, screen.size)
        now_s, before_s = time.monotonic(), self._last_frame_s
        self._last_frame_s = now_s
        shown = self._scene, self.settings, self.cues.cue, self._level
        screen.show(self.picture.texture, self.picture.update(*shown, now_s - before_s))

    def close(self) -> None:
        """The picture's textures go with the operator's context."""
        if self.screen is not None:
            self.screen.close()
            self.screen = None

    def _open(self) -> "MonitorScreen | Goggles | None":
        if self._fault:
            return None
        try:
            if self._place == "headset":
                from voxglow.app.subject.goggles import Goggles

                self.screen = Goggles()
            else:
                monitor = None if self._place == "window" else self._place
                self.screen = MonitorScreen(monitor, self._on_key)
        except VoxglowError as error:  # the operator's window, and the run, go on
            self._fault = str(error)
        return self.screen

    def _on_key(self, key: int, scancode: int) -> None:
        self.press(key_name(key, scancode))
