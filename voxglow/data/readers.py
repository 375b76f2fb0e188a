"""The one way in for volume files of every format."""

from pathlib import Path

from voxglow.data.nifti import read_nifti
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError


def read_volume(path: Path) -> Volume:
    try:
        return read_nifti(path)
    except MemoryError:
        raise VoxglowError(
            f"{path} does not fit in memory. Close other programs, or crop or downsample it."
        ) from None
