"""Where volumes come from."""

import time
from collections.abc import Iterator
from threading import Event
from typing import NamedTuple

from voxglow.data.readers import read_volume
from voxglow.data.volume import Array, Volume
from voxglow.errors import VoxglowError
from voxglow.signal.settings import Replay

MAX_VOXELS = 2**22
MAX_AXIS_VOXELS = 512


class Frame(NamedTuple):
    """A source gives these in rising order. A number that it skips is a missing volume."""

    number: int  # from 0, so that its time is number * TR
    voxels: Array


def open_replay(replay: Replay) -> Volume:
    if replay.speed is not None and not replay.speed >= 0.01:
        raise VoxglowError(f"A replay cannot run at speed {replay.speed:g}. Give 0.01 or more.")
    bold = read_volume(replay.path)
    if bold.frames < 2:
        raise VoxglowError(f"{replay.path} holds a single volume. Give a 4-D BOLD run.")
    if bold.frame(0).voxels.size > MAX_VOXELS or max(bold.shape) > MAX_AXIS_VOXELS:
        raise VoxglowError(
            f"{replay.path} has volumes of {'x'.join(map(str, bold.shape))} voxels, past the limit "
            f"of {MAX_VOXELS:,} in all and {MAX_AXIS_VOXELS} an axis. Crop or downsample it."
        )
    return bold


def replay_frames(bold: Volume, interval_s: float, stop: Event) -> Iterator[Frame]:
    """Each frame at its own time, so that a slow volume does not delay the later ones."""
    start_s = time.monotonic()
    for number in range(bold.frames):
        if stop.wait(max(0.0, start_s + number * interval_s - time.monotonic())):
            return
        yield Frame(number, bold.frame(number).voxels)
