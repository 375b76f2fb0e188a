"""Time run-length codes (Abellan et al.): each voxel's series as (value, length) pairs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import Array, FloatArray

MAX_FRAMES = 2**16 - 1
BYTES_PER_CODE = BYTES_PER_VOXEL = 8


@dataclass(frozen=True, eq=False)
class TimeCodes:
    """A voxel's codes follow one another from its `first`. Code 0 serves all that stay empty."""

    values: FloatArray
    lengths: Array
    first: Array
    low: FloatArray  # each voxel's lowest and highest decoded value
    high: FloatArray

    @property
    def nbytes(self) -> int:
        """On the GPU, where each voxel also keeps its place."""
        return BYTES_PER_CODE * self.values.size + BYTES_PER_VOXEL * self.first.size


def encode(
    frames: Iterable[FloatArray], epsilon: float, empty: float, max_codes: int
) -> TimeCodes | None:
    """Code flat float32 frames so that no value is off by more than `epsilon`.

    None as soon as that takes more than `max_codes`.
    """
    coming = iter(frames)
    low = next(coming).copy()
    high, starts = low.copy(), np.zeros(low.size, np.uint16)
    ended: list[tuple[Array, FloatArray, Array]] = []
    count = now = 0

    def end_runs(voxels: Array, at: int) -> None:
        ended.append(
            (voxels.astype(np.int32), _middle(low[voxels], high[voxels]), at - starts[voxels])
        )

    for now, frame in enumerate(coming, start=1):
        wider_low, wider_high = np.minimum(low, frame), np.maximum(high, frame)
        middle = _middle(wider_low, wider_high)
        broken = np.flatnonzero(np.maximum(wider_high - middle, middle - wider_low) > epsilon)
        if (count := count + broken.size) > max_codes:
            return None
        end_runs(broken, now)
        low, high, starts[broken] = wider_low, wider_high, now
        low[broken] = high[broken] = frame[broken]
    idle = (starts == 0) & (np.maximum(high - empty, empty - low) <= epsilon)
    end_runs(np.flatnonzero(~idle), now + 1)
    if count + ended[-1][0].size > max_codes:
        return None
    return _gathered(ended, idle, empty, now + 1)


def _middle(low: FloatArray, high: FloatArray) -> FloatArray:
    return low + (high - low) / 2


def _gathered(
    ended: list[tuple[Array, FloatArray, Array]], idle: Array, empty: float, frames: int
) -> TimeCodes:
    """Runs were ended frame by frame. Put them in order voxel by voxel."""
    counts = np.zeros(idle.size, np.uint32)
    for voxels, _, _ in ended:
        counts[voxels] += 1
    place = 1 + np.cumsum(counts, dtype=np.uint32) - counts
    first = np.where(idle, 0, place).astype(np.uint32)
    values = np.full(1 + int(counts.sum()), empty, np.float32)
    lengths = np.full(values.size, frames, np.uint32)
    low = np.where(idle, empty, np.inf).astype(np.float32)
    high = np.where(idle, empty, -np.inf).astype(np.float32)
    for voxels, run_values, run_lengths in ended:
        values[place[voxels]], lengths[place[voxels]] = run_values, run_lengths
        low[voxels] = np.minimum(low[voxels], run_values)
        high[voxels] = np.maximum(high[voxels], run_values)
        place[voxels] += 1
    return TimeCodes(values, lengths, first, low, high)
