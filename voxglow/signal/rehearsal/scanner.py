"""Writes a stored run to a folder at the scanner's pace."""

import re
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path
from uuid import uuid4

from voxglow.errors import VoxglowError
from voxglow.signal.plan import repetition_time_s
from voxglow.signal.rehearsal.faults import images, timetable
from voxglow.signal.rehearsal.images import export_files
from voxglow.signal.settings import Replay
from voxglow.signal.sources import open_replay

_HEADER_CUT_BYTES = 200
_PAUSE_TRS = 0.2  # between the halves of a file


@dataclass(frozen=True)
class Rehearsal:
    folder: Path
    form: str = "nifti"
    faults: Collection[str] = ()
    tr_s: float | None = None
    volumes: int | None = None


def rehearse(source: Replay, rehearsal: Rehearsal, progress: Callable[[int, int], None]) -> int:
    """Gives the number of volumes that were written. No file is ever overwritten."""
    if rehearsal.volumes is not None and rehearsal.volumes < 1:
        raise VoxglowError(f"--volumes {rehearsal.volumes} leaves nothing to do. Give 1 or more.")
    bold = open_replay(source)
    tr_s = repetition_time_s(rehearsal.tr_s, bold.frame_s, source.path)
    bold, interval_s = replace(bold, frame_s=tr_s), tr_s / source.speed if source.speed else 0.0
    volumes = min(bold.frames, rehearsal.volumes or bold.frames)
    folder, faults, session = rehearsal.folder, rehearsal.faults, uuid4().hex
    times = timetable(volumes, faults)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        series, start_s = _next_series(folder), time.monotonic()
        for done, (trs, index) in enumerate(times, 1):
            files: dict[str, bytes] = {}
            for image in images(bold, index, volumes, series, faults):
                files |= export_files(image, rehearsal.form, session)
            if "strays" in faults:
                files[f"series{series:03}_{index + 1:04}.log"] = b"Not an image.\n"
            time.sleep(max(0.0, start_s + trs * interval_s - time.monotonic()))
            _write(folder, files, index, _PAUSE_TRS * interval_s if "split" in faults else None)
            progress(done, len(times))
    except OSError as error:
        raise VoxglowError(
            f"{folder} cannot be written: {error.strerror}. "
            "Give --to a folder that you may write to and that has room."
        ) from None
    return len(times)


def _next_series(folder: Path) -> int:
    found = (re.match(r"series(\d+)_", path.name) for path in folder.iterdir())
    return max((int(match[1]) for match in found if match), default=0) + 1


def _write(folder: Path, files: dict[str, bytes], index: int, pause_s: float | None) -> None:
    """With a pause, in two halves: cut in the header and in the pixels by turns."""
    rests = {}
    for name, data in files.items():
        cut = len(data) if pause_s is None else -len(data) // 8 if index % 2 else _HEADER_CUT_BYTES
        with (folder / name).open("xb") as file:
            file.write(data[:cut])
        rests[name] = data[cut:]
    if pause_s is not None:
        time.sleep(pause_s)
        for name, rest in rests.items():
            with (folder / name).open("ab") as file:
                file.write(rest)
