"""The limits and refusals that all formats share.

No message quotes a header, or a library's complaint about one, since either may name a person.
"""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from voxglow.data.formats.quiet import quiet
from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError, VoxglowWarning

MAX_BYTES = 16 * 2**30
MAX_PLANES = 1_000_000  # in formats that keep a record for each


def damaged(path: Path, cause: str = "it does not hold what its header describes") -> VoxglowError:
    return VoxglowError(f"{path} is truncated or damaged: {cause}. Copy or export it again.")


@contextmanager
def guarded(path: Path, kind: str) -> Iterator[None]:
    """Let nothing out of a library that parses `path`: no warning, log line or foreign error."""
    try:
        with quiet(), np.errstate(all="ignore"):
            yield
    except (VoxglowError, VoxglowWarning):  # a caller may have made warnings raise
        raise
    except MemoryError:
        raise _too_large(path) from None
    except Exception:  # parsers raise every kind there is when their input is bad
        if os.environ.get("VOXGLOW_DEBUG"):
            raise
        raise damaged(path, f"it cannot be read as {kind}") from None


def checked_bytes(path: Path, shape: Sequence[int], dtype: DTypeLike) -> int:
    """The size of the array that a header describes, if that is valid and within the limit."""
    if not shape or min(shape) < 1:
        raise damaged(path, "its header gives no valid size")
    size = math.prod(int(n) for n in shape) * np.dtype(dtype).itemsize
    if size > MAX_BYTES:
        raise VoxglowError(
            f"{path} claims {size / 2**30:.3g} GiB of voxels, past the limit of "
            f"{MAX_BYTES // 2**30} GiB. Crop or downsample it, or export it again."
        )
    if size > _memory_bytes():  # the system would grant it, and kill the process later
        raise _too_large(path)
    return size


def _memory_bytes() -> float:
    if not hasattr(os, "sysconf"):  # Windows refuses what it cannot give
        return math.inf
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _too_large(path: Path) -> VoxglowError:
    return VoxglowError(
        f"{path} does not fit in memory. Close other programs, or crop or downsample it."
    )


def too_many_axes(path: Path) -> VoxglowError:
    return VoxglowError(
        f"{path} has more axes than space, time and channels. Save each part on its own."
    )


def tells_channels_apart(colors: Sequence[str], channels: int) -> bool:
    """Whether a file's colours are worth using: one a channel, not all white, and none black."""
    return len(colors) == channels and set(colors) != {"#ffffff"} and "#000000" not in colors


def spans_space(world_from_voxel: FloatArray) -> bool:
    """Whether a matrix gives voxels a volume, at sizes that single precision can work with."""
    if not (np.abs(world_from_voxel) < 1e12).all():
        return False
    sizes = np.linalg.svd(world_from_voxel[:3, :3], compute_uv=False)
    return bool(sizes[2] > max(1e-6 * sizes[0], 1e-12))


def positive(number: object) -> float | None:
    """A header's number if it is one, finite and above zero."""
    try:
        value = float(number)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    return value if 0 < value < math.inf else None
