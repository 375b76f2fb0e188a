"""The anatomy of a live run: finding its brain, and aligning each run with it."""

from pathlib import Path

from voxglow.app.anatomy import LAYER, align, find_brain, read_anatomy
from voxglow.app.background import Background
from voxglow.app.news import Alignment, Anatomy
from voxglow.data.summary import summary
from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import VoxglowError, warn
from voxglow.scene.defaults import default_layer
from voxglow.scene.masking import Mask
from voxglow.scene.model import Layer


class LiveAnatomy:
    """A fault in these steps spoils the picture, but must not end the run."""

    def __init__(self, file: Path) -> None:
        self.file, self._volume = file, read_anatomy(file)
        self._brain: Background[tuple[Layer, Mask | None]] | None = None
        self._alignment: Background[FloatArray] | None = None
        self._reference: Volume | None = None  # until its alignment has begun

    def start(self) -> None:
        self._brain = Background("Brain extraction", find_brain, self.file)
        summary(self._volume)  # or the frame loop would do it

    def cancel(self) -> None:
        for work in (self._brain, self._alignment):
            if work is not None:
                work.cancel()

    def align_with(self, reference: Volume) -> None:
        if self._alignment is not None:
            self._alignment.cancel()
        self._alignment, self._reference = None, reference

    @property
    def busy_with(self) -> str:
        if self._brain is not None:
            return "finding the brain"
        return "aligning with the anatomy" if self._alignment or self._reference else ""

    def poll(self) -> list[Anatomy | Alignment]:
        """What has been finished since the last call. Never waits."""
        news: list[Anatomy | Alignment] = []
        if self._brain is not None and self._brain.done():
            work, self._brain = self._brain, None
            try:
                layer, mask = work.result()
            except VoxglowError as error:
                warn(f"{error} The head is shown whole.")
                layer, mask = default_layer(LAYER, self._volume), None
            news.append(Anatomy(layer, self._volume, mask))
        # One after the other, since each holds a copy of the anatomy.
        if self._brain is None and self._reference is not None:
            reference, self._reference = self._reference, None
            self._alignment = Background("Alignment", align, reference, self.file)
        if self._alignment is not None and self._alignment.done():
            alignment, self._alignment = self._alignment, None
            try:
                news.append(Alignment(alignment.result()))
            except VoxglowError as error:
                warn(f"{error} Activity is placed by the headers alone, and may be far off.")
        return news
