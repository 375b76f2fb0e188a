"""A pyramid's levels, read in parts. What cannot be read comes from a coarser level."""

import math
from collections import OrderedDict, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from voxglow.data.formats.checks import damaged
from voxglow.data.formats.kinds import files_in
from voxglow.data.interpolation import interpolated
from voxglow.data.pyramid.grids import Box, Reader, box_shape, stamp, tiles, within
from voxglow.data.volume import Array, FloatArray
from voxglow.errors import VoxglowError, warn

_CACHE_BYTES = 2**27  # of unpacked chunks, since neighbouring bricks share them
_LEAST_UNIT_VOXELS = 2**17  # tiny chunks are read several at a time
_MOST_REPORTS = 5


@dataclass(frozen=True, eq=False)
class Level:
    """One Zarr array. A point of the volume's box, from 0 to 1, is at `box * scale + shift`
    voxels from the array's corner."""

    array: Any
    axes: str  # the array's, from t, c, z, y and x
    path: Path
    scale: FloatArray = field(default_factory=lambda: np.ones(3))
    shift: FloatArray = field(default_factory=lambda: np.zeros(3))
    in_any_order: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        return self.along("xyz", self.array.shape)

    @property
    def chunk(self) -> tuple[int, ...]:
        return self.along("xyz", self.array.chunks)

    def along(self, axes: str, sizes: Sequence[int]) -> tuple[int, ...]:
        return tuple(int(sizes[self.axes.index(a)]) if a in self.axes else 1 for a in axes)

    def identity(self) -> Iterator[bytes]:
        return map(stamp, files_in(self.path, deep=True))

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        yield self.read

    def read(self, box: Box, frame: int, channel: int) -> Array:
        try:
            stored = np.asarray(self.array[self.selection(box, frame, channel)])
        except MemoryError:
            raise
        except Exception:  # each codec has errors of its own
            raise damaged(self.path, "a chunk cannot be read") from None
        space = [axis for axis in self.axes if axis in "xyz"]
        stored = stored.transpose([space.index(axis) for axis in "xyz" if axis in space])
        return stored.reshape(box_shape(box)).astype(stored.dtype.newbyteorder("="), copy=False)

    def selection(self, box: Box, frame: int, channel: int) -> tuple[slice | int, ...]:
        chosen: dict[str, slice | int] = {"t": frame, "c": channel}
        chosen |= zip("xyz", box, strict=True)
        return tuple(chosen[axis] for axis in self.axes)


class Pyramid:
    """The finest level is first. Any thread may read."""

    def __init__(self, levels: Sequence[Level], labels: bool, ranges: Any = None) -> None:
        self.levels, self.labels = levels, labels
        self.finer = len(levels)  # how many are finer than the volume in memory
        self._ranges = ranges
        self._units: OrderedDict[object, Array] = OrderedDict()
        self._held_bytes = 0
        self._reported: set[object] = set()
        self._lock = Lock()

    def read(self, level: int, boxes: Sequence[Box], frame: int, channel: int) -> list[Array]:
        """Boxes of one level. Each chunk is unpacked once, however many of them meet it."""
        source = self.levels[level]
        size = np.array(source.chunk)
        while size.prod() < _LEAST_UNIT_VOXELS:
            size[size.argmin()] *= 2
        dtype = source.array.dtype.newbyteorder("=")
        results = [np.empty(box_shape(box), dtype, order="F") for box in boxes]
        users = defaultdict(list)
        for box, result in zip(boxes, results, strict=True):
            for unit in tiles(box, size.tolist(), source.shape):
                users[tuple((part.start, part.stop) for part in unit)].append((box, result))
        for ends, parts in users.items():
            unit = tuple(slice(*pair) for pair in ends)
            key = level, frame, channel, ends
            with self._lock:
                values = self._units.get(key)
            if values is None:
                values = self.read_mended(level, unit, frame, channel)
            self._keep(key, values)
            for box, result in parts:
                result[within(unit, box)] = values[within(box, unit)]
        return results

    def read_mended(self, level: int, box: Box, frame: int, channel: int) -> Array:
        source = self.levels[level]
        try:
            return source.read(box, frame, channel)
        except VoxglowError:
            chunks = tiles(box, source.chunk, source.shape)
        if len(chunks) == 1:
            self._report(level, chunks[0], frame, channel)
            return self._stand_in(level, box, frame, channel)
        result = np.empty(box_shape(box), source.array.dtype.newbyteorder("="), order="F")
        for chunk in chunks:
            values = self.read_mended(level, chunk, frame, channel)
            result[within(chunk, box)] = values[within(box, chunk)]
        return result

    def sampled(self, level: int, at: list[FloatArray], frame: int, channel: int) -> Array:
        """A level's values on a grid, given by its places in the box along each axis."""
        source = self.levels[level]
        voxels = [
            np.clip(each * scale + shift - 0.5, 0, n - 1)
            for each, scale, shift, n in zip(
                at, source.scale, source.shift, source.shape, strict=True
            )
        ]
        return interpolated(
            lambda box: self.read_mended(level, box, frame, channel), voxels, self.labels
        )

    def ranges(self, frame: int, channel: int) -> tuple[Array, Array, int] | None:
        """The lowest and highest finite value in each cube of the finest level, and a cube's side.

        Only pyramids that Voxglow wrote have them.
        """
        try:
            low, high = (each.T for each in self._ranges[frame, channel])
            side = int(self._ranges.attrs["side"])
            fits = low.shape == tuple(math.ceil(n / side) for n in self.levels[0].shape)
        except Exception:  # they only save work
            return None
        return (low, high, side) if fits else None

    def _keep(self, key: object, values: Array) -> None:
        with self._lock:
            self._held_bytes += 0 if key in self._units else values.nbytes
            self._units[key] = values
            self._units.move_to_end(key)
            while self._held_bytes > _CACHE_BYTES:
                self._held_bytes -= self._units.popitem(last=False)[1].nbytes

    def _stand_in(self, level: int, box: Box, frame: int, channel: int) -> Array:
        source = self.levels[level]
        if level + 1 == len(self.levels):
            return np.zeros(box_shape(box), source.array.dtype.newbyteorder("="))
        at = [
            (np.arange(part.start, part.stop) + 0.5 - shift) / scale
            for part, scale, shift in zip(box, source.scale, source.shift, strict=True)
        ]
        return self.sampled(level + 1, at, frame, channel)

    def _report(self, level: int, chunk: Box, frame: int, channel: int) -> None:
        source, corner = self.levels[level], tuple(part.start for part in chunk)
        with self._lock:
            if len(self._reported) == _MOST_REPORTS or (level, corner) in self._reported:
                return
            self._reported.add((level, corner))
            last = " No more are reported." if len(self._reported) == _MOST_REPORTS else ""
        drawn = "from a coarser level" if level + 1 < len(self.levels) else "as empty"
        warn(
            f"{source.path}: the chunk at voxel {corner} of frame {frame}, channel {channel} is "
            f"damaged or unreadable, and is drawn {drawn}. Copy or convert the volume again.{last}"
        )
