"""Which folder a run gets, so that none is overwritten and no two share one."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from voxglow.errors import VoxglowError, warn
from voxglow.signal.recording.tables import TABLES
from voxglow.signal.settings import ACTIVITY_FILE, ALIGNMENT_FILE, LATEST_PICTURE, PICTURES_FOLDER

FORMAT_VERSION = 1  # of the whole folder, kept in RUN_FILE
RUN_FILE = "run.json"
REPORT_FILE = "report.html"
RECEIVED_FILE = "received.nii"
BOOKMARK_FILE = ".bookmark"
REFERENCE_FILE = "reference.nii.gz"
ROI_MASK_FILE = "roi_used.nii.gz"
_WRITTEN = (ACTIVITY_FILE, RUN_FILE, RECEIVED_FILE, REFERENCE_FILE, *TABLES)
_ADDED = (
    ROI_MASK_FILE,
    BOOKMARK_FILE,
    REPORT_FILE,
    ALIGNMENT_FILE,
    LATEST_PICTURE,
    PICTURES_FOLDER,
)
_LETTING_GO_S = 3.0  # the worker of a command that was killed first closes its run


def unwritable(folder: Path, error: OSError) -> VoxglowError:
    return VoxglowError(
        f"{folder} cannot be written: {error.strerror or error}. "
        "Give --out a folder that you may write to and that has room."
    )


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Makes the folder, and locks it until the context is left or the process dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError("Permission denied")
        descriptor = None if sys.platform == "win32" else os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise unwritable(folder, error) from None
    if descriptor is None:  # there, the open files of a run cannot be moved aside
        yield
        return
    try:
        _lock(descriptor, folder)
        yield
    finally:
        os.close(descriptor)


def _lock(descriptor: int, folder: Path) -> None:
    import fcntl

    end_s = time.monotonic() + _LETTING_GO_S
    while time.monotonic() < end_s:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.05)
            continue
        except OSError:  # some network file systems have no locks
            pass
        return
    raise VoxglowError(
        f"{folder} is in use by another run. Give --out another folder, or wait for it to end."
    )


def next_folder(out: Path) -> Path:
    """For the second and later runs of a command."""
    return next(path for n in count(2) if not (path := out / f"run-{n:03}").exists())


def latest_folder(out: Path) -> Path | None:
    files = [file for file in (out / RUN_FILE, *out.glob(f"run-*/{RUN_FILE}")) if file.is_file()]
    return max(files, key=lambda file: file.stat().st_mtime_ns).parent if files else None


def move_aside(out: Path) -> None:
    if not any((out / name).exists() for name in _WRITTEN):
        return
    earlier = [out / name for name in (*_WRITTEN, *_ADDED) if (out / name).exists()]
    for number in count(1):
        folder = out / f"earlier-{number:03}"
        with suppress(FileExistsError):
            folder.mkdir()
            break
    for path in earlier:
        path.rename(folder / path.name)
    warn(f"{out} already held a run, which is now in {folder}.")
