"""Reading a run's folder, also one whose run was killed in the middle of a line."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import msgspec
import nibabel
import numpy as np
from msgspec import Meta

from voxglow.data.files import read_saved
from voxglow.data.formats.checks import damaged, guarded, spans_space
from voxglow.data.json_files import parse_json, refuse_later_version
from voxglow.data.readers import read_volume
from voxglow.data.tables import Row, Table, headed_table, table_text
from voxglow.data.volume import FloatArray, Volume, finite_float32
from voxglow.errors import VoxglowError
from voxglow.signal.design import Events
from voxglow.signal.recording.folders import FORMAT_VERSION, RUN_FILE
from voxglow.signal.recording.tables import MOTION_FILE, TABLES
from voxglow.signal.settings import ACTIVITY_FILE
from voxglow.signal.sources import MAX_VOLUMES, fits_limits

THRESHOLD_Z = 3.09  # p = 0.001, uncorrected
_RESPONSE_LINGERS_S = 6.0
_GREATEST_VALUE = 1e39  # more than single precision holds
_REMEDY = "Restore it, or analyse the run again."

_Seconds: TypeAlias = Annotated[float, Meta(ge=-1e9, le=1e9)]
_Number: TypeAlias = Annotated[int, Meta(ge=0, le=MAX_VOLUMES)]


class Event(msgspec.Struct):
    condition: str
    onset_s: _Seconds
    duration_s: _Seconds


class Alarm(msgspec.Struct):
    text: str
    kind: str = ""
    volume: _Number | None = None


class _Timing(msgspec.Struct):
    tr_s: Annotated[float, Meta(ge=1e-3, le=1e4)]


class Facts(msgspec.Struct):
    """What is used of run.json."""

    format_version: Annotated[int, Meta(ge=1)]
    status: str
    settings: dict[str, Any]
    device: str = ""
    reference_volume: _Number | None = None
    missing_volumes: list[_Number] = []
    untracked_volumes: list[_Number] = []
    unrecorded_volumes: list[_Number] = []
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
        self.record = parse_json(read_saved(file), file)  # all of it, where `facts` is a part
        if isinstance(self.record, dict):
            refuse_later_version(file, "run", self.record.get("format_version"), FORMAT_VERSION)
        try:
            self.facts = msgspec.convert(self.record, Facts)
            self.tr_s = msgspec.convert(self.facts.settings, _Timing).tr_s
        except (ValueError, msgspec.MsgspecError) as error:
            raise VoxglowError(f"{file} is damaged ({error}). {_REMEDY}") from None
        self._tables: dict[str, dict[str, FloatArray]] = {}

    @property
    def design(self) -> Events:
        events = self.facts.design
        times_s = np.array([(event.onset_s, event.duration_s) for event in events]).reshape(-1, 2)
        return Events(times_s[:, 0], times_s[:, 1], tuple(event.condition for event in events))

    def table(self, name: str) -> dict[str, FloatArray]:
        """The columns by name, with NaN for n/a. None of them, if the run has no such table."""
        if name not in self._tables:
            self._tables[name] = _columns(self.path / name, self.facts.status == "running")
        return self._tables[name]

    def volume(self, name: str) -> Volume | None:
        return read_volume(self.path / name) if (self.path / name).is_file() else None

    def final_map(self) -> tuple[int, Volume] | None:
        """The map that sums up the run, and its number. None if no volume was finished."""
        file, rows = self.path / ACTIVITY_FILE, len(self.table(MOTION_FILE).get("trans_x", ()))
        if not rows or not file.is_file():
            return None
        with guarded(file, "NIfTI"):
            maps = open_series(file)
            index = min(rows, maps.shape[3]) - 1
            if self.facts.settings.get("model") == "cca" and self.facts.design:
                # CCA's map fades once its window slides past the blocks.
                end_s = max(event.onset_s + event.duration_s for event in self.facts.design)
                index = min(index, max(0, int((end_s + _RESPONSE_LINGERS_S) / self.tr_s)))
            return index, Volume(finite_float32(maps.dataobj[..., index]), maps.affine)


def open_series(file: Path) -> Any:
    """A run's 4-D file, as nibabel's image: `read_volume` would hold every volume at once."""
    with guarded(file, "NIfTI"):
        image: Any = nibabel.load(file)
        if image.ndim != 4 or not fits_limits(image.shape[:3]) or not spans_space(image.affine):
            raise damaged(file, "its header is not that of a run")
        return image


def _columns(file: Path, was_killed: bool) -> dict[str, FloatArray]:
    """A table may have been through a spreadsheet, as when sham values are made up."""
    text = table_text(file).content if file.is_file() and file.stat().st_size else ""
    if was_killed:  # what follows the last line's end was cut short
        text = text.rpartition("\n")[0]
    if not text:
        return {}
    table = replace(headed_table(file, text, TABLES[file.name][:1]), numeric=TABLES[file.name])
    columns = {
        name: np.array([_value(table, row, name) for row in table.rows], float)
        for name in table.numeric
    }
    numbers = columns.get("volume", np.arange(len(table.rows)))
    order = np.argsort(numbers)
    if not np.array_equal(numbers[order], np.arange(len(order))):
        raise VoxglowError(f"{file} does not have one row for each volume from 0 on. {_REMEDY}")
    return {name: values[order] for name, values in columns.items()}


def _value(table: Table, row: Row, name: str) -> float | None:
    value = None if row.cells.get(name) in ("inf", "-inf") else table.number(row, name)
    return value if value is not None and abs(value) < _GREATEST_VALUE else None
