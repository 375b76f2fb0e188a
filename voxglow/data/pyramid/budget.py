"""How much of the GPU's memory voxels may take."""

import math
import os
from collections.abc import Sequence

from voxglow.errors import VoxglowError

VARIABLE = "VOXGLOW_GPU_MIB"
LONGEST_AXIS = 1024  # every card takes 2048, and eight channels need twice the depth
_DEFAULT_MIB = 1024
_WHOLE_BYTES = 2**28


def gpu_budget_bytes(software: bool = False) -> int:
    """A software driver's textures are in main memory, so by default it gets half."""
    text = os.environ.get(VARIABLE, "").strip()
    try:
        mib = float(text) if text else _DEFAULT_MIB / (2 if software else 1)
    except ValueError:
        mib = math.nan
    if not 1 <= mib <= 2**20:
        raise VoxglowError(
            f"{VARIABLE} is not a number of mebibytes from 1 to {2**20}. "
            f"Set it to one, such as {_DEFAULT_MIB}, or unset it."
        )
    return int(mib * 2**20)


def texel_bytes(channels: int) -> int:
    """Textures hold one, two or four floats a voxel, and at most eight channels are shown."""
    return 4 * channels if channels <= 2 else 16 if channels <= 4 else 32


def fits_whole(shape: Sequence[int], channels: int) -> bool:
    """Whether one frame of a pyramid's level is small enough to be read all at once."""
    return math.prod(shape) * texel_bytes(channels) <= _WHOLE_BYTES and max(shape) <= LONGEST_AXIS
