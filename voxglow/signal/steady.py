"""Finding the first volume in which the magnetisation has settled."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from voxglow.data.volume import Array, Volume, finite_float32

LOOK_AHEAD = 6
MAX_UNSTEADY = 12
_TOO_BRIGHT = 1.03
_TOO_DARK = 0.5


def first_steady_frame(bold: Volume) -> int:
    """The frame of a run that the analysis takes as its motion reference."""
    return first_steady(bold.frame(index).voxels for index in range(bold.frames))


def first_steady(frames: Iterable[Array]) -> int:
    """The position of the first frame that is about as bright as those a little after it.

    Takes no more of `frames` than it needs, which is `LOOK_AHEAD` past its answer.
    """
    coming = map(_brightness, frames)
    levels = list(islice(coming, LOOK_AHEAD))
    for position in range(MAX_UNSTEADY):
        levels.extend(islice(coming, 1))
        later = levels[position + 1 :]
        if not later:
            return position
        # The nearer ones may be as bright as this one.
        settled = max(later[len(later) // 2 :]) or max(levels[position:])
        if _TOO_DARK * settled < levels[position] <= _TOO_BRIGHT * settled:
            return position
    return MAX_UNSTEADY


def _brightness(voxels: Array) -> float:
    """The mean of the bright voxels, which hardly changes when some leave the field of view."""
    values = np.abs(finite_float32(voxels))
    bright = values[values >= values.mean(dtype=np.float64) / 2]
    return float(bright.mean(dtype=np.float64))
