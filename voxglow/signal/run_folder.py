"""Reading a run's folder, also one whose run was killed in the middle of a line."""

import json
import math
from pathlib import Path
from typing import Any

import msgspec
import nibabel
import numpy as np

from voxglow.data.files import read_text
from voxglow.data.formats.checks import guarded
from voxglow.data.readers import read_volume
from voxglow.data.volume import FloatArray, Volume, finite_float32
from voxglow.errors import VoxglowError
from voxglow.signal.design import Events
from voxglow.signal.recording.folders import RUN_FILE
from voxglow.signal.settings import ACTIVITY_FILE

THRESHOLD_Z = 3.09  # p = 0.001, uncorrected
_RESPONSE_LINGERS_S = 6.0


class Event(msgspec.Struct):
    condition: str
    onset_s: float
    duration_s: float


class Alarm(msgspec.Struct):
    text: str
    kind: str = ""
    volume: int | None = None


class Facts(msgspec.Struct):
    """What is used of run.json."""

    format_version: int
    status: str
    settings: dict[str, Any]
    device: str = ""
    missing_volumes: list[int] = []
    untracked_volumes: list[int] = []
    design: list[Event] = []
    alarms: list[Alarm] = []
    versions: dict[str, str] = {}


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path, file = path, path / RUN_FILE
        if not file.is_file():
            raise VoxglowError(
                f"{path} is not a run's folder, for it has no run.json. "
                "Name a folder that analyze or live wrote."
            )
        try:
            self.facts = msgspec.convert(json.loads(read_text(file)), Facts)
            self.tr_s = float(self.facts.settings["tr_s"])
            if not 0 < self.tr_s < math.inf:
                raise ValueError("the TR is no length of time")
        except (ValueError, KeyError, TypeError, RecursionError, msgspec.MsgspecError) as error:
            raise VoxglowError(
                f"{file} is damaged ({error}). Restore it, or analyse the run again."
            ) from None
        if self.facts.format_version != 1:
            raise VoxglowError(f"{file} is from another version of Voxglow. Use that version.")

    @property
    def design(self) -> Events:
        events = self.facts.design
        times_s = np.array([(event.onset_s, event.duration_s) for event in events]).reshape(-1, 2)
        return Events(times_s[:, 0], times_s[:, 1], tuple(event.condition for event in events))

    def table(self, name: str) -> dict[str, FloatArray]:
        """The columns by name, with NaN for n/a. None of them, if the run has no such table."""
        file = self.path / name
        if not file.is_file() or not file.stat().st_size:
            return {}
        # What follows the last line's end was cut short.
        header, *lines = read_text(file).split("\n")[:-1] or [""]
        names = header.split("\t")
        try:
            rows = [line.replace("n/a", "nan").split("\t") for line in lines if line.strip()]
            numbers = np.array(rows, float).reshape(len(rows), len(names))
        except ValueError:
            raise VoxglowError(
                f"{file} is no longer as Voxglow wrote it. Restore it, or analyse the run again."
            ) from None
        return dict(zip(names, np.where(np.isfinite(numbers), numbers, np.nan).T, strict=True))

    def volume(self, name: str) -> Volume | None:
        return read_volume(self.path / name) if (self.path / name).is_file() else None

    def final_map(self) -> tuple[int, Volume] | None:
        """The map that sums up the run, and its number. None if no volume was finished."""
        file, rows = self.path / ACTIVITY_FILE, len(self.table("motion.tsv").get("trans_x", ()))
        if not rows or not file.is_file():
            return None
        with guarded(file, "NIfTI"):
            maps: Any = nibabel.load(file)  # not read_volume, which would hold every map at once
            index = min(rows, maps.shape[3]) - 1
            if self.facts.settings.get("model") == "cca" and self.facts.design:
                # CCA's map fades once its window slides past the blocks.
                end_s = max(event.onset_s + event.duration_s for event in self.facts.design)
                index = min(index, max(0, int((end_s + _RESPONSE_LINGERS_S) / self.tr_s)))
            return index, Volume(finite_float32(maps.dataobj[..., index]), maps.affine)
