"""Voxels that stay on disk, and are read a box at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from io import BufferedIOBase
from itertools import product
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

from voxglow.data.formats.checks import damaged
from voxglow.data.formats.raw import Packing, opened, read_array, scaled
from voxglow.data.volume import Array, Volume, same_field

Box: TypeAlias = tuple[slice, ...]  # along i, j and k, with both ends given

BLOCK_VOXELS = 2**23  # in one piece of work


class Reader(Protocol):
    def __call__(self, box: Box, frame: int, channel: int) -> Array: ...


class Grid(Protocol):
    @property
    def path(self) -> Path: ...

    @property
    def chunk(self) -> tuple[int, ...]:
        """The least that is worth reading at once."""

    @property
    def in_any_order(self) -> bool:
        """Whether any box is quick to read, also by another process that is sent this grid."""

    def identity(self) -> Iterator[bytes]:
        """Changes whenever the voxels do."""

    def reading(self) -> AbstractContextManager[Reader]: ...


@dataclass(frozen=True)
class Stored:
    """`outline` has the shape, type and place of the volume. Its values are not to be used."""

    outline: Volume
    grid: Grid


@dataclass(frozen=True)
class RawGrid:
    """(i, j, k, frames, channels), the first fastest. A packed one is quick only in that order."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]  # with a field a channel if they are interleaved
    offset: int = 0
    packing: Packing = "raw"
    scaling: tuple[float, float] = (1.0, 0.0)

    @property
    def chunk(self) -> tuple[int, ...]:
        return 1, 1, 1

    @property
    def in_any_order(self) -> bool:
        return self.packing == "raw"

    def identity(self) -> Iterator[bytes]:
        yield repr((self.dtype, self.offset, self.scaling)).encode() + stamp(self.path)

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        with opened(self.path, self.packing) as file:
            yield lambda box, frame, channel: self._read(file, box, frame, channel)
            file.read(1)  # a checksum is compared only at the end of the stream

    def read_all(self) -> Array:
        return self.values(read_array(self.path, self.shape, self.dtype, self.offset), 0)

    def values(self, stored: Array, channel: int) -> Array:
        if self.dtype.names:
            return stored[self.dtype.names[channel]]
        values = scaled(stored.astype(stored.dtype.newbyteorder("="), copy=False), *self.scaling)
        return np.abs(values) if values.dtype.kind == "c" else values

    def _read(self, file: BufferedIOBase, box: Box, frame: int, channel: int) -> Array:
        width, height, depth, frames = self.shape[:4]
        stored = np.empty(box_shape(box)[::-1], self.dtype)
        first_plane = depth * (frame + (0 if self.dtype.names else frames * channel)) + box[2].start
        for k, plane in enumerate(stored, first_plane):
            rows = [plane] if plane.shape[1] == width else plane
            for j, row in enumerate(rows, box[1].start):
                file.seek(self.offset + stored.itemsize * ((k * height + j) * width + box[0].start))
                if file.readinto(row.view(np.uint8).data) != row.nbytes:
                    raise damaged(self.path)
        return self.values(stored.T, channel)


@dataclass(frozen=True)
class HeldGrid:
    """Voxels of a format that can only be read whole."""

    path: Path
    volume: Volume
    chunk: tuple[int, ...] = (1, 1, 1)
    in_any_order: bool = False

    def identity(self) -> Iterator[bytes]:
        planes = self.volume.voxels.T
        return (planes[index].tobytes() for index in np.ndindex(planes.shape[:-2]))

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        yield lambda box, frame, channel: self.volume.channel(channel).frame(frame).voxels[box]


def gathered(outline: Volume, shape: Sequence[int], read: Callable[[int, int], Array]) -> Volume:
    """A volume over the outline's field of view, from the voxels of each frame and channel."""
    if outline.voxels.ndim == 3:
        return same_field(outline, read(0, 0))
    voxels = np.empty((*shape, outline.frames, outline.channels), outline.voxels.dtype, order="F")
    for channel, frame in product(range(outline.channels), range(outline.frames)):
        voxels[..., frame, channel] = read(frame, channel)
    return same_field(outline, trimmed(voxels))


def stamp(file: Path) -> bytes:
    facts = file.stat()
    return repr((str(file), facts.st_size, facts.st_mtime_ns)).encode()


def blank(shape: Sequence[int], dtype: Any = np.float32) -> Array:
    """Zeros that take no memory."""
    return np.broadcast_to(np.zeros((), dtype), tuple(shape))


def trimmed(voxels: Array) -> Array:
    """Without the axes of frames and channels where a `Volume` leaves them out."""
    while voxels.ndim > 3 and voxels.shape[-1] == 1:
        voxels = voxels[..., 0]
    return voxels


def box_shape(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box)


def whole(shape: Sequence[int]) -> Box:
    return tuple(slice(0, int(n)) for n in shape[:3])


def middle(shape: Sequence[int], side: int) -> Box:
    """At most an even `side` along each axis."""
    return tuple(slice(max(n // 2 - side // 2, 0), min(n // 2 + side // 2, n)) for n in shape)


def within(box: Box, outer: Box) -> Box:
    """The part of `box` that is in `outer`, counted from the corner of `outer`."""
    return tuple(
        slice(max(a.start, b.start) - b.start, min(a.stop, b.stop) - b.start)
        for a, b in zip(box, outer, strict=True)
    )


def tiles(box: Box, size: Sequence[int], shape: Sequence[int]) -> list[Box]:
    """The whole tiles of an array of `shape` that a box meets, with i changing fastest."""
    along = [
        [slice(at, min(at + side, n)) for at in range(part.start // side * side, part.stop, side)]
        for part, side, n in zip(box, size, shape, strict=False)
    ]
    return [tile[::-1] for tile in product(*along[::-1])]


def block_size(shape: Sequence[int], chunk: Sequence[int], most: int) -> tuple[int, ...]:
    """Whole chunks, about `most` voxels of them, in rows and planes as files hold them."""
    size = list(chunk)
    for axis in range(3):
        room = most // int(np.prod(np.minimum(size, shape[:3])))
        size[axis] *= max(1, min(room, -(-shape[axis] // chunk[axis])))
    return tuple(size)


def blocks_in_order(shape: Sequence[int], chunk: Sequence[int] = (1, 1, 1)) -> list[Box]:
    return tiles(whole(shape), block_size(shape, chunk, BLOCK_VOXELS), shape)
