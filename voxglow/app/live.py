"""A run in progress, as edits to a scene."""

import time
from pathlib import Path
from typing import Self

import numpy as np

from voxglow.app.anatomy import LAYER, align, find_brain, read_anatomy
from voxglow.app.background import Background
from voxglow.app.progress import Step
from voxglow.data.matrix import write_matrix
from voxglow.data.summary import summary
from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import VoxglowError, warn
from voxglow.scene.defaults import default_layer
from voxglow.scene.edits import Set, Supply
from voxglow.scene.load import layer_edits
from voxglow.scene.masking import Mask
from voxglow.scene.model import Activity, Layer, Orbit
from voxglow.scene.scene import Scene
from voxglow.signal.messages import Failed, Finished, Map, Message, Notice, Reference, Started
from voxglow.signal.settings import ALIGNMENT_FILE, Analysis, Replay
from voxglow.signal.worker import Worker

_POLL_S = 0.05
# Fixed, so that a colour means one z all through a run. The GLM gathers more volumes than CCA.
_BRIGHTEST_Z = {"cca": 6.0, "glm": 14.0}
_FIRST_VIEW = Orbit(azimuth_deg=145, elevation_deg=20)  # visual and motor cortex both show


class LiveRun:
    """A feed that owns the worker and the anatomy's slow steps, from entering it to leaving it.

    The analysis never waits for the anatomy. Its maps are shown once they can be put in the right
    place.
    """

    def __init__(
        self, source: Replay, analysis: Analysis, anatomy: Path | None, progress: Step, label: str
    ) -> None:
        self.scene = Scene()
        self.out = analysis.out
        self.volumes = 0  # analysed so far
        self.shown: int | None = None  # the volume whose map is in the scene
        self._close_when_done = analysis.volumes is not None
        self.label = label
        self._worker, self._progress = Worker(source, analysis), progress
        self._anatomy_file = anatomy
        self._anatomy = None if anatomy is None else read_anatomy(anatomy)
        self._brain: Background[tuple[Layer, Mask | None]] | None = None
        self._alignment: Background[FloatArray] | None = None
        self._reference: Volume | None = None  # until its alignment has begun
        self._started: Started | None = None
        self._newest: Map | None = None
        self.ended = False
        nothing = Volume(np.zeros((1, 1, 1), np.float32), np.eye(4))
        self.scene.apply(Supply("activity", nothing), Set("activity", Activity(source="activity")))
        self.scene.apply(Set("viewer.orbit", _FIRST_VIEW))

    def __enter__(self) -> Self:
        """Returns once the run has started, so bad input raises before any display opens."""
        self._worker.__enter__()
        try:
            if self._anatomy is not None:
                self._brain = Background("Brain extraction", find_brain, self._anatomy_file)
                summary(self._anatomy)  # or the frame loop would do it
            while self._started is None and not self.ended:
                time.sleep(_POLL_S)
                self.advance()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for work in (self._brain, self._alignment):
            if work is not None:
                work.cancel()
        self._worker.__exit__()
        for message in self._worker.poll():
            if isinstance(message, Finished | Failed | Notice):
                self._take(message)

    @property
    def done(self) -> bool:
        """The run has ended, and the scene shows its last map."""
        return self.ended and not self._busy_with()

    @property
    def status(self) -> str:
        total = f" of {self._started.volumes}" if self._started and self._started.volumes else ""
        run = f"finished, {self.volumes} volumes" if self.ended else f"volume {self.volumes}{total}"
        return ", ".join(filter(None, [self.label, run, self._busy_with()]))

    def advance(self) -> bool:
        for message in self._worker.poll():
            self._take(message)
        self._advance_anatomy()
        if self._newest is not None and not self._busy_with():
            self.scene.apply(Supply("activity", self._newest.volume))
            self.shown, self._newest = self._newest.index, None
        if self._started is not None:
            text = ", ".join(filter(None, ["Analysing", self._busy_with()]))
            text = "The run has finished" if self.done else text
            self._progress.update(text, self.volumes, self._started.volumes)
        return not (self._close_when_done and self.done)

    def wait(self) -> None:
        """Go on to the end of the run, with no display."""
        while not self.done:
            time.sleep(_POLL_S)
            self.advance()

    def _busy_with(self) -> str:
        if self._brain is not None:
            return "finding the brain"
        return "aligning with the anatomy" if self._alignment or self._reference else ""

    def _take(self, message: Message) -> None:
        match message:
            case Started():
                self._started = message
                self.scene.apply(Set("activity.saturation", _BRIGHTEST_Z[message.model]))
            case Reference(volume) if self._anatomy is None:
                layer = default_layer(LAYER, volume)
                smooth = Set(f"layers.{LAYER}.interpolation", "cubic")
                self.scene.apply(*layer_edits(layer, volume), smooth)
            case Reference(volume):
                self._reference = volume
            case Map(index):
                self._newest, self.volumes = message, index + 1
            case Notice(text):
                warn(text)
            case Finished(volumes):
                self.ended, self.volumes = True, volumes
            case Failed(text):
                self.ended = True
                raise VoxglowError(text)

    def _advance_anatomy(self) -> None:
        """A fault in these steps spoils the picture, but must not end the run."""
        if self._brain is not None and self._brain.done() and self._anatomy is not None:
            work, self._brain = self._brain, None
            try:
                layer, mask = work.result()
            except VoxglowError as error:
                warn(f"{error} The head is shown whole.")
                layer, mask = default_layer(LAYER, self._anatomy), None
            self.scene.apply(*layer_edits(layer, self._anatomy, self._anatomy_file, mask))
        # One after the other, since each holds a copy of the anatomy.
        if self._brain is None and self._reference is not None:
            reference, self._reference = self._reference, None
            self._alignment = Background("Alignment", align, reference, self._anatomy_file)
        if self._alignment is not None and self._alignment.done():
            alignment, self._alignment = self._alignment, None
            try:
                anatomy_from_bold = alignment.result()
            except VoxglowError as error:
                warn(f"{error} Activity is placed by the headers alone, and may be far off.")
            else:
                self.scene.apply(Set("activity.placement", anatomy_from_bold))
                write_matrix(self.out / ALIGNMENT_FILE, anatomy_from_bold)
