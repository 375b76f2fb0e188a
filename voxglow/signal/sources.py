"""What every source of volumes gives, and the simplest one: a stored run."""

import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from threading import Event
from typing import NamedTuple

from voxglow.data.readers import read_volume
from voxglow.data.volume import Array, Volume, finite_float32
from voxglow.errors import VoxglowError
from voxglow.signal.settings import Replay
from voxglow.signal.steady import first_steady_frame

MAX_VOXELS = 2**22
MAX_AXIS_VOXELS = 512
MAX_VOLUMES = 32767  # a NIfTI-1 header counts them in 16 bits


class Bookmark(NamedTuple):
    """Where a scanner's series had got to, in terms that name nobody."""

    since_s: float  # by the export's clock: no file from before this is needed to go on
    stamp_s: float  # of the latest volume
    origin: int = 1  # the scanner's number for volume 0
    rank: tuple[float, ...] = ()


class Frame(NamedTuple):
    """A source gives these in rising order. A number that it skips is a missing volume."""

    number: int  # from 0, so that its time is number * TR
    voxels: Array
    arrived_s: float  # by `time.time`
    bookmark: Bookmark | None = None  # from a scanner, which cannot be asked for a volume again


class Scan(NamedTuple):
    """One run, as its source offers it."""

    name: Path  # for messages
    grid: Volume
    volumes: int | None  # how many are expected
    began_s: float
    frames: Iterator[Frame]
    continues: bool  # the latest run, and not a new one


class Earlier(NamedTuple):
    """What a run had received from the scanner before it was cut short."""

    grid: Volume
    volumes: int
    voxels: Callable[[int], Array]
    bookmark: Bookmark


def fits_limits(shape: tuple[int, ...]) -> bool:
    return min(shape) > 0 and math.prod(shape) <= MAX_VOXELS and max(shape) <= MAX_AXIS_VOXELS


def open_replay(replay: Replay) -> Volume:
    if replay.speed is not None and not replay.speed >= 0.01:
        raise VoxglowError(f"A replay cannot run at speed {replay.speed:g}. Give 0.01 or more.")
    bold = read_volume(replay.path)
    if bold.channels > 1:
        raise VoxglowError(
            f"{replay.path} has {bold.channels} channels, and a BOLD run has one. "
            "Save the echo or the part that you want as a 4-D file."
        )
    if bold.frames < 2:
        raise VoxglowError(f"{replay.path} holds a single volume. Give a 4-D BOLD run.")
    if not fits_limits(bold.shape):
        raise VoxglowError(
            f"{replay.path} has volumes of {'x'.join(map(str, bold.shape))} voxels, past the limit "
            f"of {MAX_VOXELS:,} in all and {MAX_AXIS_VOXELS} an axis. Crop or downsample it."
        )
    if not finite_float32(bold.frame(first_steady_frame(bold)).voxels).any():
        raise VoxglowError(f"{replay.path} starts with blank volumes. Check the export.")
    return bold


def replay_frames(bold: Volume, interval_s: float, stop: Event, done: int = 0) -> Iterator[Frame]:
    """Each at its own time, so that a slow one delays no other. The first `done` come at once."""
    for number in range(bold.frames):
        if number <= done:
            start_s = time.monotonic()
        early_s = start_s + max(0, number - done) * interval_s - time.monotonic()
        if stop.wait(max(0.0, early_s)):
            return
        late_s = max(0.0, -early_s) if interval_s else 0.0
        yield Frame(number, bold.frame(number).voxels, time.time() - late_s)
