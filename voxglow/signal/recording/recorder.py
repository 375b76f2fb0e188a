"""One run's files. After each volume the folder is whole, even if the process is then killed."""

import json
import platform
from contextlib import suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from voxglow.data.files import writing
from voxglow.data.nifti import write_nifti
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.signal.alarms import Alarms
from voxglow.signal.messages import Alarm
from voxglow.signal.pipeline import Result
from voxglow.signal.recording.backlog import Backlog
from voxglow.signal.recording.folders import (
    BOOKMARK_FILE,
    FORMAT_VERSION,
    RECEIVED_FILE,
    RUN_FILE,
    move_aside,
)
from voxglow.signal.recording.growing import Growing, Maps, Received, Table
from voxglow.signal.recording.tables import TABLES
from voxglow.signal.settings import ACTIVITY_FILE
from voxglow.signal.sources import Frame

_PACKAGES = ("voxglow", "numpy", "scipy", "numba", "nibabel")
_LISTS = ("missing_volumes", "untracked_volumes", "unrecorded_volumes")


class Recorder:
    """With `alarms`, a disk that fails raises one, and what it refused is written later."""

    def __init__(self, folder: Path, grid: Volume, alarms: Alarms | None) -> None:
        self.folder = folder
        self.volumes = 0  # appended, whether or not the disk has taken them
        self._written = 0
        self._backlog = Backlog(folder, alarms)
        self._received = Received(folder / RECEIVED_FILE, grid)
        self._files: dict[str, Growing] = {n: Table(folder / n, TABLES[n]) for n in TABLES}
        self._files[ACTIVITY_FILE] = Maps(folder / ACTIVITY_FILE, grid)
        self._is_noted = True
        self.facts: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "status": "running",
            "volumes": 0,
            "reference_volume": None,
            **{name: [] for name in (*_LISTS, "alarms")},
            "versions": {name: _version(name) for name in _PACKAGES}
            | {"python": platform.python_version()},
        }

    def recover(self, facts: dict[str, Any]) -> None:
        """Take over the whole volumes of an earlier process. Nothing is changed until `open`."""
        self.volumes = self._written = min(file.recover() for file in self._files.values())
        self._received.recover()
        self.facts |= facts | {"status": "running"}
        for name in _LISTS:
            self.facts[name] = [index for index in self.facts[name] if index < self.volumes]

    def open(self, is_new: bool, **facts: Any) -> None:
        self.facts |= facts
        if is_new:
            self._backlog.add(partial(move_aside, self.folder))
        self._backlog.add(self._keep)
        self.note()

    def note(self, **facts: Any) -> None:
        """Bring run.json up to date."""
        self.facts |= facts
        if self._is_noted:
            self._is_noted = False
            self._backlog.add(self._write_facts)

    def note_alarm(self, alarm: Alarm) -> None:
        self.facts["alarms"].append(
            {"volume": self.volumes, "kind": alarm.kind, "text": alarm.text}
        )
        if alarm.kind == "disk":  # its text names the folder, and it cannot be written now
            self.facts["alarms"][-1]["text"] = "The disk was full or had failed."
        else:
            self.note()

    def save(self, name: str, volume: Volume) -> None:
        self._backlog.add(partial(write_nifti, self.folder / name, volume))

    def receive(self, frame: Frame) -> None:
        """Keep a scanner's volume, before it is analysed."""
        if self._backlog.is_full:
            return
        with np.errstate(over="ignore"):
            data = frame.voxels.astype(np.float32).tobytes(order="F")

        def write() -> None:
            with (self.folder / BOOKMARK_FILE).open("r+b" if self._is_marked else "wb") as file:
                file.write(msgspec.json.encode(frame.bookmark).ljust(256))  # in place: never empty
            self._received.put(frame.number, data)

        self._backlog.add(write, len(data))

    def append(self, result: Result, rows: dict[str, bytes]) -> None:
        """Add a volume to every file, or to none."""
        is_lost = self._backlog.is_full
        parts = rows | {ACTIVITY_FILE: Maps.packed(0 * abs(result.z) if is_lost else result.z)}
        self.volumes += 1
        self._backlog.add(partial(self._write, parts), sum(map(len, parts.values())))
        for name, holds in zip(_LISTS, (result.missing, not result.tracked, is_lost), strict=True):
            if holds:
                self.facts[name].append(result.index)
                self.note()

    def close(self, status: str) -> None:
        """Raises if the disk has still not taken everything."""
        try:
            self._backlog.flush()
            is_whole = self._backlog.is_empty
            self.facts["status"] = status if is_whole else "failed"
            for file in (self._received, *self._files.values()):
                file.close()
            with suppress(OSError):
                if not self._written:
                    (self.folder / ACTIVITY_FILE).unlink()  # NIfTI has no form for zero volumes
                if self.facts["status"] == "complete":
                    (self.folder / BOOKMARK_FILE).unlink()
            self._write_facts()
        except VoxglowError:
            if self._backlog.is_empty:
                raise
        if not self._backlog.is_empty:
            raise VoxglowError(
                f"The disk was full or had failed to the end of the run, so {self.folder} holds "
                f"only {self._written} of its {self.volumes} volumes. Make room, and analyse the "
                "scanner's export again."
            )

    @property
    def _is_marked(self) -> bool:
        return (self.folder / BOOKMARK_FILE).exists()

    def _keep(self) -> None:
        for file in self._files.values():
            file.keep(self._written)

    def _write(self, parts: dict[str, bytes]) -> None:
        try:
            for name, file in self._files.items():
                file.append(parts[name])
            self._files[ACTIVITY_FILE].keep(self._written + 1)
        except BaseException:
            self._keep()
            raise
        self._written += 1

    def _write_facts(self) -> None:
        with writing(self.folder / RUN_FILE) as partial_file:
            text = json.dumps(self.facts | {"volumes": self._written}, indent=2)
            partial_file.write_text(text + "\n", encoding="utf-8")
        self._is_noted = True


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:  # run from a source tree
        return "not installed"
