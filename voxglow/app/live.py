"""Runs in progress, as edits to a scene."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

import numpy as np

from voxglow.app.link import LinkedRun
from voxglow.app.live_alignment import AlignmentRecord
from voxglow.app.live_anatomy import LiveAnatomy
from voxglow.app.live_scene import LiveScene
from voxglow.app.news import Alignment, Anatomy, News
from voxglow.app.progress import Step
from voxglow.app.terminal import complain
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError, warn
from voxglow.signal.messages import (
    Alarm,
    Failed,
    Finished,
    Map,
    Notice,
    Ready,
    Reference,
    Sample,
    Started,
)
from voxglow.signal.worker import Worker

_POLL_S = 0.02


class LiveRun:
    """A feed that owns the analysis and the anatomy's slow steps, from entering it to leaving it.

    The analysis never waits for the anatomy. Its maps are shown once they can be put in the right
    place. With `volumes`, the display is asked to close once that many have been shown.
    """

    def __init__(
        self,
        upstream: Worker | LinkedRun,
        anatomy: Path | None,
        out: Path | None,
        volumes: int | None,
        progress: Step,
        label: str = "",
    ) -> None:
        self._upstream, self._progress, self._last_volume = upstream, progress, volumes
        self._anatomy = None if anatomy is None else LiveAnatomy(anatomy)
        self._view = LiveScene()
        self.scene, self.label = self._view.scene, label
        self.listeners: list[Callable[[News], None]] = []
        self.out = out  # the present run's folder
        self.runs = 0  # begun so far
        self.volumes = 0  # of the present run, analysed so far
        self.shown: Map | None = None  # what the scene shows
        self.ready = self.running = self.ended = False
        self._total: int | None = None
        self._newest: Map | None = None
        self._alignment = AlignmentRecord()

    def __enter__(self) -> Self:
        """Returns once the analysis is ready, so bad input raises before any display opens."""
        self._upstream.__enter__()
        try:
            if self._anatomy is not None:
                self._anatomy.start()
            while isinstance(self._upstream, Worker) and not (self.ready or self.ended):
                time.sleep(_POLL_S)
                self.advance()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._anatomy is not None:
            self._anatomy.cancel()
        self._upstream.__exit__()
        if isinstance(self._upstream, Worker):
            for message in self._upstream.poll():
                if not isinstance(message, Reference):
                    self._take(message)

    @property
    def is_linked(self) -> bool:
        """Another machine analyses it."""
        return isinstance(self._upstream, LinkedRun)

    @property
    def has_anatomy(self) -> bool:
        return self._anatomy is not None or getattr(self._upstream, "has_anatomy", False)

    @property
    def done(self) -> bool:
        """The last run has ended, and the scene shows its last map."""
        return self.ended and not self._busy_with()

    @property
    def status(self) -> str:
        if self.running:
            run = f"volume {self.volumes}" + (f" of {self._total}" if self._total else "")
        else:
            finished = f"finished, {self.volumes} volumes" if self.runs else ""
            run = ", ".join(filter(None, [finished, "" if self.ended else "waiting for a run"]))
        return ", ".join(filter(None, [self.label, run, self._busy_with()]))

    @property
    def objection(self) -> str:
        """Why the display should not just close."""
        if self.ended or not isinstance(self._upstream, Worker):
            return ""
        if self.running:
            return "A run is under way. Closing stops its analysis and its feedback."
        return "Voxglow is waiting for the scanner. After closing, no run is analysed."

    def advance(self) -> bool:
        for news in self._upstream.poll():
            # Another machine's anatomy is in another world than ours.
            if self._anatomy is None or not isinstance(news, Anatomy | Alignment):
                self._take(news)
        for news in self._anatomy.poll() if self._anatomy else ():
            self._take(news)
        self._follow_corrections()
        if self._newest is not None and not self._busy_with():
            self._view.show_map(self._newest.volume)
            self.shown, self._newest = self._newest, None
        self._show_progress()
        return not (self._last_volume is not None and self.done)

    def use_roi(self, mask: Volume) -> None:
        """Give feedback from a region in the scene's world."""
        if not isinstance(self._upstream, Worker):
            raise VoxglowError("This display cannot steer the analysis. Save the region there.")
        self._upstream.set_roi(mask.moved(np.linalg.inv(self._view.world_from_bold)))

    def _busy_with(self) -> str:
        if self._anatomy is not None:
            return self._anatomy.busy_with
        serving = isinstance(self._upstream, LinkedRun) and not self._upstream.closed
        awaited = serving and self.has_anatomy and self._alignment.anatomy_from_bold is None
        return "waiting for the alignment" if awaited else ""

    def _take(self, news: News) -> None:
        for listener in self.listeners:
            listener(news)
        match news:
            case Ready():
                self.ready = True
            case Started():
                self._begin(news)
            case Reference(volume) if self._anatomy is not None:
                self._anatomy.align_with(volume)
            case Reference(volume) if not self.has_anatomy:
                self._view.show_reference(volume)
            case Anatomy():
                self._view.show_anatomy(news, self._anatomy.file if self._anatomy else None)
            case Alignment(matrix):
                self._view.place(matrix)
                self._alignment.keep(matrix)
            case Sample(index):
                self.volumes = max(self.volumes, index + 1)
            case Map(index):
                self._newest, self.volumes = news, max(self.volumes, index + 1)
                if self.is_linked and self._last_volume is not None:
                    self.ended |= self.volumes >= self._last_volume
            case Alarm(_, text, active):
                complain(f"{'alarm' if active else 'note'}: {text}")
            case Notice(text):
                warn(text)
            case Finished(volumes, last):
                self.running, self.ended = False, last
                self.volumes = volumes or self.volumes
            case Failed(text):
                self.running, self.ended = False, True
                raise VoxglowError(text)

    def _begin(self, started: Started) -> None:
        self.runs, self.running, self.volumes = self.runs + 1, True, 0
        self._total, self._newest, self.shown = started.volumes, None, None
        if isinstance(self._upstream, Worker):
            self.out = self._alignment.folder = started.folder
        self._view.begin_run(started.model)

    def _follow_corrections(self) -> None:
        """The operator corrects the alignment by moving the activity or the anatomy."""
        if self._anatomy is None or self._busy_with() or not self.runs:
            return
        if self._alignment.is_corrected_to(shown := self._view.anatomy_from_bold):
            self._alignment.keep(shown)
            for listener in self.listeners:
                listener(Alignment(shown))
            if isinstance(self._upstream, Worker):
                self._upstream.set_alignment(shown)

    def _show_progress(self) -> None:
        if self.done:
            self._progress.update("The run has finished", self.volumes, self._total)
        elif self.running or self.ended:
            text = ", ".join(filter(None, ["Analysing", self._busy_with()]))
            self._progress.update(text, self.volumes, self._total)
        elif self.ready:
            self._progress.update(f"Waiting for the {'next run' if self.runs else 'scanner'}")
