"""What a folder holds of a run that is to be carried on."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.signal.recording.folders import (
    BOOKMARK_FILE,
    RECEIVED_FILE,
    REFERENCE_FILE,
    ROI_MASK_FILE,
)
from voxglow.signal.recording.growing import Received
from voxglow.signal.run_folder import RunFolder, open_series
from voxglow.signal.sources import Bookmark, Earlier

_HEADER_BYTES = 352


def read_facts(folder: Path) -> dict[str, Any]:
    return RunFolder(folder).record


def read_earlier(folder: Path) -> Earlier | None:
    """None if the run got no volume from a scanner."""
    file = folder / RECEIVED_FILE
    if not file.is_file() or file.stat().st_size <= _HEADER_BYTES:
        return None
    image = open_series(file)
    blank = np.broadcast_to(np.float32(0), image.shape[:3])
    grid = Volume(blank, image.affine, RunFolder(folder).tr_s)
    received = Received(file, grid)
    bookmark = Bookmark(time.time(), time.time())
    with suppress(OSError, msgspec.MsgspecError):
        bookmark = msgspec.json.decode((folder / BOOKMARK_FILE).read_bytes(), type=Bookmark)
    return Earlier(grid, received.recover(), received.voxels, bookmark)


def drawn_roi(folder: Path, settings: dict[str, Any]) -> Volume | None:
    """One that the operator drew is in no option of the command that resumes."""
    feedback = settings.get("feedback")
    was_drawn = isinstance(feedback, dict) and feedback.get("roi") == "drawn"
    file = folder / ROI_MASK_FILE
    return read_volume(file) if was_drawn and file.is_file() else None


def check_same_settings(folder: Path, before: dict[str, Any], now: dict[str, Any]) -> None:
    """Feedback's may differ, since an ROI can be drawn in the middle of a run."""
    now = json.loads(json.dumps(now))
    changed = [k for k in now if k not in ("roi", "feedback") and now[k] != before.get(k)]
    if changed:
        raise _differs(folder, f"had other settings ({', '.join(changed)})")


def check_same_design(folder: Path, before: list[Any], now: list[Any]) -> None:
    if any(one != other for one, other in zip(before, now, strict=False)):
        raise _differs(folder, "had another design")


def check_same_reference(folder: Path, reference: Volume) -> None:
    file = folder / REFERENCE_FILE
    if file.is_file() and not np.array_equal(read_volume(file).voxels, reference.voxels):
        raise _differs(folder, "was of another scan")


def _differs(folder: Path, how: str) -> VoxglowError:
    return VoxglowError(
        f"The run in {folder} {how}, so it cannot be carried on. "
        "Give the same input and options as before, or leave out --resume."
    )
